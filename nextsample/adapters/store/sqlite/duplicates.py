"""The store's memory of what it has taken: readings by identity, messages by receipt.

Identities are hashes, so indexing each at once would write a page for every sample. A commit only
appends them to `recent`; they move into the `seen` index in sorted bulk.
"""

import sqlite3
import struct
from collections import deque
from collections.abc import Collection

import orjson

from nextsample.protocols.store import RECEIPTS_KEPT, Transaction

_BULK = 30_000
_PRUNE_SLICES = 4096


def _pack(numbers: Collection[int]) -> bytes:
    return struct.pack(f"<{len(numbers)}q", *numbers)


def _unpack(blob: bytes) -> tuple[int, ...]:
    return struct.unpack(f"<{len(blob) // 8}q", blob)


class Duplicates:
    def __init__(self, db: sqlite3.Connection) -> None:
        self.receipts: deque[int] = deque(maxlen=RECEIPTS_KEPT)
        self._db = db
        self._recent: set[int] = set()
        self._stored_receipts = self._slice = 0
        for _, identities, receipts in db.execute("SELECT * FROM recent ORDER BY id"):
            self._add(_unpack(identities), _unpack(receipts))

    def _add(self, identities: Collection[int], receipts: Collection[int]) -> None:
        self._recent.update(identities)
        self.receipts.extend(receipts)
        self._stored_receipts += len(receipts)

    def known(self, identities: Collection[int]) -> set[int]:
        indexed = self._db.execute(
            "SELECT identity FROM json_each(?) CROSS JOIN seen ON identity = value",
            (orjson.dumps(list(identities)).decode(),),
        )
        return self._recent.intersection(identities) | {identity for (identity,) in indexed}

    @property
    def _is_full(self) -> bool:
        return len(self._recent) >= _BULK or self._stored_receipts >= 3 * RECEIPTS_KEPT

    def write(self, transaction: Transaction) -> None:
        """Within the caller's transaction. May be repeated until `committed` is called."""
        db, receipts = self._db, transaction.receipts
        if self._is_full:
            insert = f"INSERT OR IGNORE INTO seen VALUES (?, {int(transaction.now // 3600)})"
            db.executemany(insert, zip(sorted(self._recent)))
            db.execute("DELETE FROM recent")
            receipts = [*self.receipts, *receipts]
        if transaction.identities or receipts:
            row = (_pack(transaction.identities), _pack(receipts))
            db.execute("INSERT INTO recent VALUES (NULL, ?, ?)", row)

    def committed(self, transaction: Transaction) -> None:
        if self._is_full:
            self._recent, self._stored_receipts = set(), len(self.receipts)
        self._add(transaction.identities, transaction.receipts)

    def prune(self, before: float) -> None:
        """One slice of the index each call, so that no call takes long."""
        width = 2**64 // _PRUNE_SLICES
        low = -(2**63) + self._slice * width
        self._slice = (self._slice + 1) % _PRUNE_SLICES
        self._db.execute(
            "DELETE FROM seen WHERE identity BETWEEN ? AND ? AND hour < ?",
            (low, low + width - 1, int(before // 3600)),
        )
