"""Records as a shard has them, and as one plant for those who only read."""

from collections.abc import Callable, Container
from typing import Any

import orjson

from nextsample.config.shards import MAIN
from nextsample.monitor.records import chart_of
from nextsample.protocols.store import Damaged

Rows = Callable[..., list[Any]]
CLIENT_ID = "$client_id"


def read(rows: Rows, shard: str | None = None, without: Container[str] = ()) -> dict[str, Any]:
    """Without a shard, the lists and mappings that each keeps of its charts are joined."""
    found: dict[str, Any] = {}
    for key, text in rows(
        "SELECT key, value FROM records WHERE shard = coalesce(%s, shard) "
        "ORDER BY shard = %s, shard",
        *(shard, MAIN),
    ):
        try:
            if chart_of(name := key.decode()) in without:
                continue
            value, other = orjson.loads(text), found.get(name)
        except ValueError:
            raise Damaged(f"the record {key!r} is unreadable: restore a backup") from None
        if isinstance(value, list) and isinstance(other, list):
            value = other + value
        elif isinstance(value, dict) and isinstance(other, dict):
            value = other | value
        found[name] = value
    return found | {CLIENT_ID: rows("SELECT client_id FROM plant")[0][0]}


def changed(rows: Rows, shard: str, version: int) -> list[tuple[bytes, str, int]]:
    """Within one epoch a shard has one writer, so its versions rise."""
    query = "SELECT key, value, version FROM records WHERE shard = %s AND version > %s"
    return rows(query, shard, version)
