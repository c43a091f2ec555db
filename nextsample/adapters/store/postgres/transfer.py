"""Filling an empty database from a SQLite store, and writing one as a backup."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import orjson

from nextsample.adapters.store.contents import COLUMNS, Contents, Row, Tally
from nextsample.adapters.store.postgres import records, registry
from nextsample.adapters.store.postgres.client import Client
from nextsample.adapters.store.postgres.schema import Connection
from nextsample.adapters.store.sqlite.transfer import write_store
from nextsample.config.shards import MAIN
from nextsample.errors import UserError
from nextsample.monitor.records import chart_of
from nextsample.protocols.store import RECEIPTS_KEPT

_JSON_AT = {"records": 1, "designs": 2, "journal": 5}
"""The column that is bytes there, and text here."""
_OF_A_SHARD = ("records", "journal", "positions", "receipts")
_ONE_POSITION = """
SELECT output, priority, coalesce(min(next) - 1, max(id)) FROM (
    SELECT *, (SELECT min(j.id + 0) FROM journal AS j WHERE j.priority > 0
        AND (j.shard, j.priority) = (p.shard, p.priority) AND j.id + 0 > p.id) AS next
    FROM positions AS p) AS each_shard
GROUP BY 1, 2
"""
"""Before the first entry that any shard has yet to deliver."""


def _contents(db: Connection) -> Contents:
    """As one shard would have them."""

    def fetch(query: str, *values: Any) -> list[Any]:
        return db.execute(query, values or None).fetchall()

    def rows(table: str) -> Iterator[Row]:
        columns = COLUMNS[table].split(", ")
        if (at := _JSON_AT.get(table)) is not None:
            columns[at] = f"convert_to({columns[at]}, 'UTF8')"
        query = f"SELECT {', '.join(columns)} FROM {table} ORDER BY "
        with db.cursor(f"all_{table}", binary=True) as cursor:
            cursor.itersize = 5000
            yield from cursor.execute(query + ("place" if table == "designs" else "1"))

    joined = [(key, orjson.dumps(value)) for key, value in records.read(fetch).items()]
    packed = fetch("SELECT receipts FROM receipts WHERE shard = %s ORDER BY number", MAIN)
    receipts = [(b"".join(blob for (blob,) in packed)[-8 * RECEIPTS_KEPT :],)]
    ((shards,),) = fetch("SELECT count(DISTINCT shard) FROM positions")
    positions = fetch(_ONE_POSITION) if shards > 1 else rows("positions")
    own: Contents = {"records": joined, "receipts": receipts, "positions": positions}
    return {table: own[table] if table in own else rows(table) for table in COLUMNS}


def back_up(client: Client, target: Path) -> None:
    with client.transaction() as db:
        db.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        write_store(_contents(db), target)


def fill(client: Client, contents: Contents) -> Counter[str]:
    """All goes to the shard `main`, in one transaction. Returns the rows of each table."""
    saved = {key: orjson.loads(value) for key, value in contents["records"]}
    alike = [(key, orjson.dumps(value)) for key, value in saved.items()]
    tally = Tally()
    with client.transaction() as db:
        db.execute("LOCK TABLE shards, users")
        _check_empty(client)
        db.execute("DELETE FROM badge_salt")
        for table, rows in tally.watch({**contents, "records": alike}).items():
            more = ", shard" * (table in _OF_A_SHARD) + ", number" * (table == "receipts")
            with db.cursor().copy(f"COPY {table} ({COLUMNS[table]}{more}) FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(_as_stored(table, row))
        db.execute("UPDATE plant SET client_id = %s", (saved[records.CLIENT_ID],))
        db.execute("DELETE FROM records WHERE key = %s", (records.CLIENT_ID.encode(),))
        charts = list({chart_of(key) for key in saved} - {""})
        db.execute("INSERT INTO placements SELECT unnest(%s::text[]), %s", (charts, MAIN))
        db.execute(
            "SELECT setval(pg_get_serial_sequence('journal', 'id'), "
            "greatest((SELECT max(id) FROM journal), (SELECT max(id) FROM positions), 1))"
        )
        if tables := tally.differences(_contents(db)):
            raise UserError(f"nothing was copied: the {tables[0]} came back changed")
        db.execute(f"ANALYZE {', '.join(COLUMNS)}")
    return tally.rows


def _as_stored(table: str, row: Row) -> list[Any]:
    values = [*row, *[MAIN] * (table in _OF_A_SHARD)]
    if (at := _JSON_AT.get(table)) is not None:
        values[at] = values[at].decode()
    if table == "records":
        values[0] = values[0].encode()
    return [*values, len(values[0]) // 8] if table == "receipts" else values


def _check_empty(client: Client) -> None:
    if nodes := registry.read(client).nodes:
        raise UserError(f"the node {nodes[0].name} is running on {client.database}: stop it first")
    for table in ("records", "journal", "users"):
        if client.rows(f"SELECT 1 FROM {table} LIMIT 1"):
            raise UserError(
                f"{client.database} already holds a store, and was left as it is. Name an empty "
                "database, or discard that store with: DROP SCHEMA nextsample CASCADE"
            )
