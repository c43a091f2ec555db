"""Reading a store, also while its daemon runs."""

import math
import sqlite3
from collections.abc import Container, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import orjson

from nextsample.adapters.store.sqlite import database
from nextsample.adapters.store.sqlite.migrations import BLOCK_BITS, RARE_KINDS, SEQ_STEP
from nextsample.monitor.records import chart_of
from nextsample.protocols.store import Entry

_IN_BLOCK = f"FROM journal INDEXED BY journal_by_block WHERE id >> {BLOCK_BITS} = ?"


def _places(values: Sequence[str]) -> str:
    return ", ".join("?" * len(values))


class SqliteJournal:
    def __init__(self, db: sqlite3.Connection, path: Path) -> None:
        self._db = db
        self._path = path
        self._is_outdated = database.is_outdated(db)

    def records(self, without: Container[str] = ()) -> dict[str, Any]:
        try:
            rows = self._db.execute("SELECT * FROM records")
            return {key: orjson.loads(value) for key, value in rows if chart_of(key) not in without}
        except orjson.JSONDecodeError:
            raise database.damaged(self._path, "a chart's state is unreadable") from None

    def designs(self) -> Iterator[tuple[str, float, Any]]:
        for name, since, design in self._db.execute("SELECT * FROM designs ORDER BY rowid"):
            yield name, since, orjson.loads(design)

    def last_id(self) -> int:
        return int(self._db.execute("SELECT coalesce(max(id), 0) FROM journal").fetchone()[0])

    def _blocks(self, first: int | None, last: int) -> range:
        if first is None:
            (first,) = self._db.execute("SELECT coalesce(min(id), 0) FROM journal").fetchone()
        return range(first >> BLOCK_BITS, (last >> BLOCK_BITS) + 1)

    def _narrowed(
        self, blocks: range, chart: str | None, kinds: Sequence[str], since: float, until: float
    ) -> Sequence[int]:
        """Without those that are known to hold no such entry."""
        if self._is_outdated:
            return blocks
        if chart is not None and set(kinds).issubset(RARE_KINDS):
            rows = self._db.execute(
                f"SELECT DISTINCT id >> {BLOCK_BITS} FROM journal INDEXED BY journal_by_kind WHERE "
                f"kind IN {RARE_KINDS} AND chart = ? AND kind IN ({_places(kinds)}) "
                "AND id >= ? AND id < ?",
                (chart, *kinds, blocks.start << BLOCK_BITS, blocks.stop << BLOCK_BITS),
            )
            return sorted(block for (block,) in rows)
        if (since, until) == (-math.inf, math.inf):
            return blocks
        (full,) = self._db.execute("SELECT max(id) FROM blocks").fetchone()
        unnoted = blocks if full is None else range(max(blocks.start, full + 1), blocks.stop)
        rows = self._db.execute(
            "SELECT id FROM blocks WHERE latest >= ? AND earliest < ? AND id >= ? AND id < ?",
            (since, until, blocks.start, min(blocks.stop, unnoted.start)),
        )
        return [*sorted(block for (block,) in rows), *unnoted]

    def point_after(self, chart: str, seq: int) -> int | None:
        (start,) = self._db.execute(
            f"SELECT id FROM journal WHERE seq % {SEQ_STEP} = 0 AND chart = ? AND seq <= ? "
            "ORDER BY seq DESC LIMIT 1",
            (chart, seq),
        ).fetchone() or (None,)
        query = f"SELECT id {_IN_BLOCK} AND chart = ? AND kind = 'point' AND seq > ? LIMIT 1"
        for block in self._blocks(start, self.last_id()):
            for (found,) in self._db.execute(query, (block, chart, seq)).fetchall():
                return int(found)
        return None

    def entries(
        self,
        chart: str | None,
        kinds: Sequence[str],
        *,
        since: float = -math.inf,
        until: float = math.inf,
        after: int | None = None,
        up_to: int | None = None,
        newest_first: bool = False,
    ) -> Iterator[Entry]:
        """Each block is read on its own, so a slow consumer does not keep the log growing."""
        last = self.last_id() if up_to is None else up_to
        blocks = self._narrowed(self._blocks(after, last), chart, kinds, since, until)
        charts = () if chart is None else (chart,)
        query = (
            f"SELECT id, chart, kind, payload {_IN_BLOCK} {'AND chart = ?' * len(charts)} "
            f"AND kind IN ({_places(kinds)}) AND time >= ? AND time < ? "
            "AND +id BETWEEN ? AND ?"
        )
        bounds = since, until, -math.inf if after is None else after + 1, last
        for block in reversed(blocks) if newest_first else blocks:
            rows = self._db.execute(query, (block, *charts, *kinds, *bounds)).fetchall()
            yield from map(Entry._make, sorted(rows, reverse=newest_first))

    def back_up(self, target: Path) -> None:
        database.back_up(self._db, self._path, target)


@contextmanager
def open_journal(folder: Path) -> Iterator[SqliteJournal]:
    path = folder / database.FILE_NAME
    with database.explaining(path), closing(database.open_to_read(path)) as db:
        yield SqliteJournal(db, path)
