"""A run of consecutive points, with all that is needed to draw them. For the store's thread."""

import time
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import orjson

from nextsample.config.plant import ChartSpec
from nextsample.monitor.events import Payload
from nextsample.protocols.store import Journal
from nextsample.web.api.designs import find_designs, layout

_DRAWN = ("seq", "time", "statistics", "limits", "region", "design", "product", "flags")
_TREND = 30
_TRENDS_SECONDS = 0.01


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


def window(journal: Journal, spec: ChartSpec, to: int | None, count: int) -> Payload:
    """Oldest first. The points are JSON already: writing all at once would stall the daemon."""
    # One more than is shown tells whether there are older ones.
    points = [_slim(one) for one in islice(going_back(journal, spec.name, to), count + 1)][::-1]
    charts = find_designs(journal, spec, {point["design"] for point in points})
    written = [orjson.Fragment(orjson.dumps(point)) for point in points]
    return {
        "points": written[-count:],
        "older": len(points) > count,
        "layouts": {name: layout(chart) for name, chart in charts.items()},
    }


def trends(journal: Journal, specs: Sequence[ChartSpec]) -> list[orjson.Fragment]:
    """Short windows for the overview: as many as a moment allows, and the page asks again."""
    deadline, found = time.monotonic() + _TRENDS_SECONDS, []
    for spec in specs:
        trend = {"chart": spec.name, **window(journal, spec, None, _TREND)}
        found.append(orjson.Fragment(orjson.dumps(trend)))
        if time.monotonic() > deadline:
            break
    return found


def _slim(charted: Charted) -> Payload:
    """Without the readings and the diagnosis, which can be large."""
    point = {key: charted.point[key] for key in _DRAWN if key in charted.point}
    if charted.point["reason"] == "additional":
        point["additional"] = True
    if charted.signal:
        point["summary"] = charted.signal["summary"]
    if charted.cleared:
        point["cleared"] = True
    return point
