"""Reading a chart's points from the journal, by their `seq`."""

from collections.abc import Iterator
from typing import NamedTuple

import orjson

from nextsample.monitor.events import Payload
from nextsample.protocols.store import Journal


class Charted(NamedTuple):
    point: Payload
    signal: Payload | None
    """The alarm event that this point caused."""
    cleared: bool
    """Whether an alarm was cleared between this point and the next."""


def going_back(journal: Journal, chart: str, seq: int | None = None) -> Iterator[Charted]:
    """From the point `seq`, or else the latest, to the first that is still stored."""
    later = None if seq is None else journal.point_after(chart, seq)
    up_to = None if later is None else later - 1
    signal, cleared = None, False
    entries = journal.entries(chart, ("point", "alarm"), up_to=up_to, newest_first=True)
    for entry in entries:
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
