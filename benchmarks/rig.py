"""What the daemon's benchmarks share: a plant of mixed charts, its samples, and the contenders."""

import json
import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import numpy as np
import psutil

from tests.support.command import NEXTSAMPLE
from tests.support.floor import Floor
from tests.support.kinds import CASES
from tests.support.mosquitto import ROOMY
from tests.support.waiting import until

ADAPTIVE = ("vsift_t2", "cv_cusum", "synthetic_xbar", "vsi_c")
_TOLERANCES = {
    "vsift_t2": {
        "lsl": {"inner": 4, "thickness": 8, "length": 27},
        "usl": {"inner": 16, "thickness": 32, "length": 33},
    },
    "cv_cusum": {"lsl": 20, "usl": 200},
    "synthetic_xbar": {"lsl": 7, "usl": 13},
    "vsi_c": {"usl": 30},
}

_ids = count()
_rng = np.random.default_rng(1)
_POOL = {kind: [CASES[kind].measure(_rng, False) for _ in range(4999)] for kind in ADAPTIVE}


@contextmanager
def rig(**broker):
    """A fresh Mosquitto, and a folder on the checkout's disk so that fsync is real."""
    with (
        tempfile.TemporaryDirectory(prefix=".bench-", dir=".") as folder,
        Floor(Path(folder).resolve()) as floor,
    ):
        floor.mosquitto(ROOMY + "max_inflight_messages 1000", **broker).start()
        yield floor


def samples(charts, number, first=0):
    """Topics and payloads: in control, each with an id, dealt to the charts in turn."""
    for i in range(first, first + number):
        identity, chart = next(_ids), i % charts
        body = _POOL[ADAPTIVE[chart % 4]][identity % 4999] | {"id": f"s{identity}"}
        yield f"spc/c{chart}/sample", json.dumps(body).encode()


def design(number, revision=0):
    """No two are alike, and each has tolerances that its samples keep."""
    keys = CASES[kind := ADAPTIVE[number % 4]].design | _TOLERANCES[kind]
    key = {"vsift_t2": "alpha", "cv_cusum": "cv"}.get(kind, "mean")
    return keys | {key: round(keys[key] + (number + revision / 2) * 1e-9, 10)}


def plant(charts, revision=0):
    found = {f"c{i}": {"design": design(i, revision)} for i in range(charts)}
    return found | {"last": {"design": CASES["vsi_c"].design}}


def daemon(floor, charts, **keys):
    """The designs are inline in a YAML file. Not yet started."""
    return floor.daemon(plant(charts), **keys)


def settled(running, **options):
    """Start a daemon, and wait until it has sent its first instructions."""
    running.start(ready=None, **options)
    until(lambda: running.get("/readyz")[0] == 200, seconds=300)
    idle_since(running.process)
    return running


def restart_seconds(running):
    running.stop()
    began = time.perf_counter()
    running.start(ready=None)
    until(lambda: running.get("/readyz")[0] == 200, seconds=300)
    seconds = time.perf_counter() - began
    idle_since(running.process)
    return seconds


def command_seconds(*arguments, check=True):
    began = time.perf_counter()
    command = [*NEXTSAMPLE, *map(str, arguments)]
    done = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    assert not (check and done.returncode), done.stderr
    return time.perf_counter() - began


def spawn(floor, *command, **options):
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
    process = subprocess.Popen(list(map(str, command)), **options)
    floor.callback(process.wait)
    floor.callback(process.kill)
    return process


def baseline(floor, *file):
    watcher = floor.client("spc/status")
    process = spawn(floor, sys.executable, "-m", "benchmarks.baseline", floor.broker.port, *file)
    watcher.wait("spc/status")
    return process


def cpu_seconds(process):
    return sum(psutil.Process(process.pid).cpu_times()[:2])


def megabytes(process, field="VmRSS"):
    """0 for a process that has just ended."""
    found = re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else 0


def idle_since(process):
    """Waits until the process uses under a tenth of a core, and returns when that began."""
    used, since = cpu_seconds(process), time.perf_counter()
    while time.perf_counter() - since < 0.4:
        time.sleep(0.01)
        if cpu_seconds(process) - used > 0.035:
            used, since = cpu_seconds(process), time.perf_counter()
    return since
