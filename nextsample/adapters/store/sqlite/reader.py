"""Reading a store, also while its daemon runs."""

import math
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from nextsample.adapters.store.sqlite import schema as database
from nextsample.adapters.store.sqlite.schema import BLOCK_BITS
from nextsample.errors import UserError


class Entry(NamedTuple):
    id: int
    kind: str
    payload: bytes
    """JSON, as it was published."""


def read_records(db: sqlite3.Connection, path: Path) -> dict[str, Any]:
    try:
        return {key: orjson.loads(value) for key, value in db.execute("SELECT * FROM records")}
    except orjson.JSONDecodeError:
        raise database.DamagedStore(path, "a chart's state is unreadable") from None
    except sqlite3.Error as error:
        raise database.explained(path, error) from None


class Journal:
    def __init__(self, db: sqlite3.Connection, path: Path) -> None:
        self._db = db
        self._path = path

    def records(self) -> dict[str, Any]:
        return read_records(self._db, self._path)

    def designs(self) -> Iterator[tuple[str, float, Any]]:
        """Every design that was ever in force: its hash, since when, and its keys."""
        for name, since, design in self._db.execute("SELECT * FROM designs ORDER BY rowid"):
            yield name, since, orjson.loads(design)

    def last_id(self) -> int:
        return int(self._db.execute("SELECT coalesce(max(id), 0) FROM journal").fetchone()[0])

    def entries(
        self,
        chart: str | None,
        kinds: Sequence[str],
        *,
        since: float = -math.inf,
        until: float = math.inf,
        up_to: int | None = None,
        newest_first: bool = False,
    ) -> Iterator[Entry]:
        """In the order of the journal, with `since` ≤ time < `until`.

        Each block is read on its own, so a slow consumer does not keep the daemon's log growing.
        """
        last = self.last_id() if up_to is None else up_to
        (first,) = self._db.execute("SELECT coalesce(min(id), 0) FROM journal").fetchone()
        blocks = range(first >> BLOCK_BITS, (last >> BLOCK_BITS) + 1)
        charts = () if chart is None else (chart,)
        query = (
            "SELECT id, kind, payload FROM journal INDEXED BY journal_by_block "
            f"WHERE id >> {BLOCK_BITS} = ? {'AND chart = ?' * len(charts)} "
            f"AND kind IN ({', '.join('?' * len(kinds))}) AND time >= ? AND time < ? AND +id <= ?"
        )
        for block in reversed(blocks) if newest_first else blocks:
            rows = self._db.execute(query, (block, *charts, *kinds, since, until, last)).fetchall()
            yield from map(Entry._make, sorted(rows, reverse=newest_first))

    def back_up(self, target: Path) -> None:
        """A consistent, checked copy, which appears under its name only once it is whole."""
        draft = target.with_name(target.name + ".partial")
        try:
            draft.unlink(missing_ok=True)
            with closing(sqlite3.connect(draft)) as copy:
                self._db.backup(copy)
                database.check_whole(copy, self._path)
                copy.execute("PRAGMA journal_mode = DELETE")
            database.move_into_place(draft, target)
        except (sqlite3.Error, OSError) as error:
            if isinstance(error, sqlite3.Error) and database.is_damage(error):
                raise
            raise UserError(f"{target} cannot be written ({error}): check the folder") from None
        finally:
            if draft.exists():
                draft.unlink()


@contextmanager
def open_journal(folder: Path) -> Iterator[Journal]:
    path = folder / database.FILE_NAME
    try:
        with closing(database.open_to_read(path)) as db:
            yield Journal(db, path)
    except (sqlite3.Error, PermissionError) as error:
        raise database.explained(path, error) from None
