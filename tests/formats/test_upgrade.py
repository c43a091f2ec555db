"""From store format 1, as the first release left it with its broker cut off and a full outbox."""

import asyncio
import json
import shutil
import sqlite3
import subprocess
import sys
from collections import Counter
from contextlib import closing
from pathlib import Path

import pytest

from nextsample import UserError
from nextsample.adapters.store.packing import unpack
from nextsample.adapters.store.sqlite import database, migrations
from nextsample.adapters.store.sqlite.writer import SqliteStore
from tests.support.command import json_lines
from tests.support.designs import COUNT
from tests.support.waiting import until

STORED = Path(__file__).parent / "outbox-v1" / "state"
CHARTS = {name: {"design": COUNT, "grace": "36500d"} for name in ("c", "shelved")}
TABLES = {
    "journal": "id, chart, kind, time, recorded, payload",
    "records": "*",
}

# Upgrades copies of a store: the first is killed at the first SQL statement or change to its
# folder, the second at the second, and so on until one gets through.
KILLED = """
import itertools, os, pathlib, shutil, sqlite3, sys
from nextsample.adapters.store.sqlite.writer import SqliteStore
steps, connect = itertools.count(), sqlite3.connect
def step(*_):
    if next(steps) == last:
        os.kill(os.getpid(), 9)
def traced(*arguments, **options):
    db = connect(*arguments, **options)
    db.set_trace_callback(step)
    return db
for last in range(500):
    folder = shutil.copytree(sys.argv[1], pathlib.Path(f"killed{last}"))
    if not os.fork():
        sqlite3.connect = traced
        sys.addaudithook(lambda event, _: event in ("os.remove", "os.rename") and step())
        SqliteStore(folder)
        os._exit(0)
    if (status := os.wait()[1]) != 9:
        sys.exit(status > 0)
"""


def query(folder, statement):
    with closing(sqlite3.connect(folder / "nextsample.db")) as db, db:
        return db.execute(statement).fetchall()


def contents(folder):
    return [query(folder, f"SELECT {columns} FROM {table}") for table, columns in TABLES.items()]


@pytest.mark.parametrize("expired", [0, 10, 1000], ids=["whole", "partly expired", "expired"])
def test_what_waited_in_the_outbox_goes_out_in_order_and_nothing_else(floor, expired):
    daemon, spy = floor.daemon(CHARTS), floor.client("spc/#")
    spy.send("spc/gone/next", "{}", retain=True)
    shutil.copytree(STORED, daemon.store)
    waiting = query(daemon.store, "SELECT topic, payload FROM outbox ORDER BY id")
    assert {"spc/c/alarm", "spc/c/rejected", "spc/c/point", "spc/gone/next"} <= dict(waiting).keys()
    if expired:
        query(daemon.store, f"DELETE FROM journal WHERE id <= 72 + {expired}")
    daemon.start()
    until(lambda: daemon.metric("nextsample_outbox_messages") == 0)
    until(lambda: not Counter(waiting) - Counter(heard[:2] for heard in spy.heard))
    assert daemon.stop() == 0
    spy.wait("spc/status", online=False)
    for topic in {heard.topic for heard in spy.heard}:
        if topic.endswith(("alarm", "reply", "rejected", "point")):
            assert spy.all(topic) == [json.loads(body) for to, body in waiting if to == topic]


def test_the_old_format_is_read_as_it_is_until_a_daemon_upgrades_it(floor):
    daemon = floor.daemon(CHARTS)
    shutil.copytree(STORED, daemon.store)
    points = json_lines("history", daemon.path)
    json_lines("backup", daemon.path, floor.folder / "nextsample.db")
    assert query(daemon.store, "PRAGMA user_version") == [(1,)]
    assert contents(floor.folder) == contents(daemon.store)
    daemon.start()
    assert "upgrading" in daemon.log
    assert json_lines("history", daemon.path) == points
    seqs = query(daemon.store, "SELECT seq FROM journal WHERE kind = 'point' ORDER BY id")
    assert seqs == [(point["seq"],) for point in points]
    shown = json.loads(daemon.get("/_page/points?chart=c&to=40&count=3")[1])["points"]
    assert [point["seq"] for point in shown] == [38, 39, 40]


def test_a_kill_at_any_step_loses_nothing(tmp_path):
    before = contents(shutil.copytree(STORED, tmp_path / "old"))
    SqliteStore(whole := shutil.copytree(STORED, tmp_path / "whole")).close()
    marked = query(whole, "SELECT id, seq, priority FROM journal")
    recent = query(tmp_path / "old", "SELECT identities, receipts FROM recent ORDER BY id")
    identities, receipts = (unpack(b"".join(blobs)) for blobs in zip(*recent, strict=True))
    assert receipts
    left = set()
    subprocess.run([sys.executable, "-c", KILLED, STORED], cwd=tmp_path, check=True)
    for folder in tmp_path.glob("killed*"):
        (version,), copy = query(folder, "PRAGMA user_version")[0], folder / "before-upgrade.db"
        left.add((version, copy.exists()))
        with closing(SqliteStore(folder)) as store:
            assert asyncio.run(store.known(identities)).keys() == set(identities)
            assert asyncio.run(store.receipts()) == list(receipts)
        assert contents(folder) == before
        assert query(folder, "SELECT id, seq, priority FROM journal") == marked
        assert not list(folder.glob("before-upgrade*"))
    assert left == {(1, False), (1, True), (4, True), (4, False)}


def test_a_failed_upgrade_leaves_the_store_as_it_was_and_its_copy(tmp_path, monkeypatch):
    def failing(db):
        db.execute("DELETE FROM journal")
        raise sqlite3.OperationalError("database or disk is full")

    folder = shutil.copytree(STORED, tmp_path / "state")
    before = contents(folder)
    monkeypatch.setattr(database, "STEPS", [*migrations.STEPS, failing])
    with pytest.raises(UserError, match="disk is full"):
        SqliteStore(folder)
    assert (contents(folder), query(folder, "PRAGMA user_version")) == (before, [(1,)])
    (folder / "before-upgrade.db").rename(tmp_path / "nextsample.db")
    assert contents(tmp_path) == before
