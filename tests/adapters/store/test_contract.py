"""What the daemon relies on, for every store."""

import asyncio
import random

import pytest

from nextsample.adapters.store.postgres.writer import PostgresStore
from nextsample.adapters.store.sqlite.writer import SqliteStore
from nextsample.config.store import Database
from nextsample.protocols.store import RECEIPTS_KEPT, ROUTINE, URGENT, NewEntry, Transaction
from tests.support.stand_ins import RemoteStore
from tests.support.waiting import until

DAY = 86400


class Waited:
    """A store whose coroutines are run to their end."""

    def __init__(self, opened, lasts, runner):
        self._opened, self._lasts, self._run = opened, lasts, runner.run
        self._open()

    def _open(self):
        self._store = self._opened()
        if isinstance(self._store, PostgresStore):
            until(lambda: self._run(self._store.take()), "the last owner's lock to go")

    def __getattr__(self, name):
        return lambda *arguments: self._run(getattr(self._store, name)(*arguments))

    def journal(self):
        return self._store.journal()

    def restart(self):
        if self._lasts:
            self._store.close()
            self._open()

    def close(self):
        if self._lasts:
            self._store.close()

    def prune_all(self, before, now):
        while self.prune(before, now):
            pass

    def numbers(self, chart=None, kinds=("point", "alarm"), **options):
        with self.journal() as journal:
            return [int(entry.payload) for entry in journal.entries(chart, kinds, **options)]


@pytest.fixture(params=["file", "memory", "remote", "postgres"])
def store(request, tmp_path):
    opened = {
        "file": lambda: SqliteStore(tmp_path),
        "memory": lambda: SqliteStore(None),
        "remote": RemoteStore,
        "postgres": lambda: PostgresStore(Database(**request.getfixturevalue("store_keys")), "a"),
    }[request.param]
    with asyncio.Runner() as runner:
        yield (store := Waited(opened, request.param in ("file", "postgres"), runner))
        store.close()


