"""A store with 10 million points, beside one with 100,000 and an empty one."""

import json
import time

from benchmarks.history import POINTS_A_WEEK, with_history
from benchmarks.loads import drain, stream
from benchmarks.rig import command_seconds, daemon, megabytes, restart_seconds, rig, settled
from benchmarks.table import compare, report
from nextsample.adapters.store.sqlite.database import FILE_NAME

CHARTS, WEEKS, ROUNDS = 1000, 100, 3


def _page(running, weeks):
    """Of points from the middle of the history, for 200 charts in turn."""
    to, began = weeks * POINTS_A_WEEK // 2 + 30, time.perf_counter()
    for chart in range(200):
        points = json.loads(running.get(f"/_page/points?chart=c{chart}&to={to}")[1])["points"]
        assert [point["seq"] for point in points] == list(range(to - 59, to + 1))
    return (time.perf_counter() - began) * 1000 / 200


def _report(running, *flags):
    return command_seconds("report", running.path, "--since", "7d", "--json", *flags)


def reading(large):
    with rig() as floor:
        small = settled(with_history(daemon(floor, CHARTS), CHARTS, 1))
        what, stores = "100,000 → 10 million points", [(small, 1), (large, WEEKS)]
        rounds = [[_page(*store) for store in stores] for _ in range(ROUNDS)]
        compare(f"{what}: a page of old points", rounds, "ms", 1.5)
        for name, flags in (("one chart", ["--chart", "c2"]), ("all charts", [])):
            rounds = [[_report(x, *flags) for x in (small, large)] for _ in range(ROUNDS)]
            compare(f"{what}: a week's report on {name}", rounds, "s", 1.5)


def _charting(floor, running):
    start, longest = (
        restart_seconds(running),
        stream(floor, running.process, CHARTS, 30).waits.max(),
    )
    cpu = drain(floor, running.process, CHARTS).cpu_per_sample
    return start, longest * 1000, cpu * 1e6, megabytes(running.process)


def _empty():
    with rig() as floor:
        return _charting(floor, settled(daemon(floor, CHARTS)))


def main():
    with rig() as floor:
        running = settled(with_history(daemon(floor, CHARTS), CHARTS, WEEKS))
        size = (running.store / FILE_NAME).stat().st_size / (WEEKS * POINTS_A_WEEK * CHARTS)
        reading(running)
        rounds = [(_empty(), _charting(floor, running)) for _ in range(ROUNDS)]
    rows = [
        ("start-up", "s", 1.3),
        ("longest wait for an instruction", "ms", 1.5),
        ("CPU a sample under a backlog", "µs", 1.3),
        ("memory", "MB", 1.3),
    ]
    for i, (name, unit, most) in enumerate(rows):
        pairs = [(empty[i], full[i]) for empty, full in rounds]
        compare(f"Empty store → 10 million points: {name}", pairs, unit, most)
    report("Disk for a point", f"{size:.0f} bytes")


if __name__ == "__main__":
    main()
