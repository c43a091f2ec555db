"""The daemon's side of the store. No call lets the event loop run: the disk is local."""

import sqlite3
from collections.abc import Callable, Collection, Container, Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import islice
from pathlib import Path
from typing import Any

from nextsample.adapters.store.sqlite import database
from nextsample.adapters.store.sqlite.database import explaining
from nextsample.adapters.store.sqlite.duplicates import Duplicates
from nextsample.adapters.store.sqlite.lock import lock
from nextsample.adapters.store.sqlite.migrations import BLOCK_BITS, note_full_blocks
from nextsample.adapters.store.sqlite.reader import SqliteJournal, open_journal
from nextsample.protocols.store import Entry, Journal, Transaction

_PRUNED_AT_ONCE, _LARGE_COMMIT = 2000, 200
_BEYOND = "FROM journal WHERE priority > 0 AND priority = ? AND id > ?"
_SET = "ON CONFLICT (key) DO UPDATE SET value = excluded.value"


class SqliteStore:
    """Without a folder it keeps nothing: it lives in memory, and spills into a temporary file."""

    def __init__(
        self, folder: Path | None, on_upgrade: Callable[[Path], None] = lambda copy: None
    ) -> None:
        self.path = (folder or Path()) / database.FILE_NAME
        self._is_backlog: bool | None = None
        with explaining(self.path):
            self._lock = lock(folder) if folder else None
            if folder:
                self._db = database.open_to_write(self.path, on_upgrade)
            else:
                self._db = sqlite3.connect("", isolation_level=None)
                database.migrate(self._db)
            self._duplicates = Duplicates(self._db)
            self._reader = SqliteJournal(self._db, self.path)
            # Retention may have emptied the journal. An id behind a position would not be sent,
            # and one in a block that is noted as full would not be found.
            (furthest,) = self._db.execute(
                "SELECT max(id) FROM (SELECT id FROM positions "
                f"UNION SELECT (max(id) + 1) << {BLOCK_BITS} FROM blocks)"
            ).fetchone()
            self._last_id: int = max(furthest, self._reader.last_id())

    async def records(self, without: Container[str] = ()) -> dict[str, Any]:
        with explaining(self.path):
            return self._reader.records(without)

    async def receipts(self) -> list[int]:
        return list(self._duplicates.receipts)

    async def known(self, identities: Collection[int]) -> dict[int, int]:
        with explaining(self.path):
            return self._duplicates.known(identities)

    async def commit(self, transaction: Transaction) -> None:
        db, now = self._db, transaction.now
        journal = [(i, now, *new) for i, new in enumerate(transaction.journal, self._last_id + 1)]
        with explaining(self.path, "write to"), db:
            self._space_checkpoints(is_backlog=len(journal) >= _LARGE_COMMIT)
            db.execute("BEGIN")
            for statement, rows in (
                (
                    "INSERT INTO journal (id, recorded, chart, kind, time, seq, priority, payload) "
                    "VALUES {}",
                    journal,
                ),
                ("INSERT INTO records VALUES {} " + _SET, [*transaction.records.items()]),
                (
                    "INSERT OR IGNORE INTO designs VALUES {}",
                    [(name, now, design) for name, design in transaction.designs.items()],
                ),
                (
                    "REPLACE INTO positions VALUES {}",
                    [(*key, position) for key, position in transaction.positions.items()],
                ),
            ):
                database.insert(db, statement, rows)
            self._duplicates.write(transaction)
            if (self._last_id + len(journal)) >> BLOCK_BITS > self._last_id >> BLOCK_BITS:
                note_full_blocks(db)
        self._duplicates.committed(transaction)
        self._last_id += len(journal)

    def _space_checkpoints(self, is_backlog: bool) -> None:
        """Frequent ones are short pauses, and rare ones write less.

        They stay on this connection. Before SQLite 3.51.3, one on another can lose a commit.
        """
        if is_backlog != self._is_backlog:
            self._db.execute(f"PRAGMA wal_autocheckpoint = {16_000 if is_backlog else 2000}")
            self._is_backlog = is_backlog

    async def position(self, output: str, priority: int) -> tuple[int, int]:
        with explaining(self.path):
            (position,) = self._db.execute(
                "SELECT id FROM positions WHERE output = ? AND priority = ?", (output, priority)
            ).fetchone() or (self._last_id,)
            beyond = self._db.execute(f"SELECT count(*) {_BEYOND}", (priority, position))
            return position, beyond.fetchone()[0]

    async def entries_after(self, position: int, priority: int, most: int) -> list[Entry]:
        query = f"SELECT id, chart, kind, payload {_BEYOND} ORDER BY id LIMIT ?"
        with explaining(self.path):
            return list(map(Entry._make, self._db.execute(query, (priority, position, most))))

    async def entries_before(
        self, before: int | None, chart: str, kinds: Sequence[str], most: int
    ) -> list[Entry]:
        up_to = None if before is None else before - 1
        with explaining(self.path):
            entries = self._reader.entries(chart, kinds, up_to=up_to, newest_first=True)
            return list(islice(entries, most))

    async def prune(self, before: float, now: float) -> bool:
        with explaining(self.path):
            self._duplicates.prune(before)
            deleted = self._db.execute(
                "DELETE FROM journal WHERE recorded < ? AND id IN "
                "(SELECT id FROM journal AS j WHERE recorded <= ? AND (priority = 0 OR NOT EXISTS "
                "(SELECT 1 FROM positions AS p WHERE p.priority = j.priority AND p.id < j.id)) "
                "ORDER BY id LIMIT ?)",
                (before, now, _PRUNED_AT_ONCE),
            )
        return deleted.rowcount == _PRUNED_AT_ONCE

    def size(self) -> int:
        files = (self.path, self.path.with_name(self.path.name + "-wal"))
        return sum(file.stat().st_size for file in files if file.exists())

    def journal(self) -> AbstractContextManager[Journal]:
        return open_journal(self.path.parent) if self._lock else nullcontext(self._reader)

    def close(self) -> None:
        self._db.close()
        if self._lock:
            self._lock.release()
