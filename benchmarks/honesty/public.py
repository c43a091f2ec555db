"""The same on public data: designed from the first part, and run over the rest."""

import csv
from pathlib import Path

import numpy as np

from nextsample.charts.stepper import Stepper
from nextsample.design import advise, design
from nextsample.monitor.limits.audit import Audit

DATA = Path(__file__).parents[3] / "shared" / "data"


def _columns(name, delimiter=","):
    with (DATA / name).open(newline="") as file:
        rows = list(csv.DictReader(file, delimiter=delimiter))
    names = [name for name in rows[0] if name not in ("datetime", "sample")]
    return {name: [float(row[name]) for row in rows] for name in names}


def _run(made, columns, spacing):
    """Which samples signal, and the one at which the daemon would call the promise broken."""
    stepper, signals, broken = Stepper(made.chart, 0.0), [], None
    audit = Audit(made.performance["ats0"], made.chart.routine.wait)
    for i, row in enumerate(zip(*columns.values(), strict=True)):
        sample = {"values": dict(zip(columns, row, strict=True))}
        signals.append(stepper.add(sample, i * spacing).signal is not None)
        if audit.add(spacing, signals[-1]) and broken is None:
            broken = i + 1
    return np.array(signals), broken


def _row(name, made, columns, spacing):
    signals, broken = _run(made, columns, spacing)
    ratio = signals.mean() * made.performance["ats0"] / spacing
    expected = made.performance["ats0"] / made.performance["ats0_expected"]
    told = "a promise" if made.performance["promised"] else "no promise"
    notice = f"sample {broken}" if broken else "none"
    print(f"| {name} | {told} | {expected:.3g} | {ratio:.3g} | {notice} |", flush=True)


def report():
    if not DATA.is_dir():
        print(f"\nThe public data sets are not in {DATA}.")
        return
    print("\n| data and design | design gave | expected ratio | real ratio | notice |")
    print(f"{'| --- ' * 5}|")
    history, calm, faulty = (_columns(f"tep/{name}.csv") for name in ("d00", "d00_te", "d04_te"))
    for robust in (False, True):
        made = design("t2", history, alpha=0.01, interval="3m", robust=robust)
        caught = _run(made, faulty, 180)[0][160:]
        name = f"Tennessee Eastman, `t2 --alpha 0.01{' --robust' * robust}`"
        _row(f"{name}: {caught.sum()} of 800 faulty samples signal", made, calm, 180)
    bed = _columns("raw/skab_anomaly_free.csv", ";")
    for rows in (400, 4000):
        past = {name: values[:rows] for name, values in bed.items()}
        first = advise(past, interval="1s")[0]
        made = design(first.kind, past, **first.options)
        rest = {name: values[rows:] for name, values in bed.items()}
        _row(f"SKAB from {rows:,} rows, advised `{first.kind}`", made, rest, 1)
