"""What the daemon's benchmarks share: a plant of mixed charts, its samples, and the contenders."""

import json
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from tests.support.floor import Floor
from tests.support.kinds import CASES
from tests.support.mosquitto import ROOMY
from tests.support.waiting import until

ADAPTIVE = ("vsift_t2", "cv_cusum", "synthetic_xbar", "vsi_c")
BACKLOG = 50_000
"""The baseline cannot have more than 65,535 replies unconfirmed."""

_ids = count()
_rng = np.random.default_rng(1)
_POOL = {kind: [CASES[kind].measure(_rng, False) for _ in range(4999)] for kind in ADAPTIVE}


class Drained(NamedTuple):
    per_second: float
    cpu_per_sample: float


@contextmanager
def rig():
    """A fresh Mosquitto, and a folder on the checkout's disk so that fsync is real."""
    with (
        tempfile.TemporaryDirectory(prefix=".bench-", dir=".") as folder,
        Floor(Path(folder).resolve()) as floor,
    ):
        floor.mosquitto(ROOMY + "max_inflight_messages 1000").start()
        yield floor


def samples(charts, number):
    """In control, each with an id, dealt to the charts in turn."""
    for i in range(number):
        identity, chart = next(_ids), i % charts
        body = _POOL[ADAPTIVE[chart % 4]][identity % 4999] | {"id": f"s{identity}"}
        yield f"spc/c{chart}/sample", json.dumps(body)


def daemon(floor, charts, **keys):
    """Every chart has a design of its own, inline in a YAML file. Not yet started."""
    plant = {f"c{i}": {"design": CASES[ADAPTIVE[i % 4]].design} for i in range(charts)}
    return floor.daemon(plant | {"last": {"design": CASES["vsi_c"].design}}, **keys)


def settled(running):
    until(lambda: running.get("/readyz")[0] == 200, seconds=300)
    idle_since(running.process)
    return running


def spawn(floor, *command, **options):
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
    process = subprocess.Popen(list(map(str, command)), **options)
    floor.callback(process.wait)
    floor.callback(process.kill)
    return process


def baseline(floor):
    watcher = floor.client("spc/status")
    process = spawn(floor, sys.executable, "-m", "benchmarks.baseline", floor.broker.port)
    watcher.wait("spc/status")
    return process


def cpu_seconds(process):
    return sum(psutil.Process(process.pid).cpu_times()[:2])


def megabytes(process, field="VmRSS"):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.split(f"{field}:")[1].split()[0]) * 1024 / 1e6


def idle_since(process):
    """Waits until the process uses under a tenth of a core, and returns when that began."""
    used, since = cpu_seconds(process), time.perf_counter()
    while time.perf_counter() - since < 0.4:
        time.sleep(0.01)
        if cpu_seconds(process) - used > 0.035:
            used, since = cpu_seconds(process), time.perf_counter()
    return since


def drain(floor, process, charts, finish=None, number=BACKLOG):
    """Freeze a consumer, queue a backlog for it, and time it until its last reply is out."""
    gauge, watcher = floor.client(), floor.client("spc/last/next")
    gauge.send("spc/warm/up", "0")
    time.sleep(0.2)
    before = len(watcher.heard)
    process.send_signal(signal.SIGSTOP)
    gauge.send_all(samples(charts, number - 1))
    gauge.send("spc/last/sample", {"id": f"s{next(_ids)}", "value": 8})
    used, began = cpu_seconds(process), time.perf_counter()
    process.send_signal(signal.SIGCONT)
    if finish is None:
        until(lambda: len(watcher.heard) > before, "the last reply", 300)
    ended = finish() if finish else time.perf_counter()
    idle_since(process)
    for client in (gauge, watcher):
        client.close()
    return Drained(number / (ended - began), (cpu_seconds(process) - used) / number)


def report(what, figure, ratio=None, least=None, most=None):
    """One row of a Markdown table. Where there is a target, `ratio` is held against it."""
    verdict = ""
    if least is not None or most is not None:
        met = ratio >= least if least is not None else ratio <= most
        target = f"≥ {least}" if least is not None else f"≤ {most}"
        verdict = f"{target}: {'met' if met else 'MISSED'}"
    print(f"| {what} | {figure} | {'' if ratio is None else f'{ratio:.2f}'} | {verdict} |", flush=True)
