"""Input at scale: a flood of garbage, finding a message's charts, and replaying long files."""

import json
import os
import subprocess
import time
import timeit
from itertools import repeat

import numpy as np

from benchmarks.loads import BACKLOG, drain
from benchmarks.rig import daemon, megabytes, rig, settled
from benchmarks.table import report
from nextsample.config.plant import load_plant
from nextsample.daemon.router import Router
from tests.support.command import NEXTSAMPLE
from tests.support.kinds import CASES


def flood(floor):
    running, memory = settled(daemon(floor, 1000)), []
    for _ in range(6):
        garbage = ((f"spc/c{i % 1000}/sample", os.urandom(200)) for i in range(BACKLOG))
        drain(floor, running.process, 1000, messages=garbage)
        memory.append(megabytes(running.process, "VmHWM"))
    drain(floor, running.process, 1000, messages=repeat(("spc/c0/sample", bytes(50 * 2**20)), 8))
    early, late = memory[1], megabytes(running.process, "VmHWM")
    what = "Peak memory after 100,000 bad messages → 300,000 and eight of 50 MiB"
    report(what, f"{early:.0f} → {late:.0f} MB", late / early, most=1.1)


def _plant(folder, charts):
    path = folder / "plant.json"
    path.write_text(json.dumps({"charts": charts}))
    return path


def _routing_time(folder, charts):
    design = CASES["vsi_c"].design
    plant = {
        f"c{i}": {"design": design, "source": {"topic": f"site/+/gauge{i}/#"}}
        for i in range(charts)
    }
    router = Router(load_plant(_plant(folder, plant)), {})
    assert len(router.routes("site/hall/gauge77/value")) == 1
    return min(timeit.repeat(lambda: router.routes("site/hall/gauge77/value"), number=10**5)) * 10


def routing(folder):
    few, many = _routing_time(folder, 100), _routing_time(folder, 10_000)
    what = "100 → 10,000 wildcard topics: finding a message's charts"
    report(what, f"{few:.1f} → {many:.1f} µs", many / few, most=1.3)


def _replayed(folder, rows):
    """Seconds, and peak megabytes."""
    plant = _plant(folder, {"bore": {"design": CASES["synthetic_xbar"].design}})
    readings, file = np.random.default_rng(1).normal(10, 0.5, (rows, 4)), folder / "rows.csv"
    np.savetxt(file, readings, "%.4f", ",", header="a,b,c,d", comments="")
    command = [*NEXTSAMPLE, "replay", plant, file, "--columns", "a,b,c,d", "--json"]
    began, peak = time.perf_counter(), 0
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        peak = megabytes(process, "VmHWM") or peak
        time.sleep(0.02)
    assert process.returncode == 0
    return time.perf_counter() - began, peak


def replay(folder):
    (short, small), (long, large) = _replayed(folder, 50_000), _replayed(folder, 500_000)
    what = "Replaying 50,000 → 500,000 rows"
    report(f"{what}: time", f"{short:.1f} → {long:.1f} s", long / short, most=11)
    report(f"{what}: peak memory", f"{small:.0f} → {large:.0f} MB", large / small, most=1.1)


def main():
    with rig() as floor:
        flood(floor)
        routing(floor.folder)
        replay(floor.folder)


if __name__ == "__main__":
    main()
