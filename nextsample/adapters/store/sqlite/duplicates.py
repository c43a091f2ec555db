"""The store's memory of what it has taken: readings by identity, messages by receipt.

Identities are hashes, so indexing each at once would write a page for every sample, and indexing
many at once would be a pause that grows with the store. A commit appends them to `recent`, and for
every 32 it moves those of the next of 1,024 slices into the `seen` index, where they lie together.

In `recent` and `receipts` a row's id counts all that was appended up to it. So it also tells whose
turn it is, and which rows have been through a whole round.
"""

import math
import sqlite3
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from itertools import chain

import orjson

from nextsample.adapters.store.packing import pack, slice_of_identities, unpack
from nextsample.adapters.store.sqlite.database import insert
from nextsample.protocols.store import RECEIPTS_KEPT, Transaction

_SLICES, _SLICE_BITS, _STEP = 1024, 54, 32

_Slice = dict[int, tuple[int, int, int]]
"""By identity, its row for `seen`: itself, its note, and when it was recorded."""


class Duplicates:
    def __init__(self, db: sqlite3.Connection) -> None:
        self.receipts: deque[int] = deque(maxlen=RECEIPTS_KEPT)
        self._db = db
        self._recent: list[_Slice] = [{} for _ in range(_SLICES)]
        self._identity_count = self._receipt_count = self._pruned = 0
        self._expired_before = 0.0
        for count, identities, notes, recorded in db.execute("SELECT * FROM recent ORDER BY id"):
            self._add(zip(unpack(identities), unpack(notes), strict=True), recorded)
            self._identity_count = count
        for count, receipts in db.execute("SELECT * FROM receipts ORDER BY id"):
            self.receipts.extend(unpack(receipts))
            self._receipt_count = count

    def _add(self, notes: Iterable[tuple[int, int]], recorded: int) -> None:
        for key, note in notes:
            self._recent[key >> _SLICE_BITS][key] = key, note, recorded

    def known(self, identities: Collection[int]) -> dict[int, int]:
        indexed = self._db.execute(
            "SELECT identity, note, recorded FROM json_each(?) CROSS JOIN seen ON identity = value",
            (orjson.dumps(list(identities)).decode(),),
        )
        recent = [self._recent[key >> _SLICE_BITS].get(key) for key in identities]
        rows = [*indexed, *filter(None, recent)]
        return {key: note for key, note, recorded in rows if recorded >= self._expired_before}

    def _due(self, added: int) -> list[_Slice]:
        steps = range(self._identity_count // _STEP, (self._identity_count + added) // _STEP)
        return [self._recent[step % _SLICES] for step in steps[:_SLICES]]

    def write(self, transaction: Transaction) -> None:
        """Within the caller's transaction. May be repeated until `committed` is called."""
        db, receipts, notes = self._db, transaction.receipts, transaction.identities
        if notes:
            count = self._identity_count + len(notes)
            row = count, pack(notes), pack(notes.values()), math.ceil(transaction.now)
            db.execute("INSERT INTO recent VALUES (?, ?, ?, ?)", row)
            if due := self._due(len(notes)):
                rows = [row for each in due for row in sorted(each.values())]
                insert(db, "REPLACE INTO seen (identity, note, recorded) VALUES {}", rows)
                db.execute("DELETE FROM recent WHERE id <= ?", (count - _SLICES * _STEP,))
        if receipts:
            count = self._receipt_count + len(receipts)
            db.execute("INSERT INTO receipts VALUES (?, ?)", (count, pack(receipts)))
            if count // _STEP > self._receipt_count // _STEP:
                db.execute("DELETE FROM receipts WHERE id <= ?", (count - RECEIPTS_KEPT,))

    def committed(self, transaction: Transaction) -> None:
        for each in self._due(len(transaction.identities)):
            each.clear()
        self._add(transaction.identities.items(), math.ceil(transaction.now))
        self._identity_count += len(transaction.identities)
        self.receipts.extend(transaction.receipts)
        self._receipt_count += len(transaction.receipts)

    def prune(self, before: float) -> None:
        self._expired_before, self._pruned = before, self._pruned + 1
        self._db.execute(
            "DELETE FROM seen WHERE identity BETWEEN ? AND ? AND recorded < ?",
            (*slice_of_identities(self._pruned), before),
        )
        self._db.execute(
            "DELETE FROM recent WHERE id < (SELECT min(id) FROM recent) + ? AND recorded < ?",
            (_STEP, before),
        )

    def rows(self) -> Iterator[tuple[int, int, int]]:
        """Each identity once, with its time and its note."""
        indexed = self._db.execute("SELECT identity, recorded, note FROM seen")
        yield from (row for row in indexed if row[0] not in self._recent[row[0] >> _SLICE_BITS])
        recent = chain.from_iterable(each.values() for each in self._recent)
        yield from ((key, recorded, note) for key, note, recorded in recent)
