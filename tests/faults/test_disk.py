import os
import resource
import sqlite3
import subprocess
from contextlib import closing, contextmanager

import pytest

from tests.faults.workload import CHARTS, outcome, watch
from tests.support.command import nextsample
from tests.support.designs import CENTRAL, COUNT, xbar
from tests.support.mosquitto import ROOMY
from tests.support.waiting import until


def succeeds(*command):
    return subprocess.run(command, capture_output=True).returncode == 0


@contextmanager
def size_limit(daemon):
    """Every write fails, as on a full disk, and it needs no privilege."""
    _, hard = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (4096, hard))
    yield
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (hard, hard))


@contextmanager
def full_disk(daemon):
    filler = daemon.store / "filler"
    with filler.open("wb") as file:
        space = os.statvfs(daemon.store)
        os.posix_fallocate(file.fileno(), 0, space.f_bavail * space.f_frsize)
    yield
    filler.unlink()


@contextmanager
def read_only(daemon):
    files = list(daemon.store.glob("nextsample.db*"))
    if not succeeds("chattr", "+i", *[file for file in files if "-shm" not in file.name]):
        pytest.skip("making open files read-only needs root and ext4")
    try:
        yield
    finally:
        succeeds("chattr", "-i", *files)


@pytest.mark.parametrize("fault", [size_limit, full_disk, read_only])
def test_a_failing_disk_stops_acknowledgements_until_it_is_mended(floor, stream, expected, fault):
    spy, gauge = watch(floor), floor.client()
    daemon = floor.daemon(CHARTS)
    if fault is full_disk:
        daemon.store.mkdir()
        if not succeeds("mount", "-t", "tmpfs", "-o", "size=128m", "tmpfs", daemon.store):
            pytest.skip("mounting a small disk needs root")
        floor.callback(succeeds, "umount", "--lazy", daemon.store)
    daemon.start()
    gauge.send_all(stream[:500])
    until(lambda: daemon.metric("nextsample_messages_total") == 500)
    with fault(daemon):
        gauge.send_all(stream[500:])
        daemon.wait_for("/readyz", 503)
        assert "cannot write" in daemon.get("/readyz")[1]
        assert daemon.get("/healthz")[0] == 200
        assert daemon.metric("nextsample_store_writable") == 0
        until(lambda: any("problem" in status for status in spy.all("spc/status")))
    assert outcome(daemon, gauge, spy) == expected
    assert daemon.get("/readyz")[0] == 200
    assert spy.wait("spc/notice")["event"] == "store_recovered"


@pytest.mark.parametrize("ending", ["mended", "killed"])
def test_more_than_memory_holds_waits_with_the_broker(floor, ending):
    floor.mosquitto(ROOMY + "max_inflight_messages 0").start()
    gauge = floor.client()
    daemon = floor.daemon({"c": {"design": xbar(sigma=1e9)}}).start()
    with size_limit(daemon):
        gauge.send_all(("spc/c/sample", str(i)) for i in range(13_000))
        until(lambda: daemon.metric("nextsample_backlog_messages") >= 9000)
        assert daemon.metric("nextsample_backlog_messages") <= 10_000
        assert daemon.metric("nextsample_broker_connections_total") == 1
        if ending == "killed":
            daemon.kill()
            daemon.start()
    until(lambda: daemon.metric("nextsample_samples_total", chart="c") >= 13_000)
    daemon.stop()
    assert [p["statistics"]["mean"] for p in daemon.journal("point")] == list(range(13_000))


def _newer(path):
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 99")


def _bad_state(path):
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("UPDATE records SET value = x'7b' WHERE key = 'c'")


def _scribbled(path):
    whole = path.read_bytes()
    path.write_bytes(whole[:8192] + b"\xa5" * 20_000 + whole[28_192:])


DAMAGE = {
    "garbage": (lambda path: path.write_bytes(b"not a database" * 500), "damaged"),
    "empty": (lambda path: path.write_bytes(b""), "damaged"),
    "cut": (lambda path: path.write_bytes(path.read_bytes()[:20_000]), "damaged"),
    "scribbled": (_scribbled, "damaged"),
    "state": (_bad_state, "damaged"),
    "newer": (_newer, "upgrade nextsample"),
}


def test_a_damaged_database_is_named_and_left_untouched(floor):
    daemon = floor.daemon({"c": {"design": COUNT}}).start()
    floor.client().send_all([("spc/c/sample", CENTRAL)] * 200)
    until(lambda: len(daemon.journal("point")) == 200)
    daemon.stop()
    path = daemon.store / "nextsample.db"
    sound = path.read_bytes()
    for name, (damage, words) in DAMAGE.items():
        path.write_bytes(sound)
        damage(path)
        before = path.read_bytes()
        message = nextsample("run", daemon.path, status=2).stderr
        assert str(path) in message and words in message, name
        assert path.read_bytes() == before, name