def points(numbers):
    return [NewEntry("ab"[i % 2], "point", i, i // 2 + 1, 0, b"%d" % i) for i in numbers]


def alarms(numbers, priority=URGENT):
    return [NewEntry("a", "alarm", i, None, priority, b"%d" % i) for i in numbers]


@pytest.mark.parametrize("size", [63, 64, 65, 200])
def test_a_commit_of_any_size_is_stored_whole_and_in_order(store, size):
    records = {f"c{i}": b"%d" % i for i in range(size)}
    store.commit(Transaction(1, records=dict.fromkeys(records, b"null")))
    store.commit(Transaction(2, points(range(size)), records))
    store.restart()
    assert store.numbers() == list(range(size))
    assert store.records().items() >= {f"c{i}": i for i in range(size)}.items()


def test_records_are_replaced_and_designs_keep_their_first_time(store):
    store.commit(Transaction(1, records={"a": b"1", "b": b"[]"}, designs={"h": b"{}"}))
    store.commit(Transaction(2, records={"a": b"2"}, designs={"h": b"{}"}))
    store.restart()
    assert store.records().items() >= {"a": 2}.items()
    with store.journal() as journal:
        assert journal.records()["b"] == []
        assert list(journal.designs()) == [("h", 1, {})]


def test_entries_come_in_order(store):
    store.commit(Transaction(0, points(range(20_000))))
    assert store.numbers() == list(range(20_000))
    assert store.numbers(kinds=["alarm"]) == []
    assert store.numbers("b", since=8000, until=9001) == list(range(8001, 9001, 2))
    assert store.numbers("a", newest_first=True, up_to=17_000) == list(range(16_998, -1, -2))


def test_a_point_is_found_by_its_seq(store):
    store.commit(Transaction(0, points(range(1000))))
    store.commit(Transaction(9, points(range(1000, 20_000))))
    store.prune_all(5, 9)
    with store.journal() as journal:
        # Chart b's point with seq s is number 2s − 1, and so the entry with the id 2s.
        for seq in (500, 511, 512, 513, 4095, 4096, 9999):
            assert journal.point_after("b", seq) == 2 * (seq + 1)
        assert journal.point_after("b", 3) == 1002
        assert journal.point_after("b", 10_000) is journal.point_after("c", 0) is None


def test_identities_and_the_latest_receipts_are_remembered(store):
    for start in range(0, 130_000, 10_000):
        numbers = list(range(start, start + 10_000))
        store.commit(Transaction(0, identities={-7919 * n: n for n in numbers}, receipts=numbers))
    store.restart()
    asked = {-7919 * n: n for n in range(0, 130_000, 37)}
    assert store.known([1, *asked]) == asked
    assert store.receipts() == list(range(130_000 - RECEIPTS_KEPT, 130_000))


def test_each_output_has_its_position_and_a_new_one_starts_at_the_end(store):
    store.commit(Transaction(0, alarms([1, 2]) + points([3]) + alarms([4], ROUTINE) + alarms([5])))
    store.commit(Transaction(0, positions={("x", URGENT): 0, ("y", URGENT): 2, ("y", ROUTINE): 2}))
    store.restart()
    assert [store.position(name, URGENT) for name in "xyz"] == [(0, 3), (2, 1), (5, 0)]
    assert store.position("y", ROUTINE) == (2, 1)
    assert [entry.payload for entry in store.entries_after(1, URGENT, 9)] == [b"2", b"5"]
    assert [entry.id for entry in store.entries_after(0, URGENT, 2)] == [1, 2]


def test_retention_spares_what_an_output_has_yet_to_deliver(store):
    journal = alarms([1, 2]) + points(range(3, 5000))
    store.commit(Transaction(0, journal, positions={("mqtt", URGENT): 5, ("slow", URGENT): 1}))
    store.commit(Transaction(2 * DAY, points([5000])))
    store.prune_all(DAY, 2 * DAY)
    assert store.numbers() == [2, 5000]


def test_an_emptied_journal_hides_no_later_entry_behind_a_position(store):
    store.commit(Transaction(0, alarms([1, 2, 3]), positions={("mqtt", URGENT): 3}))
    store.prune_all(DAY, DAY)
    assert store.numbers() == []
    store.restart()
    store.commit(Transaction(DAY, alarms([4])))
    position, waiting = store.position("mqtt", URGENT)
    assert (waiting, store.entries_after(position, URGENT, 9)[0].payload) == (1, b"4")


def test_retention_forgets_old_identities_and_keeps_new_ones(store):
    old, new = (
        [sign * 2**power for power in range(first, 63, 2) for sign in (1, -1)] for first in (0, 1)
    )
    indexed = list(range(2**40 + 1, 2**40 + 40_000))  # more than a store keeps at hand
    for now, identities in ((0, old), (0, indexed), (9 * DAY, new)):
        store.commit(Transaction(now, identities=dict.fromkeys(identities, 1)))
    for _ in range(5000):
        store.prune(5 * DAY, 9 * DAY)
    store.restart()
    assert store.known(old + indexed + new).keys() == set(new)


def test_an_identity_has_its_latest_note_and_does_not_outlive_retention(store):
    store.commit(Transaction(10, identities={1: 5, 2: 5}))
    store.commit(Transaction(20, identities={2: 6}))
    store.restart()
    store.prune(11, 20)
    assert store.known([1, 2]) == {2: 6}


def test_no_identity_or_receipt_is_lost_between_restarts(store):
    rng, notes, receipts = random.Random(1), {}, []
    for _ in range(120):
        size = rng.choice([1, 31, 33, 700, 3000])
        again = rng.sample(list(notes), min(len(notes), 3))
        keys = [*again, *(rng.randrange(-(2**63), 2**63) for _ in range(size))]
        new = Transaction(1, identities={key: rng.randrange(2**63) for key in keys})
        new.receipts = [rng.randrange(2**48) for _ in range(rng.choice([0, size]))]
        store.commit(new)
        notes, receipts = notes | new.identities, receipts + new.receipts
        if rng.random() < 0.1:
            store.restart()
    store.restart()
    assert len(notes) > 70_000 and store.known(list(notes)) == notes
    assert store.receipts() == receipts[-RECEIPTS_KEPT:]


def test_a_period_and_rare_kinds_are_found_wherever_they_lie_in_a_long_journal(store):
    late = {3: 25_000, 20_000: 5, 29_999: 9_000}
    for start in range(0, 30_000, 5000):
        entries = [
            NewEntry("a", "point" if i % 7000 else "alarm", late.get(i, i), None, 0, b"%d" % i)
            for i in range(start, start + 5000)
        ]
        store.commit(Transaction(1, entries))
    assert store.numbers("a", since=4, until=7) == [4, 5, 6, 20_000]
    assert store.numbers(since=9000, until=9001) == [9000, 29_999]
    assert store.numbers("a", since=25_000, until=25_001, newest_first=True) == [25_000, 3]
    assert store.numbers("a", ["alarm"]) == [0, 7000, 14_000, 21_000, 28_000]
    assert store.numbers("a", ["alarm"], since=7001, newest_first=True) == [28_000, 21_000, 14_000]


def test_a_chart_can_be_read_backwards_and_between_two_entries(store):
    store.commit(Transaction(1, points(range(10))))
    newest = store.entries_before(None, "a", ["point"], 2)
    older = store.entries_before(newest[-1].id, "a", ["point"], 10)
    assert [int(entry.payload) for entry in newest + older] == [8, 6, 4, 2, 0]
    assert store.numbers("a", after=older[1].id, up_to=newest[1].id) == [4, 6]
