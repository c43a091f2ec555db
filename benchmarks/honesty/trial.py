"""One design from one history, run on the daemon's own chart over what its plant makes next."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from benchmarks.honesty.plants import COUNTED, MEASURED, Counts, Readings
from nextsample.charts.stepper import Stepper
from nextsample.design import advise, design

HOUR, SAMPLES, TRUTH = 3600.0, 100, 5000


class Row(NamedTuple):
    kind: str | None
    """None for the chart that `advise` ranks first."""
    plant: object
    data: tuple[str, ...] = MEASURED
    shift: float = 1


ROWS = {
    "advised, single readings": Row(None, Readings),
    "advised, subgroups of 5": Row(None, partial(Readings, n=5)),
    "vsift_t2": Row("vsift_t2", partial(Readings, several=True)),
    "cv_cusum": Row("cv_cusum", partial(Readings, n=5, relative=True), shift=1.5),
    "synthetic_xbar": Row("synthetic_xbar", partial(Readings, n=5)),
    "advised, counts": Row(None, Counts, COUNTED, 1.5),
    "vsi_c": Row("vsi_c", Counts, COUNTED, 1.5),
    "vsi_np": Row("vsi_np", partial(Counts, of_items=True), COUNTED, 1.5),
}


class _Line:
    """A chart on a plant, which samples whenever the chart asks."""

    def __init__(self, chart, plant):
        self._stepper, self._plant, self.time = Stepper(chart, 0.0), plant, -HOUR

    def signals(self, shifted_from=np.inf):
        before, self.time = self.time, self._stepper.instruction.due
        sample = self._plant.sample((self.time - before) / HOUR, self.time > shifted_from)
        return self._stepper.add(sample, self.time).signal is not None


def real_ats0(chart, plant):
    """Over 30 false alarms and at least 2,000 samples, or else over 10,000."""
    line, seen = _Line(chart, plant), 0
    for taken in range(10_000):
        seen += line.signals()
        if seen >= 30 and taken > 2000:
            break
    return line.time / max(seen, 0.5)


def real_delay(chart, plant, hours=2500):
    """From the moment of a shift to its signal. Between shifts the plant runs well for a day."""
    line, delays, rng = _Line(chart, plant), [], np.random.default_rng(0)
    while line.time < hours * HOUR:
        moment = line.time + (24 + 2 * rng.random()) * HOUR
        while (
            not (line.signals(moment) and line.time > moment) and line.time < moment + 5000 * HOUR
        ):
            pass
        delays.append(line.time - moment)
    return float(np.mean(delays))


class Outcome(NamedTuple):
    ratio: float
    """False alarms observed over promised."""
    covered: bool
    promised: bool
    slower: float | None = None
    """The delay, over that of the same chart with true parameters."""
    slower_than_plain: float | None = None


@cache
def _true_delay(name, data, kind, options):
    """A history so long that its estimates are as good as true."""
    plant = ROWS[name].plant(data, np.random.default_rng(0))
    chart = design(kind, **plant.history(TRUTH), **dict(options) | {"robust": True}).chart
    return real_delay(chart, plant, 25_000)


def trial(name, data, seed, delays=True):
    row = ROWS[name]
    plant = row.plant(data, np.random.default_rng([seed, *f"{name}{data}".encode()]))
    past, kind = plant.history(SAMPLES), row.kind
    options = {"arl0": 370, "shift": row.shift, "robust": True}
    if kind is None:
        first = advise(**past, arl0=370)[0]
        kind, options = first.kind, first.options
    made = design(kind, **past, **options)
    ats0, (low, high) = real_ats0(made.chart, plant), made.performance["ats0_range"]
    outcome = Outcome(
        made.performance["ats0"] / ats0, low <= ats0 <= high, made.performance["promised"]
    )
    if not delays:
        return outcome
    delay, plain = real_delay(made.chart, plant), None
    if data in ("normal", "1×"):
        plain = delay / real_delay(design(kind, **past, **options | {"robust": False}).chart, plant)
    same = tuple(options.items())
    return outcome._replace(
        slower=delay / _true_delay(name, data, kind, same), slower_than_plain=plain
    )
