"""One shard's side of the store.

Its connection holds the shard's advisory lock, and everything is written on that connection: who
has lost the lock cannot write. So after any failure the store is `Lost`, and never connects again.
"""

import asyncio
import math
from collections.abc import Callable, Collection, Container, Iterable, Sequence
from contextlib import AbstractContextManager, closing
from typing import Any, TypeVar

import orjson

from nextsample.adapters.store.packing import pack, slice_of_identities, unpack
from nextsample.adapters.store.postgres import reader, records
from nextsample.adapters.store.postgres.client import Client
from nextsample.adapters.store.postgres.schema import LOCKS
from nextsample.adapters.store.postgres.session import Session
from nextsample.config.store import Database
from nextsample.protocols.store import (
    RECEIPTS_KEPT,
    Entry,
    Journal,
    Lost,
    Transaction,
    Unavailable,
)

T = TypeVar("T")

_PRUNED_AT_ONCE = 2000
_RECEIPTS_DROPPED_AT_ONCE = 2000
_HEARTBEATS = 5
"""Within `takeover`."""

_LINES = "string_to_array(convert_from(%s, 'UTF8'), E'\\n')"
_COMMIT = f"""
WITH given AS (SELECT %s::text AS shard, %s::float8 AS now),
journalled AS (
    INSERT INTO journal (shard, recorded, chart, kind, time, seq, priority, payload)
    SELECT shard, now, coalesce(chart, ''), kind, time, seq, priority, payload FROM given,
        unnest({_LINES}, {_LINES}, %s::float8[], %s::int8[], %s::int2[], {_LINES})
        AS new (chart, kind, time, seq, priority, payload)
), saved AS (
    INSERT INTO records (shard, key, value)
    SELECT shard, decode(key, 'hex'), value FROM given, unnest({_LINES}, {_LINES}) AS new (key,
    value) ON CONFLICT (shard, shortened(key)) DO UPDATE SET value = excluded.value, version =
    excluded.version ), designed AS (
    INSERT INTO designs (hash, since, design)
    SELECT hash, now, design FROM given, unnest({_LINES}, {_LINES}) AS new (hash, design)
    ON CONFLICT DO NOTHING
), delivered AS (
    INSERT INTO positions SELECT shard, new.* FROM given, unnest({_LINES}, %s::int2[], %s::int8[])
    AS new ON CONFLICT (shard, output, priority) DO UPDATE SET id = excluded.id
), taken AS (
    INSERT INTO seen
    SELECT identity, ceil(now), note FROM given, unnest(%s::int8[], %s::int8[]) AS new (identity,
    note) ON CONFLICT (identity) DO UPDATE SET recorded = excluded.recorded, note = excluded.note
), received AS (
    INSERT INTO receipts
    SELECT shard, new.* FROM given, (VALUES (%s::int8, %s::bytea)) AS new WHERE column2 != ''
)
DELETE FROM receipts WHERE shard = (SELECT shard FROM given) AND number <= %s
"""
"""One statement is one transaction and one trip, so a node cannot freeze between its parts."""
_PRUNE = """
WITH forgotten AS (
    DELETE FROM seen WHERE identity = ANY(ARRAY(
        SELECT identity FROM seen WHERE identity BETWEEN %s AND %s AND recorded < %s
        FOR UPDATE SKIP LOCKED))
), deleted AS (
    DELETE FROM journal WHERE id = ANY(ARRAY(
        SELECT id FROM journal WHERE id = ANY(ARRAY(
            SELECT id FROM (
                SELECT id, recorded FROM journal AS j WHERE recorded <= %s AND (priority = 0
                OR id <= ALL(SELECT id FROM positions AS p WHERE (p.shard, p.priority) = (j.shard,
                j.priority))) ORDER BY id LIMIT %s) AS oldest
            WHERE recorded < %s))
        FOR UPDATE SKIP LOCKED))
    RETURNING 1
)
SELECT count(*) FROM deleted
"""
"""Every shard prunes for all, and none waits for another."""
_BEYOND = "FROM journal WHERE priority > 0 AND shard = %s AND priority = %s AND id + 0 > %s"


def _lines(texts: Iterable[str]) -> bytes:
    """The driver's own arrays take longer to make than the server takes to store them."""
    return "\n".join(texts).encode()


def _numbers(numbers: Iterable[float | None]) -> str:
    return f"{{{orjson.dumps(list(numbers))[1:-1].decode()}}}"


def _take(client: Client, shard: str) -> tuple[int, int, int] | None:
    """Raising the epoch waits for a synchronous replica, which then has all that came before."""
    client.rows(
        "INSERT INTO shards (name) SELECT %s WHERE NOT EXISTS (SELECT FROM shards WHERE name = %s) "
        "ON CONFLICT DO NOTHING",
        *(shard, shard),
    )
    query = "SELECT pg_try_advisory_lock(%s, id) FROM shards WHERE name = %s"
    if not client.rows(query, LOCKS, shard)[0][0]:
        return None
    ((epoch, pid, receipts),) = client.rows(
        "UPDATE shards SET epoch = epoch + 1, awaits = NULL WHERE name = %s RETURNING epoch, "
        "pg_backend_pid(), (SELECT coalesce(max(number), 0) FROM receipts WHERE shard = name)",
        shard,
    )
    return epoch, pid, receipts


