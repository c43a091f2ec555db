"""Working a large plant: starting it, asking it, reloading it, and 100,000 charts at all."""

import json
import time
import urllib.request

from benchmarks.loads import drain, stream
from benchmarks.rig import (
    command_seconds,
    daemon,
    idle_since,
    megabytes,
    plant,
    restart_seconds,
    rig,
    settled,
    spawn,
)
from benchmarks.table import compare, report
from tests.support.command import NEXTSAMPLE

FEW, MANY, MOST, ROUNDS = 10, 10_000, 100_000, 5


def starting(running):
    as_yaml, as_json = running.path, running.path.with_suffix(".json")
    as_json.write_text(json.dumps(running.plant))

    def seconds(path):
        running.path = path
        return restart_seconds(running)

    rounds = [(seconds(as_json), seconds(as_yaml)) for _ in range(ROUNDS)]
    compare("Starting again with 10,000 charts: JSON → YAML", rounds, "s", 1.5)


def _acknowledge(gauge, running):
    command_seconds("clear", running.path, "--chart", "last", check=False)
    gauge.send("spc/last/sample", "99")
    time.sleep(0.2)
    return command_seconds("acknowledge", running.path, "--chart", "last")


def asking(*floors):
    """Each is a floor and its daemon."""
    gauges, what = [(floor.client(), running) for floor, running in floors], "10 → 10,000 charts"
    rounds = [[_acknowledge(*gauge) for gauge in gauges] for _ in range(ROUNDS)]
    compare(f"{what}: `acknowledge`", rounds, "s", 2)
    for state in ("", " while no daemon runs"):
        for _, running in floors if state else ():
            running.stop()
        rounds = [[command_seconds("status", x.path) for _, x in floors] for _ in range(ROUNDS)]
        compare(f"{what}: `status`{state}", rounds, "s", 2)


def reloading(floor, running):
    one = plant(MANY) | {"c1": plant(2, revision=1)["c1"]}
    for name, charts in (("one design", one), ("every design", plant(MANY, revision=0.5))):
        running.plant["charts"] = charts
        running.write()
        command = spawn(
            floor, "sh", "-c", 'sleep 4; exec "$@"', "-", *NEXTSAMPLE, "reload", running.path
        )
        waits, stall, _ = stream(floor, running.process, MANY, 30)
        assert command.poll() == 0, "the reload has not ended within the run"
        what = f"Reloading 10,000 charts, {name} changed: CPU at a stretch, against 0.2 s"
        report(what, f"{stall:.2f} s; the longest wait {waits.max():.2f} s", stall / 0.2, most=1)


def _fetch(running, route):
    """Seconds and megabytes."""
    began, size = time.perf_counter(), 0
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(running.address + route, timeout=300) as response:
        while chunk := response.read(2**20):
            size += len(chunk)
    return time.perf_counter() - began, size / 1e6


def most_charts():
    with rig() as floor:
        running, began = daemon(floor, MOST), time.perf_counter()
        settled(running)
        report("100,000 charts: first start", f"{time.perf_counter() - began:.0f} s")
        for first in (0, MOST // 2):
            drain(floor, running.process, MOST, first=first)
        (cold, size), (warm, _) = _fetch(running, "/metrics"), _fetch(running, "/metrics")
        figure = f"{warm:.1f} s; {cold:.1f} s if every chart has changed"
        report(f"100,000 charts: a scrape of {size:.0f} MB", figure)
        report("100,000 charts: the overview", f"{_fetch(running, '/_page/overview')[0]:.2f} s")
        idle_since(running.process)
        peak = megabytes(running.process, "VmHWM")
        report("100,000 charts: peak memory, against 1 GB", f"{peak:,.0f} MB", peak / 1000, most=1)


def main():
    with rig() as small_floor, rig() as floor:
        small, large = settled(daemon(small_floor, FEW)), settled(daemon(floor, MANY))
        drain(floor, large.process, MANY)
        starting(large)
        reloading(floor, large)
        asking((small_floor, small), (floor, large))
    most_charts()


if __name__ == "__main__":
    main()
