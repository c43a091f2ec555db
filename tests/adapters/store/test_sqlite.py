import sqlite3
from contextlib import closing

import pytest

from nextsample import UserError
from nextsample.adapters.store.sqlite import schema as database
from nextsample.adapters.store.sqlite.reader import open_journal
from nextsample.adapters.store.sqlite.writer import Store, Transaction
from tests.support.designs import xbar
from tests.support.waiting import until

DAY = 86400


@pytest.fixture
def reopen(tmp_path):
    stores = []

    def reopen():
        if stores:
            stores.pop().close()
        stores.append(Store(tmp_path))
        return stores[0]

    yield reopen
    for store in stores:
        store.close()


def points(now, numbers):
    rows = [("ab"[i % 2], "point", float(i), now, b"%d" % i + b" " * 200) for i in numbers]
    return Transaction(now, journal=rows)


def test_entries_come_in_order_across_blocks(reopen, tmp_path):
    reopen().commit(points(0, range(20_000)))
    with open_journal(tmp_path) as journal:

        def read(chart, **options):
            return [int(entry.payload) for entry in journal.entries(chart, ["point"], **options)]

        assert read(None) == list(range(20_000))
        assert read("b", since=8000, until=9001) == list(range(8001, 9001, 2))
        assert read("a", newest_first=True, up_to=17_000) == list(range(16_998, -1, -2))


def test_identities_are_remembered_through_bulk_moves_and_restarts(reopen):
    store = reopen()
    for start in range(0, 70_000, 10_000):
        for identity in range(start, start + 10_000):
            store.duplicates.add(-identity * 7919)
        store.commit(Transaction(0))
    seen = reopen().duplicates
    assert all(-identity * 7919 in seen for identity in range(0, 70_000, 37))
    assert 1 not in seen


def test_a_receipt_needs_the_flag_the_content_and_a_recent_packet_id(reopen):
    store = reopen()
    for count in range(100_000):
        assert not store.duplicates.is_redelivery(count % 65535 + 1, 42, False)
        if count % 5000 == 4999:
            store.commit(Transaction(0))
    receipts, latest = reopen().duplicates, 99_999 % 65535 + 1
    assert receipts.is_redelivery(latest - 20_000, 42, True)
    assert not receipts.is_redelivery(latest + 1, 42, True)
    assert not receipts.is_redelivery(latest - 1, 43, True)
    assert not receipts.is_redelivery(latest - 2, 42, False)
    receipts.forget_receipts()
    assert not receipts.is_redelivery(latest, 42, True)


def test_retention_bounds_the_file(reopen, tmp_path):
    store, sizes = reopen(), []
    for day in range(12):
        store.commit(points(day * DAY, range(day * 3000, day * 3000 + 3000)))
        while store.prune((day - 2) * DAY, day * DAY):
            pass
        store = reopen()
        sizes.append(store.path.stat().st_size)
    assert sizes[-1] < 1.1 * sizes[4]
    with open_journal(tmp_path) as journal:
        assert int(next(journal.entries(None, ["point"])).payload) == 9 * 3000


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


def test_a_migration_is_whole_or_nothing(reopen, tmp_path, monkeypatch):
    store = reopen()
    store.commit(points(0, range(3)))
    store.close()
    later = ["CREATE TABLE added (x);", "CREATE TABLE lost (x); INSERT INTO absent VALUES (1);"]
    monkeypatch.setattr(database, "_MIGRATIONS", database._MIGRATIONS + later)
    monkeypatch.setattr(database, "SCHEMA_VERSION", database.SCHEMA_VERSION + 2)
    with pytest.raises(UserError):
        Store(tmp_path)
    with closing(sqlite3.connect(store.path)) as db:
        tables = {name for (name,) in db.execute("SELECT name FROM sqlite_master")}
        assert ("added" in tables, "lost" in tables) == (True, False)
        assert db.execute("SELECT count(*) FROM journal").fetchone() == (3,)


def test_a_log_without_its_database_is_not_taken_for_a_new_store(tmp_path):
    (tmp_path / "nextsample.db-wal").write_bytes(b"x")
    with pytest.raises(UserError, match="damaged"):
        Store(tmp_path)
    assert not (tmp_path / "nextsample.db").exists()
