"""Input at scale: garbage, a gateway's array, finding a message's charts, and long replays."""

import json
import os
import subprocess
import time
import timeit
from itertools import repeat

import numpy as np

from benchmarks.loads import BACKLOG, drain
from benchmarks.rig import daemon, megabytes, plant, rig, samples, settled
from benchmarks.table import compare, report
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


def _tags(as_array):
    """A backlog of readings for 1,000 charts, and the seconds that it takes."""

    def source(i):
        array = {"topic": "gateway", "items": f"values[?id == 'Line1.Tag{i}']"}
        return {"value": "v", "good": "q", "time": "t"} | (
            array if as_array else {"topic": f"t/{i}"}
        )

    def messages():
        for scan, row in enumerate(
            np.random.default_rng(1).normal(10, 0.5, (BACKLOG // 1000, 1000))
        ):
            about = {"q": True, "t": round((time.time() - 100 + scan) * 1000)}
            tags = [{"id": f"Line1.Tag{i}", "v": round(v, 3), **about} for i, v in enumerate(row)]
            bodies = {f"t/{i}": tag for i, tag in enumerate(tags)}
            for topic, body in ({"gateway": {"values": tags}} if as_array else bodies).items():
                yield topic, json.dumps(body).encode()

    design = CASES["individuals"].design
    charts = plant(0) | {f"c{i}": {"design": design, "source": source(i)} for i in range(1000)}
    with rig() as floor:
        running = settled(floor.daemon(charts))
        result = drain(floor, running.process, 1000, messages=messages())
        assert len(running.journal("point")) == BACKLOG + 1
    return BACKLOG / result.per_second


def gateway():
    rounds = [(_tags(as_array=False), _tags(as_array=True)) for _ in range(5)]
    what = "50 readings each for 1,000 charts: single messages → arrays of 1,000 tags"
    compare(what, rounds, "s", 1)


def broker_queue():
    """What Mosquitto needs for each sample that waits for a stopped daemon."""
    with rig(persistent=True) as floor:
        settled(daemon(floor, 1000)).stop()
        broker, gauge = floor.broker, floor.client()
        before, sent = megabytes(broker.process), list(samples(1000, BACKLOG))
        gauge.send_all(sent)
        memory = (megabytes(broker.process) - before) * 1e6 / BACKLOG
        broker.stop()
        disk = next(floor.folder.rglob("mosquitto.db")).stat().st_size / BACKLOG
    size = sum(len(payload) for _, payload in sent) / BACKLOG
    report(
        f"Mosquitto, for a queued sample of {size:.0f} bytes",
        f"{memory:.0f} bytes of memory, {disk:.0f} of disk",
    )


def _plant(folder, charts):
    path = folder / "plant.json"
    path.write_text(json.dumps({"charts": charts}))
    return path


def _routing_time(folder, charts):
    design = CASES["vsi_c"].design
    specs = {
        f"c{i}": {"design": design, "source": {"topic": f"site/+/gauge{i}/#"}}
        for i in range(charts)
    }
    router = Router(load_plant(_plant(folder, specs)), {})
    assert len(router.routes("site/hall/gauge77/value")) == 1
    return min(timeit.repeat(lambda: router.routes("site/hall/gauge77/value"), number=10**5)) * 10


def routing(folder):
    few, many = _routing_time(folder, 100), _routing_time(folder, 10_000)
    what = "100 → 10,000 wildcard topics: finding a message's charts"
    report(what, f"{few:.1f} → {many:.1f} µs", many / few, most=1.3)


def _replayed(folder, rows):
    """Seconds, and peak megabytes."""
    path = _plant(folder, {"bore": {"design": CASES["synthetic_xbar"].design}})
    readings, file = np.random.default_rng(1).normal(10, 0.5, (rows, 4)), folder / "rows.csv"
    np.savetxt(file, readings, "%.4f", ",", header="a,b,c,d", comments="")
    command = [*NEXTSAMPLE, "replay", path, file, "--columns", "a,b,c,d", "--json"]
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
    gateway()
    broker_queue()
    with rig() as floor:
        flood(floor)
        routing(floor.folder)
        replay(floor.folder)


if __name__ == "__main__":
    main()
