"""Reading a chart's points from the journal, by their `seq`."""

from collections.abc import Iterator
from typing import NamedTuple

import orjson

from nextsample.adapters.store.sqlite.reader import Journal
from nextsample.monitor.events import Payload
from nextsample.web.api.store_thread import politely

_NEAR = 200
"""Reading past this many points is cheaper than another probe."""


class Charted(NamedTuple):
    point: Payload
    signal: Payload | None
    """The alarm event that this point caused."""
    cleared: bool
    """Whether an alarm was cleared between this point and the next."""


def going_back(journal: Journal, chart: str, seq: int | None = None) -> Iterator[Charted]:
    """From the point `seq`, or else the latest, to the first that is still stored."""
    up_to = None if seq is None else _shortly_after(journal, chart, seq)
    signal, cleared = None, False
    entries = journal.entries(chart, ("point", "alarm"), up_to=up_to, newest_first=True)
    for entry in politely(entries):
        body = orjson.loads(entry.payload)
        if entry.kind == "point":
            if seq is None or body["seq"] <= seq:
                yield Charted(body, signal if body["signal"] else None, cleared)
            if body["seq"] == 1:
                return
            signal, cleared = None, False
        elif body["event"] == "cleared":
            cleared = True
        elif body["event"] in ("raised", "repeated"):
            signal = body


def _shortly_after(journal: Journal, chart: str, seq: int) -> int:
    """An id of the journal that is past the point and its alarm events, but not by far.

    `seq` has no index, but it rises with the id, so bisection finds it.
    """
    low, high = 0, journal.last_id()
    while high - low > _NEAR:
        middle = (low + high) // 2
        entry = next(journal.entries(chart, ("point",), up_to=middle, newest_first=True), None)
        found = orjson.loads(entry.payload)["seq"] if entry else 0
        if found <= seq:
            low = middle
        elif entry and found <= seq + _NEAR:
            return entry.id
        else:
            high = middle
    return high
