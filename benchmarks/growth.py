"""A store with a million points beside an empty one, and memory on the way there."""

import time
from statistics import median

from benchmarks.loads import BACKLOG, drain
from benchmarks.rig import daemon, idle_since, megabytes, rig, settled
from benchmarks.table import report
from nextsample.adapters.store.sqlite.database import FILE_NAME

CHARTS, POINTS, ROUNDS = 1000, 1_000_000, 5


def _restart(running):
    running.stop()
    began = time.perf_counter()
    running.start()
    seconds = time.perf_counter() - began
    idle_since(running.process)
    return seconds


def _measure(floor, running):
    return _restart(running), drain(floor, running.process, CHARTS).cpu_per_sample


def _empty():
    with rig() as floor:
        return _measure(floor, settled(daemon(floor, CHARTS)))


def main():
    with rig() as floor:
        running, memory = settled(daemon(floor, CHARTS)), []
        for _ in range(POINTS // BACKLOG):
            drain(floor, running.process, CHARTS)
            memory.append(megabytes(running.process))
        size = (running.store / FILE_NAME).stat().st_size / POINTS
        rounds = [(*_empty(), *_measure(floor, running)) for _ in range(ROUNDS)]
    start, cpu, full_start, full_cpu = map(median, zip(*rounds, strict=True))
    what = "Empty store → a million points"
    report(f"{what}: start-up", f"{start:.2f} → {full_start:.2f} s", full_start / start, most=1.3)
    figure = f"{cpu * 1e6:.0f} → {full_cpu * 1e6:.0f} µs"
    report(f"{what}: CPU per sample", figure, full_cpu / cpu, most=1.3)
    early, late = memory[3], memory[-1]
    figure = f"{early:.0f} → {late:.0f} MB"
    report("Memory after 200,000 → a million points", figure, late / early, most=1.1)
    report("Disk for a point", f"{size:.0f} bytes")


if __name__ == "__main__":
    main()
