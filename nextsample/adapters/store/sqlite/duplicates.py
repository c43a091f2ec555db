"""The store's memory of what it has taken: readings by identity, messages by receipt.

Identities are hashes, so indexing each at once would write a page for every sample. A commit only
appends them to `recent`; they move into the `seen` index in sorted bulk.
"""

import math
import sqlite3
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from itertools import repeat
from operator import itemgetter

import orjson

from nextsample.adapters.store.packing import pack, slice_of_identities, unpack
from nextsample.adapters.store.sqlite.database import insert
from nextsample.protocols.store import RECEIPTS_KEPT, Transaction

_BULK = 30_000
_MOST_OVERDUE = 3600
"""How long past retention an identity may lie in `recent`, where nothing deletes it."""


class Duplicates:
    def __init__(self, db: sqlite3.Connection) -> None:
        self.receipts: deque[int] = deque(maxlen=RECEIPTS_KEPT)
        self._db = db
        self._recent: dict[int, tuple[int, int, int]] = {}
        """By identity, its row for `seen`: itself, its note, and when it was recorded."""
        self._stored_receipts = self._slice = 0
        self._expired_before = 0.0
        for _, *blobs, recorded in db.execute("SELECT * FROM recent ORDER BY id"):
            identities, receipts, notes = map(unpack, blobs)
            self._add(identities, notes, receipts, recorded)

    def _add(
        self, identities: Collection[int], notes: Iterable[int], receipts: Collection[int], now: int
    ) -> None:
        self._recent.update(zip(identities, zip(identities, notes, repeat(now)), strict=True))
        self.receipts.extend(receipts)
        self._stored_receipts += len(receipts)

    def known(self, identities: Collection[int]) -> dict[int, int]:
        indexed = self._db.execute(
            "SELECT identity, note, recorded FROM json_each(?) CROSS JOIN seen ON identity = value",
            (orjson.dumps(list(identities)).decode(),),
        )
        rows = [*indexed, *filter(None, map(self._recent.get, identities))]
        return {key: note for key, note, recorded in rows if recorded >= self._expired_before}

    @property
    def _is_full(self) -> bool:
        *_, oldest = next(iter(self._recent.values()), (math.inf,))
        is_large = len(self._recent) >= _BULK or self._stored_receipts >= 3 * RECEIPTS_KEPT
        return is_large or oldest < self._expired_before - _MOST_OVERDUE

    def write(self, transaction: Transaction) -> None:
        """Within the caller's transaction. May be repeated until `committed` is called."""
        db, receipts, notes = self._db, transaction.receipts, transaction.identities
        if self._is_full:
            rows = sorted(self._recent.values(), key=itemgetter(0))
            insert(db, "REPLACE INTO seen (identity, note, recorded) VALUES {}", rows)
            db.execute("DELETE FROM recent")
            receipts = [*self.receipts, *receipts]
        if notes or receipts:
            row = (pack(notes), pack(receipts), pack(notes.values()), math.ceil(transaction.now))
            db.execute("INSERT INTO recent VALUES (NULL, ?, ?, ?, ?)", row)

    def committed(self, transaction: Transaction) -> None:
        if self._is_full:
            self._recent, self._stored_receipts = {}, len(self.receipts)
        notes = transaction.identities
        self._add(notes, notes.values(), transaction.receipts, math.ceil(transaction.now))

    def prune(self, before: float) -> None:
        self._expired_before, self._slice = before, self._slice + 1
        self._db.execute(
            "DELETE FROM seen WHERE identity BETWEEN ? AND ? AND recorded < ?",
            (*slice_of_identities(self._slice), before),
        )

    def rows(self) -> Iterator[tuple[int, int, int]]:
        """Each identity once, with its time and its note."""
        indexed = self._db.execute("SELECT identity, recorded, note FROM seen")
        yield from (row for row in indexed if row[0] not in self._recent)
        yield from ((key, recorded, note) for key, note, recorded in self._recent.values())
