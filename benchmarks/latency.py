"""From a sample to its instruction, at 500 samples a second over 1,000 charts."""

import os
from contextlib import contextmanager
from functools import partial
from statistics import median

from benchmarks.loads import stream
from benchmarks.rig import baseline, daemon, rig, settled
from benchmarks.table import report
from tests.support.browser import Tab, chromium
from tests.support.prometheus import Prometheus
from tests.support.waiting import until

CHARTS, ROUNDS = 1000, 3
SECONDS = 70
"""A whole round of indexing ids, and many checkpoints."""


def synced(floor):
    return stream(floor, baseline(floor, floor.folder / "messages"), CHARTS, SECONDS)


def ours(floor, seconds=SECONDS):
    return stream(floor, settled(daemon(floor, CHARTS)).process, CHARTS, seconds)


def watched(floor, charts=CHARTS, cores=None, seconds=SECONDS):
    """Scraped every 5 s, with the overview open. Prometheus and the browser get `cores`."""
    running = settled(daemon(floor, charts))
    prometheus = Prometheus(floor.folder, running.address, "5s")
    floor.callback(prometheus.stop)
    with _confined(cores):
        prometheus.start()
        browser = floor.enter_context(chromium())
    Tab(browser, running.address).open()
    until(lambda: prometheus.query("nextsample_charts"), "the first scrape", 60)
    result = stream(floor, running.process, charts, seconds)
    assert prometheus.query("min_over_time(up[20s]) == 1"), "a scrape failed"
    return result


@contextmanager
def _confined(cores):
    """What is started meanwhile stays on these cores."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores or before)
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def main():
    """In a plant, Prometheus and the browser are on other machines. A core of their own is the
    nearest to that; the load, the broker and the consumer then share one."""
    first, *others = sorted(os.sched_getaffinity(0))
    # What runs, on which cores, its baseline, and its target.
    rows = {
        "a loop that syncs each message": (synced, None, "a loop that syncs each message", None),
        "nextsample": (ours, None, "a loop that syncs each message", 1.2),
        "watched on the same cores": (watched, None, "nextsample", 2),
        "on one core": (partial(ours, seconds=20), {first}, "on one core", None),
        "on one core, watched from the other": (
            partial(watched, cores=others, seconds=20),
            {first},
            "on one core",
            2,
        ),
    }
    results = {name: [] for name in rows}
    for _ in range(ROUNDS):
        for name, (run, cores, _, _) in rows.items():
            with _confined(cores), rig() as floor:
                results[name].append(run(floor))
    p99 = {name: median(result.p99 for result in results[name]) for name in rows}
    for name, (_, _, against, target) in rows.items():
        typical = median(result.median for result in results[name])
        figure = f"{p99[name] * 1000:.2f} ms (median {typical * 1000:.2f})"
        report(f"Latency: {name}", figure, p99[name] / p99[against], most=target)


if __name__ == "__main__":
    main()
