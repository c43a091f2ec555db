"""`import`, `budget` and rounds: their CPU beside `check`'s, and their results on the engine."""

import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.planning import plans

CUSUM = {"kind": "cusum", "mean": 0, "sigma": 1, "n": 5, "k": 1.118, "h": 2.547, "interval": "1h"}
ROUND = {"short": "6m", "long": "85m"}


def run(*arguments):
    """Its JSON lines, and its seconds of CPU."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "-m", "nextsample", *map(str, arguments), "--json"]
    output = subprocess.run(command, capture_output=True, check=True).stdout
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return [json.loads(line) for line in output.splitlines()], seconds


def mixed(count):
    rng = np.random.default_rng(0)
    for place in range(count):
        n, low, high = int(rng.integers(3, 7)), *rng.uniform(3, 6, 2)
        unit = {"mean": 0, "sigma": 1, "lsl": -low, "usl": high, "interval": "1h"}
        yield [
            unit | {"kind": "xbar_r", "n": n},
            unit | {"kind": "xbar_s", "n": n},
            unit | {"kind": "individuals"},
            unit | {"kind": "cusum", "n": n, "k": 0.5, "h": rng.uniform(4, 5)},
            unit | {"kind": "ewma", "n": n, "weight": 0.2, "k": 2.86},
            {"kind": "p", "p": rng.uniform(0.01, 0.05), "n": 200, "interval": "1h"},
        ][place % 6]


def plant(folder, designs, round=None):
    charts = {f"c{i}": {"design": design} for i, design in enumerate(designs)}
    tens = (list(charts)[i : i + 10] for i in range(0, len(charts), 10))
    stations = {names[0]: {"charts": names, "round": round} for names in tens}
    path = Path(tempfile.mkdtemp(dir=folder)) / "plant.json"
    path.write_text(json.dumps({"charts": charts, "stations": stations}))
    return path


def rounds(folder):
    def simulated(path):
        *charts, station, _ = run("evaluate", path, "--simulate", "--runs", 500)[0]
        delay = np.mean([chart["simulated"]["aats"] for chart in charts]) / 3600
        trips, alarms = map(station["simulated"].get, ("trips_per_shift", "false_alarms"))
        print(f"  delay {delay:.2f} h, {trips:.2f} trips a shift, {alarms} false alarms a year")
        return delay, station["ats0"]

    print("Ten CUSUMs, hourly and then in adaptive rounds")
    hourly, ats0 = simulated(plant(folder, [CUSUM] * 10, {"interval": "1h"}))
    path = plant(folder, [CUSUM] * 10, ROUND)
    run("budget", path, "--false-alarm-every", f"{ats0:.0f}s", "--apply", "--note", "benchmark")
    print(f"  ratio {simulated(path)[0] / hourly:.2f} (target 0.75)")


def year(folder):
    for round in (None, ROUND):
        path = plant(folder, mixed(30), round)
        run("budget", path, "--false-alarm-every", "1d", "--apply", "--note", "benchmark")
        found = run("evaluate", path, "--simulate", "--runs", 2)[0][-1]["simulated"]["false_alarms"]
        print(
            f"A year of 30 charts{' in rounds' * bool(round)}: {found} false alarms for 365 "
            "budgeted"
        )


def speed(folder):
    def timed(name, target, path, *arguments):
        seconds, baseline = run(*arguments)[1], run("check", path)[1]
        print(f"{name}: {seconds / baseline:.1f} times check, {seconds:.1f} s (target {target} s)")

    plan, path = plans.write(folder / "plan.csv", plans.HEADINGS, plans.rows()), folder / "p.yaml"
    history = plans.history(folder / "history.csv", plans.rows())
    timed("import of 30 with a history", 10, path, "import", plan, "-o", path, "--history", history)
    for round in (None, ROUND):
        path = plant(folder, mixed(1000), round)
        for minutes in ((), ("--minutes-per-shift", 12_000)):
            name = f"budget of 1,000{' in rounds' * bool(round)}{' with minutes' * bool(minutes)}"
            timed(name, 60, path, "budget", path, "--false-alarm-every", "7d", *minutes)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for part in (rounds, year, speed):
            part(Path(name))
