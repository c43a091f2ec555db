"""Samples and commands on their way to another node's shard. Each is taken at most once."""

import secrets
from collections.abc import Collection

from nextsample.adapters.store.postgres.client import Client


def add(client: Client, shard: str, items: bytes, seconds: float) -> str:
    client.rows(
        "INSERT INTO requests (id, shard, expires, items) "
        "VALUES (%s, %s, now() + %s * interval '1s', %s)",
        *(name := secrets.token_hex(12), shard, seconds, items),
    )
    return name


def take(client: Client, shards: Collection[str]) -> list[tuple[str, str, bytes]]:
    """Ids, shards and items, oldest first."""
    return client.rows(
        "WITH taken AS (UPDATE requests SET is_taken = true WHERE shard = ANY(%s) AND NOT is_taken "
        "AND expires > now() RETURNING *) SELECT id, shard, items FROM taken ORDER BY made",
        list(shards),
    )


def answer(client: Client, name: str, replies: bytes) -> None:
    client.rows("UPDATE requests SET replies = %s WHERE id = %s", replies, name)


def collect(client: Client, name: str) -> bytes | None:
    statement = "DELETE FROM requests WHERE id = %s AND replies IS NOT NULL RETURNING replies"
    return next((replies for (replies,) in client.rows(statement, name)), None)
