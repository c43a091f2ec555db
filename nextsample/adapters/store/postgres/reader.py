"""Reading the whole plant's journal, from any machine."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import orjson

from nextsample.adapters.store.postgres import records, transfer
from nextsample.adapters.store.postgres.client import Client
from nextsample.adapters.store.postgres.schema import SEQ_STEP
from nextsample.config.store import Database
from nextsample.protocols.store import Entry

_FIRST_PAGE, _LARGEST_PAGE = 128, 8192
_NO_ID = 2**62


def entries_in(rows: list[Any]) -> list[Entry]:
    return [Entry(number, chart, kind, text.encode()) for number, chart, kind, text in rows]


def page(
    rows: records.Rows,
    chart: str | None,
    kinds: Sequence[str],
    times: tuple[float, float],
    ids: tuple[int | None, int | None],
    newest_first: bool,
    most: int,
) -> list[Entry]:
    """Between the two ids, without them. A chart's kinds are each read along their index."""
    number, limit = "id" if chart is None else "id + 0", f"{'DESC' * newest_first} LIMIT {most:d}"
    query = (
        "SELECT id, chart, kind, payload FROM journal WHERE time >= %s AND time < %s "
        f"AND {number} > %s AND {number} < %s AND {{}} ORDER BY {number} {limit}"
    )
    bounds = *times, -_NO_ID if ids[0] is None else ids[0], _NO_ID if ids[1] is None else ids[1]
    if chart is None:
        return entries_in(rows(query.format("kind = ANY(%s)"), *bounds, list(kinds)))
    own = query.format("chart = %s AND kind = wanted")
    query = (
        f"SELECT e.* FROM unnest(%s::text[]) AS wanted, LATERAL ({own}) AS e ORDER BY id {limit}"
    )
    return entries_in(rows(query, list(kinds), *bounds, chart))


class PostgresJournal:
    def __init__(self, client: Client) -> None:
        self._client, self._rows = client, client.fresh_rows

    def records(self) -> dict[str, Any]:
        return records.read(self._rows)

    def designs(self) -> Iterator[tuple[str, float, Any]]:
        for name, since, design in self._rows(
            "SELECT hash, since, design FROM designs ORDER BY place"
        ):
            yield name, since, orjson.loads(design)

    def last_id(self) -> int:
        return int(self._rows("SELECT coalesce(max(id), 0) FROM journal")[0][0])

    def point_after(self, chart: str, seq: int) -> int | None:
        ((found,),) = self._rows(
            "SELECT (SELECT id FROM journal WHERE (chart, kind) = (%s, 'point') AND seq + 0 > %s "
            f"AND id + 0 >= coalesce((SELECT id FROM journal WHERE seq %% {SEQ_STEP} = 0 AND chart "
            f"= %s AND seq <= %s ORDER BY seq DESC LIMIT 1), -{_NO_ID}) ORDER BY id + 0 LIMIT 1)",
            *(chart, seq, chart, seq),
        )
        return None if found is None else int(found)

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
        """Each page is read on its own, so a slow consumer holds back no vacuum."""
        before, most = (self.last_id() if up_to is None else up_to) + 1, _FIRST_PAGE
        while True:
            ids = after, before
            entries = page(self._rows, chart, kinds, (since, until), ids, newest_first, most)
            yield from entries
            if len(entries) < most:
                return
            after, before = (after, entries[-1].id) if newest_first else (entries[-1].id, before)
            most = min(4 * most, _LARGEST_PAGE)

    def back_up(self, target: Path) -> None:
        transfer.back_up(self._client, target)


def size(client: Client) -> int:
    ((total,),) = client.fresh_rows(
        "SELECT sum(pg_total_relation_size(oid)) FROM pg_class "
        "WHERE relnamespace = 'nextsample'::regnamespace AND relkind = 'r'"
    )
    return int(total)


@contextmanager
def open_journal(database: Database) -> Iterator[PostgresJournal]:
    with closing(Client(database)) as client:
        client.connect()
        yield PostgresJournal(client)
