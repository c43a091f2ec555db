"""What only the SQLite file has."""

import asyncio
import sqlite3
from contextlib import closing

import pytest

from nextsample import UserError
from nextsample.adapters.store.sqlite.lock import is_in_use
from nextsample.adapters.store.sqlite.reader import open_journal
from nextsample.adapters.store.sqlite.writer import SqliteStore
from nextsample.protocols.store import NewEntry, Transaction, Unavailable
from tests.support.designs import xbar
from tests.support.waiting import until

DAY = 86400


def points(now, numbers):
    return Transaction(now, [NewEntry("c", "point", i, i, 0, b"%-200d" % i) for i in numbers])


def test_retention_bounds_the_file(tmp_path):
    sizes = []
    for day in range(12):
        with closing(SqliteStore(tmp_path)) as store:
            asyncio.run(store.commit(points(day * DAY, range(day * 3000, day * 3000 + 3000))))
            while asyncio.run(store.prune((day - 2) * DAY, day * DAY)):
                pass
        sizes.append(store.path.stat().st_size)
    assert sizes[-1] < 1.1 * sizes[4]
    with open_journal(tmp_path) as journal:
        assert int(next(journal.entries(None, ["point"])).payload) == 9 * 3000


def test_an_entry_after_retention_has_emptied_the_journal_is_found_by_its_time(tmp_path):
    with closing(SqliteStore(tmp_path)) as store:
        asyncio.run(store.commit(points(0, range(9000))))
        while asyncio.run(store.prune(DAY, DAY)):
            pass
    with closing(SqliteStore(tmp_path)) as store:
        asyncio.run(store.commit(points(DAY, [DAY])))
    with open_journal(tmp_path) as journal:
        assert [int(x.payload) for x in journal.entries("c", ["point"], since=DAY)] == [DAY]


def test_the_daemon_applies_retention_and_keeps_state_and_designs(floor):
    spy = floor.client("spc/#")
    daemon = floor.daemon({"c": {"design": xbar()}}, retention="1s").start()
    spy.send("spc/c/sample", "1")
    spy.wait("spc/c/point")
    until(lambda: daemon.journal("point") == [])
    spy.send("spc/c/sample", "2")
    point = spy.wait("spc/c/point", seq=2)
    with open_journal(daemon.store) as journal:
        assert [name for name, *_ in journal.designs()] == [point["design"]]


def test_a_failed_commit_leaves_nothing_and_can_be_repeated(tmp_path):
    transaction = points(0, [1])
    transaction.identities = {7: 0}
    with closing(SqliteStore(tmp_path)) as store:
        with closing(sqlite3.connect(store.path)) as other:
            other.execute("BEGIN IMMEDIATE")
            with pytest.raises(Unavailable, match=r"locked.*another program"):
                asyncio.run(store.commit(transaction))
        assert asyncio.run(store.known([7])) == {}
        asyncio.run(store.commit(transaction))
        with store.journal() as journal:
            assert [entry.id for entry in journal.entries("c", ["point"])] == [1]


def test_a_folder_is_in_use_while_its_store_is_open(tmp_path):
    assert not is_in_use(tmp_path)
    with closing(SqliteStore(tmp_path)):
        assert is_in_use(tmp_path)
    assert not is_in_use(tmp_path)


def test_a_log_without_its_database_is_not_taken_for_a_new_store(tmp_path):
    (tmp_path / "nextsample.db-wal").write_bytes(b"x")
    with pytest.raises(UserError, match="damaged"):
        SqliteStore(tmp_path)
    assert not (tmp_path / "nextsample.db").exists()
