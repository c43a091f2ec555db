"""Which shard has each chart's state, and moving that state to another."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import orjson

from nextsample.adapters.store.postgres import records
from nextsample.adapters.store.postgres.client import Client
from nextsample.adapters.store.postgres.schema import LOCKS, MOVE_LOCK

Records = dict[str, Any]


def read(client: Client) -> dict[str, str]:
    return dict(client.rows("SELECT chart, shard FROM placements"))


def claim(client: Client, shard: str, placed: Mapping[str, str]) -> dict[str, str]:
    """The charts that belong here and are nowhere yet. Returns where all are."""
    known = read(client)
    if new := sorted(name for name, home in placed.items() if home == shard and name not in known):
        statement = "INSERT INTO placements SELECT unnest(%s::text[]), %s ON CONFLICT DO NOTHING"
        client.rows(statement, new, shard)
        return read(client)
    return known


def may_move(client: Client) -> bool:
    """One move at a time, or two shards that swap charts would wait for each other."""
    return bool(client.rows("SELECT pg_try_advisory_lock(%s, %s)", LOCKS, MOVE_LOCK)[0][0])


def await_charts(client: Client, shard: str, awaits: str) -> None:
    client.rows("UPDATE shards SET awaits = %s WHERE name = %s", awaits, shard)


def is_waiting(client: Client, shard: str) -> bool:
    return bool(client.rows("SELECT awaits FROM shards WHERE name = %s", shard)[0][0])


def hand_over(
    client: Client,
    shards: tuple[str, str],
    awaits: str,
    charts: Collection[str],
    divide: Callable[[Records, Records], tuple[Records, Records]],
) -> bool:
    """From the first shard, on its connection, if the second still waits.

    Taking a shard ends its wait, and does so on the row that is locked here. So no owner loads the
    records of a move that is half done.
    """
    with client.transaction() as db:
        statement = "UPDATE shards SET awaits = NULL WHERE name = %s AND awaits = %s RETURNING 1"
        if not client.rows(statement, shards[1], awaits):
            return False
        client.rows("UPDATE shards SET epoch = epoch + 1 WHERE name = ANY(%s)", list(shards))
        statement = "UPDATE placements SET shard = %s WHERE chart = ANY(%s)"
        client.rows(statement, shards[1], list(charts))
        divided = divide(*(records.read(client.rows, shard) for shard in shards))
        client.rows("DELETE FROM records WHERE shard = ANY(%s)", list(shards))
        with db.cursor().copy("COPY records (shard, key, value) FROM STDIN") as copy:
            for shard, own in zip(shards, divided, strict=True):
                for key in own.keys() - {records.CLIENT_ID}:
                    copy.write_row((shard, key.encode(), orjson.dumps(own[key]).decode()))
    return True


def retire(client: Client, shard: str) -> bool:
    """Returns whether it had a session until now. The records of removed charts stay."""
    with client.transaction():
        client.rows("DELETE FROM receipts WHERE shard = %s", shard)
        client.rows("DELETE FROM records WHERE shard = %s AND key = '$subscriptions'", shard)
        return bool(client.rows("DELETE FROM positions WHERE shard = %s RETURNING 1", shard))
