"""From a sample to its instruction, at 500 samples a second over 1,000 charts.

The contenders take turns of five seconds, so that each meets the same moods of a shared machine.
"""

import os
import signal
from contextlib import ExitStack, contextmanager

import numpy as np

from benchmarks.loads import stream
from benchmarks.rig import baseline, daemon, rig, settled
from benchmarks.table import report
from tests.support.browser import Tab, chromium
from tests.support.prometheus import Prometheus
from tests.support.waiting import until

CHARTS, SECONDS, TURNS = 1000, 5, 16
"""40,000 samples: a whole round of indexing ids, and about a hundred checkpoints."""


def synced(floor):
    process = baseline(floor, floor.folder / "messages")
    return lambda: stream(floor, process, CHARTS, SECONDS).waits


def ours(floor):
    process = settled(daemon(floor, CHARTS)).process
    return lambda: stream(floor, process, CHARTS, SECONDS).waits


def watched(floor, charts=CHARTS, cores=None):
    """Scraped every 5 s, with the overview open. Prometheus and the browser get `cores`."""
    running = settled(daemon(floor, charts))
    prometheus = Prometheus(floor.folder, running.address, "5s")
    floor.callback(prometheus.stop)
    with _confined(cores):
        prometheus.start()
        tab = Tab(floor.enter_context(chromium()), running.address)
    until(lambda: prometheus.query("nextsample_charts"), "the first scrape", 60)
    floor.callback(prometheus.process.send_signal, signal.SIGCONT)
    prometheus.process.send_signal(signal.SIGSTOP)

    def turn():
        prometheus.process.send_signal(signal.SIGCONT)
        tab.open().wait_for_selector(".row")
        waits = stream(floor, running.process, charts, SECONDS).waits
        assert prometheus.query("up == 1"), "a scrape failed"
        tab.page.goto("about:blank")
        prometheus.process.send_signal(signal.SIGSTOP)
        return waits

    return turn


@contextmanager
def _confined(cores):
    """What is started meanwhile stays on these cores."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores or before)
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def in_turns(contenders, turns):
    """Each is a name, how it starts, and its target against the one before it."""
    with ExitStack() as stack:
        started = [start(stack.enter_context(rig())) for _, start, _ in contenders]
        waits = zip(*([turn() for turn in started] for _ in range(turns)), strict=True)
    before = None
    for (name, _, target), own in zip(contenders, waits, strict=True):
        typical, p99 = np.quantile(np.concatenate(own), [0.5, 0.99]) * 1000
        figure = f"{p99:.2f} ms (median {typical:.2f})"
        report(f"99th percentile: {name}", figure, before and p99 / before, most=target)
        before = p99


def main():
    """In a plant, Prometheus and the browser are on other machines. A core of their own is the
    nearest to that; the load, the broker and the daemon then share one."""
    shared = [
        ("a loop that syncs each message", synced, None),
        ("nextsample", ours, 1.2),
        ("watched on the same cores", watched, 2),
    ]
    in_turns(shared, TURNS)
    first, *others = sorted(os.sched_getaffinity(0))
    apart = [
        ("nextsample on one core", ours, None),
        ("watched from the other", lambda floor: watched(floor, cores=others), 2),
    ]
    with _confined({first}):
        in_turns(apart, TURNS // 2)


if __name__ == "__main__":
    main()