class PostgresStore:
    def __init__(self, database: Database, shard: str) -> None:
        self.shard, self.epoch, self._database = shard, 0, database
        lapse = f"{round(1000 * database.takeover)}"
        settings = {"idle_session_timeout": lapse, "idle_in_transaction_session_timeout": lapse}
        settings["plan_cache_mode"] = "force_generic_plan"
        self._session = Session(Client(database, may_migrate=True, settings=settings))
        self._lost: str | None = None
        self._pid = self._receipts = self._slice = 0
        self._expired_before = 0.0

    async def take(self) -> bool:
        """False if another has the shard."""
        if taken := await self.run(_take, self.shard):
            self.epoch, self._pid, self._receipts = taken
        return bool(taken)

    async def run(self, job: Callable[..., T], *arguments: Any) -> T:
        """On the connection that holds the lock."""

        def fenced(client: Client) -> T:
            if self.epoch and not client.is_connected:
                raise Unavailable(f"the connection to {self._database} has ended")
            return job(client, *arguments)

        if self._lost is None:
            try:
                return await self._session.run(fenced)
            except Unavailable as error:
                self._lost = self._lost or str(error)
        raise Lost(self._lost)

    async def _rows(self, statement: str, *values: Any) -> list[Any]:
        return await self.run(Client.rows, statement, *values)

    async def check(self) -> None:
        """That the lock is still held."""
        if await self._rows("SELECT pg_backend_pid()") != [(self._pid,)]:
            self._lost = "a pooler shares the connection, and so the lock: connect directly"
            raise Lost(self._lost)

    async def hold(self) -> None:
        """Until it is cancelled or lost. From the event loop, so that one which hangs loses it."""
        while True:
            await asyncio.sleep(self._database.takeover / _HEARTBEATS)
            await self.check()

    async def records(self, without: Container[str] = ()) -> dict[str, Any]:
        return await self.run(lambda client: records.read(client.rows, self.shard, without))

    async def receipts(self) -> list[int]:
        query = "SELECT receipts FROM receipts WHERE shard = %s ORDER BY number"
        packed = b"".join(blob for (blob,) in await self._rows(query, self.shard))
        return list(unpack(packed)[-RECEIPTS_KEPT:])

    async def known(self, identities: Collection[int]) -> dict[int, int]:
        query = (
            "SELECT identity, note FROM seen WHERE identity = ANY(%s::int8[]) AND recorded >= %s"
        )
        return dict(await self._rows(query, _numbers(identities), self._expired_before))

    async def commit(self, transaction: Transaction) -> None:
        charts, kinds, times, seqs, priorities, payloads = (
            zip(*transaction.journal, strict=True) if transaction.journal else [()] * 6
        )
        saved, designs, positions = transaction.records, transaction.designs, transaction.positions
        before, notes = self._receipts, transaction.identities
        self._receipts += len(transaction.receipts)
        drops = self._receipts // _RECEIPTS_DROPPED_AT_ONCE > before // _RECEIPTS_DROPPED_AT_ONCE
        await self._rows(
            _COMMIT,
            *(self.shard, float(transaction.now), _lines(charts), _lines(kinds)),
            *(_numbers(times), _numbers(seqs), _numbers(priorities), b"\n".join(payloads)),
            *(_lines(key.encode().hex() for key in saved), b"\n".join(saved.values())),
            *(_lines(hashes := sorted(designs)), b"\n".join(map(designs.__getitem__, hashes))),
            *(_lines(x for x, _ in positions), _numbers(x for _, x in positions)),
            *(_numbers(positions.values()), _numbers(notes), _numbers(notes.values())),
            *(self._receipts, pack(transaction.receipts)),
            self._receipts - RECEIPTS_KEPT if drops else -1,
        )

    async def position(self, output: str, priority: int) -> tuple[int, int]:
        ((position,),) = await self._rows(
            "SELECT coalesce((SELECT id FROM positions WHERE (shard, output, priority) = "
            "(%s, %s, %s)), (SELECT max(id) FROM journal), 0)",
            *(self.shard, output, priority),
        )
        ((waiting,),) = await self._rows(
            f"SELECT count(*) {_BEYOND}", self.shard, priority, position
        )
        return position, waiting

    async def entries_after(self, position: int, priority: int, most: int) -> list[Entry]:
        query = f"SELECT id, chart, kind, payload {_BEYOND} ORDER BY id + 0 LIMIT %s"
        return reader.entries_in(await self._rows(query, self.shard, priority, position, most))

    async def entries_before(
        self, before: int | None, chart: str, kinds: Sequence[str], most: int
    ) -> list[Entry]:
        always, ids = (-math.inf, math.inf), (None, before)
        return await self.run(lambda x: reader.page(x.rows, chart, kinds, always, ids, True, most))

    async def prune(self, before: float, now: float) -> bool:
        self._expired_before, self._slice = float(before), self._slice + 1
        identities = slice_of_identities(self._slice + 613 * self._pid)
        values = *identities, float(before), float(now), _PRUNED_AT_ONCE, float(before)
        return await self._rows(_PRUNE, *values) == [(_PRUNED_AT_ONCE,)]

    def size(self) -> int:
        with closing(Client(self._database)) as client:
            return reader.size(client)

    def journal(self) -> AbstractContextManager[Journal]:
        return reader.open_journal(self._database)

    def close(self) -> None:
        """Gives up the lock."""
        if self._lost != (closed := "the shard was given up"):
            self._lost = closed
            self._session.close()
