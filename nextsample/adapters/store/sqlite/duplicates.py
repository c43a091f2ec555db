"""The store's memory of what it has taken: readings by identity, messages by packet id.

Identities are hashes, so indexing each at once would write a page for every sample. A commit only
appends them to `recent`; they move into the `seen` index in sorted bulk.
"""

import sqlite3
import struct
from collections.abc import Iterable, Sequence

import orjson

_BULK = 30_000
_RECEIPTS = 30_000
"""Under half of the 65,535 packet ids, so that a receipt is gone before its id comes round."""
_PRUNE_SLICES = 4096


def _pack(numbers: Sequence[int]) -> bytes:
    return struct.pack(f"<{len(numbers)}q", *numbers)


def _unpack(blob: bytes) -> tuple[int, ...]:
    return struct.unpack(f"<{len(blob) // 8}q", blob)


class Duplicates:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._lookup = db.cursor().execute
        self._recent: set[int] = set()
        self._unindexed: set[int] = set()
        self._new: list[int] = []
        self._receipts: dict[int, int] = {}
        """By packet id: how many came before it, above the 32 bits of its checksum."""
        self._received = 0
        self._new_receipts: list[int] = []
        self._rewrite = False
        self._slice = 0
        for identities, receipts in db.execute(
            "SELECT identities, receipts FROM recent ORDER BY id"
        ):
            self._recent.update(_unpack(identities))
            for receipt in _unpack(receipts):
                self.is_redelivery(receipt >> 32, receipt & 0xFFFFFFFF, False)
        self._new_receipts.clear()
        self._stored = self._received

    def __contains__(self, identity: int, /) -> bool:
        return identity in self._recent or (
            identity not in self._unindexed
            and self._lookup("SELECT 1 FROM seen WHERE identity = ?", (identity,)).fetchone()
            is not None
        )

    def look_up(self, identities: Iterable[int]) -> None:
        """Answer in advance, with one query, for identities that are about to be asked for."""
        self._unindexed = set(identities)
        found = self._lookup(
            "SELECT identity FROM seen WHERE identity IN (SELECT value FROM json_each(?))",
            (orjson.dumps(list(self._unindexed)).decode(),),
        )
        self._unindexed.difference_update(identity for (identity,) in found.fetchall())

    def add(self, identity: int, /) -> None:
        self._recent.add(identity)
        self._new.append(identity)

    def is_redelivery(self, packet_id: int, checksum: int, dup: bool) -> bool:
        """Whether the broker is sending a message again that was taken. If not, note it."""
        if dup:
            receipt = self._receipts.get(packet_id)
            if (
                receipt is not None
                and receipt & 0xFFFFFFFF == checksum
                and self._received - (receipt >> 32) <= _RECEIPTS
            ):
                return True
        self._receipts[packet_id] = self._received << 32 | checksum
        self._received += 1
        self._new_receipts.append(packet_id << 32 | checksum)
        return False

    def forget_receipts(self) -> None:
        """A new session numbers its packets afresh."""
        self._rewrite = self._rewrite or bool(self._receipts)
        self._receipts.clear()
        self._new_receipts.clear()

    @property
    def unsaved(self) -> bool:
        return bool(self._new or self._new_receipts or self._rewrite)

    def write(self, now: float) -> None:
        """Within the caller's transaction. May be repeated until `committed` is called."""
        db = self._db
        if len(self._recent) >= _BULK or self._stored >= 3 * _RECEIPTS:
            self._rewrite = True
        identities, receipts = self._new, self._new_receipts
        if self._rewrite:
            hour = int(now // 3600)
            db.executemany(
                f"INSERT OR IGNORE INTO seen VALUES (?, {hour})", zip(sorted(self._recent))
            )
            db.execute("DELETE FROM recent")
            newest = sorted(self._receipts, key=self._receipts.__getitem__)[-_RECEIPTS:]
            identities, receipts = [], [i << 32 | self._receipts[i] & 0xFFFFFFFF for i in newest]
        if identities or receipts:
            db.execute(
                "INSERT INTO recent VALUES (NULL, ?, ?)", (_pack(identities), _pack(receipts))
            )

    def committed(self) -> None:
        self._stored += len(self._new_receipts)
        if self._rewrite:
            self._rewrite = False
            self._recent.clear()
            self._unindexed.clear()
            self._stored = min(len(self._receipts), _RECEIPTS)
        self._new.clear()
        self._new_receipts.clear()

    def prune(self, before: float) -> None:
        """One slice of the index each call, so that no call takes long."""
        width = 2**64 // _PRUNE_SLICES
        low = -(2**63) + self._slice * width
        self._slice = (self._slice + 1) % _PRUNE_SLICES
        self._db.execute(
            "DELETE FROM seen WHERE identity BETWEEN ? AND ? AND hour < ?",
            (low, low + width - 1, int(before // 3600)),
        )


class ScratchSeen:
    """For a replay: remembers any number of identities in constant memory, and keeps none."""

    def __init__(self) -> None:
        self._db = sqlite3.connect("")
        self._db.execute("CREATE TABLE seen (identity INTEGER PRIMARY KEY)")

    def __contains__(self, identity: int, /) -> bool:
        found = self._db.execute("SELECT 1 FROM seen WHERE identity = ?", (identity,))
        return found.fetchone() is not None

    def add(self, identity: int, /) -> None:
        self._db.execute("INSERT INTO seen VALUES (?)", (identity,))
