"""From a sample to its instruction, at 500 samples a second over 1,000 charts."""

from statistics import median

from benchmarks.loads import stream
from benchmarks.rig import baseline, daemon, rig, settled
from benchmarks.table import report
from tests.support.browser import Tab, chromium
from tests.support.prometheus import Prometheus
from tests.support.waiting import until

CHARTS, ROUNDS = 1000, 3


def bare(floor):
    return stream(floor, baseline(floor), CHARTS)


def ours(floor):
    return stream(floor, settled(daemon(floor, CHARTS)).process, CHARTS)


def watched(floor, charts=CHARTS):
    """Scraped every 5 s, with the overview open in one tab and a chart in another."""
    running = settled(daemon(floor, charts))
    prometheus = Prometheus(floor.folder, running.address, "5s")
    floor.callback(prometheus.stop)
    prometheus.start()
    with chromium() as browser:
        for place in ("", "chart=c0"):
            Tab(browser, running.address).open(place)
        until(lambda: prometheus.query("nextsample_charts"), "the first scrape", 60)
        result = stream(floor, running.process, charts)
    assert prometheus.query("min_over_time(up[20s]) == 1"), "a scrape failed"
    return result


def main():
    rows = {
        bare: ("baseline", None),
        ours: ("nextsample", 3),
        watched: ("nextsample, scraped and with the page open", 10),
    }
    results = {run: [] for run in rows}
    for _ in range(ROUNDS):
        for run in rows:
            with rig() as floor:
                results[run].append(run(floor))
    p99 = {run: median(result.p99 for result in results[run]) for run in rows}
    for run, (name, target) in rows.items():
        typical = median(result.median for result in results[run])
        figure = f"{p99[run] * 1000:.2f} ms (median {typical * 1000:.2f})"
        report(f"Latency, 99th percentile: {name}", figure, p99[run] / p99[bare], most=target)


if __name__ == "__main__":
    main()
