"""From 100 to 10,000 charts: CPU per sample, memory, and the cost of a scrape."""

from functools import partial
from statistics import median

from benchmarks.latency import in_turns, watched
from benchmarks.loads import drain, stream
from benchmarks.rig import cpu_seconds, daemon, megabytes, rig, settled
from benchmarks.table import report

FEW, MANY, ROUNDS = 100, 10_000, 3


def _scrape(running):
    used = cpu_seconds(running.process)
    text = running.get("/metrics")[1]
    return cpu_seconds(running.process) - used, text.count("\n") - text.count("\n#") - 1


def main():
    with rig() as small_floor, rig() as large_floor:
        small, large = settled(daemon(small_floor, FEW)), settled(daemon(large_floor, MANY))
        plants = [(small_floor, small.process, FEW), (large_floor, large.process, MANY)]
        for name, load in (("at 500/s", stream), ("under a backlog", drain)):
            rounds = [[load(*plant).cpu_per_sample for plant in plants] for _ in range(ROUNDS)]
            few, many = (median(column) * 1e6 for column in zip(*rounds, strict=True))
            figure = f"{few:.0f} → {many:.0f} µs"
            report(f"100 → 10,000 charts: CPU per sample {name}", figure, many / few, most=1.3)
        _scrape(large)
        drain(*plants[1])
        (changed, series), (unchanged, _) = _scrape(large), _scrape(large)
        figure = f"{unchanged * 1000:.0f} ms; {changed * 1000:.0f} ms if every chart has changed"
        report(f"10,000 charts: CPU for a scrape of {series:,} series", figure)
        peak = megabytes(large.process, "VmHWM")
        report("10,000 charts: peak memory, against 300 MB", f"{peak:.0f} MB", peak / 300, most=1)
    in_turns([("10,000 charts, watched on the same cores", partial(watched, charts=MANY), None)], 4)


if __name__ == "__main__":
    main()
