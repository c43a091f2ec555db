"""The daemon's side of the store. All that one turn changes is one transaction."""

import sqlite3
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from nextsample.adapters.store.sqlite import schema as database
from nextsample.adapters.store.sqlite.duplicates import Duplicates
from nextsample.adapters.store.sqlite.reader import read_records

_PRUNED_AT_ONCE = 2000
_STRIKE = "DELETE FROM outbox WHERE urgent = ? AND id = ?"


class Letter(NamedTuple):
    """A row of the outbox. It stays there until the broker has confirmed it."""

    urgent: bool
    id: int
    topic: str
    payload: bytes | bytearray
    retain: bool


@dataclass
class Transaction:
    now: float
    journal: list[tuple[str, str, float, float, bytearray]] = field(default_factory=list)
    records: list[tuple[str, bytearray]] = field(default_factory=list)
    designs: list[tuple[str, float, bytearray]] = field(default_factory=list)
    outbox: list[Letter] = field(default_factory=list)
    confirmed: list[tuple[bool, int]] = field(default_factory=list)


class Store:
    def __init__(self, folder: Path) -> None:
        self.path = folder / database.FILE_NAME
        try:
            self._lock = database.lock(folder)
            self._db = database.open_to_write(self.path)
            self.duplicates = Duplicates(self._db)
            self.unsent, last = self._db.execute("SELECT count(*), max(id) FROM outbox").fetchone()
        except (sqlite3.Error, OSError) as error:
            raise database.explained(self.path, error) from None
        self._last_letter: int = last or 0

    def records(self) -> dict[str, Any]:
        return read_records(self._db, self.path)

    def letter(self, urgent: bool, topic: str, payload: bytearray, retain: bool = False) -> Letter:
        self._last_letter += 1
        return Letter(urgent, self._last_letter, topic, payload, retain)

    def letters(self, urgent: bool, after: int, most: int) -> list[Letter]:
        rows = self._db.execute(
            "SELECT * FROM outbox WHERE urgent = ? AND id > ? ORDER BY id LIMIT ?",
            (urgent, after, most),
        )
        return list(map(Letter._make, rows))

    def begin(self) -> None:
        """Look-ups for duplicates are much cheaper inside the transaction than each in its own."""
        if not self._db.in_transaction:
            self._db.execute("BEGIN")

    def commit(self, change: Transaction) -> None:
        """Raises `sqlite3.Error` with nothing written, after which it may be tried again."""
        db = self._db
        try:
            self.begin()
            for statement, rows in (
                ("INSERT INTO journal VALUES (NULL, ?, ?, ?, ?, ?)", change.journal),
                (
                    "INSERT INTO records VALUES (?, ?) "
                    "ON CONFLICT (key) DO UPDATE SET value = excluded.value",
                    change.records,
                ),
                ("INSERT OR IGNORE INTO designs VALUES (?, ?, ?)", change.designs),
                ("INSERT INTO outbox VALUES (?, ?, ?, ?, ?)", change.outbox),
            ):
                if rows:
                    db.executemany(statement, rows)
            struck = db.executemany(_STRIKE, change.confirmed).rowcount if change.confirmed else 0
            self.duplicates.write(change.now)
            db.execute("COMMIT")
        except sqlite3.Error:
            self.roll_back()
            raise
        self.duplicates.committed()
        self.unsent += len(change.outbox) - struck

    def roll_back(self) -> None:
        with suppress(sqlite3.Error):
            self._db.rollback()

    def prune(self, before: float, now: float) -> bool:
        """Delete some of what was recorded before a time. Returns whether there is more."""
        deleted = self._db.execute(
            "DELETE FROM journal WHERE recorded < ? AND id IN "
            "(SELECT id FROM journal WHERE recorded <= ? ORDER BY id LIMIT ?)",
            (before, now, _PRUNED_AT_ONCE),
        )
        self.duplicates.prune(before)
        return deleted.rowcount == _PRUNED_AT_ONCE

    def size(self) -> int:
        files = (self.path, self.path.with_name(self.path.name + "-wal"))
        return sum(file.stat().st_size for file in files if file.exists())

    def close(self) -> None:
        self._db.close()
        self._lock.close()
