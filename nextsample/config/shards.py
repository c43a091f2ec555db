"""Which shard each chart belongs to."""

import re
from collections.abc import Mapping
from typing import Annotated

from pydantic import AfterValidator

MAIN = "main"


def _name(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}", text):
        raise ValueError("it goes into a client id: use up to 40 plain letters, digits, - and _")
    return text


ShardName = Annotated[str, AfterValidator(_name)]


def listed_as(chart: str, charts: Mapping[str, object]) -> str:
    """Its own name, that of the chart whose machine it may be, or else nothing."""
    while chart and chart not in charts:
        chart = chart.rpartition("_")[0]
    return chart


def shard_of(chart: str, placed: Mapping[str, str]) -> str:
    """The first shard answers for names that are no chart's."""
    return placed.get(listed_as(chart, placed)) or min(placed.values(), default=MAIN)


def client_id(plants_id: str, shard: str | None) -> str:
    """`main` carries on the session of a daemon on SQLite."""
    return plants_id if shard in (None, MAIN) else f"{plants_id}-{shard}"


def status_topic(prefix: str, shard: str | None) -> str:
    return f"{prefix}/status" if shard in (None, MAIN) else f"{prefix}/shards/{shard}/status"
