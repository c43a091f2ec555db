"""A run of consecutive points, with all that is needed to draw them. For the store's thread."""

import time
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import orjson

from nextsample.charts.tolerances import readings_of
from nextsample.config.chart_spec import ChartSpec
from nextsample.daemon.history import revisions_of
from nextsample.monitor.events import Payload
from nextsample.protocols.store import Journal
from nextsample.web.page.designs import find_designs, layout

_DRAWN = ("seq", "time", "statistics", "limits", "region", "design", "product", "flags")
_MARKS = ("voided", "corrected", "out_of_tolerance", "learning")
_MOST_VARIABLES, _MOST_READINGS = 6, 25
_TREND = 30
_TRENDS_SECONDS = 0.01


class Charted(NamedTuple):
    point: Payload
    signals: list[Payload]
    cleared: bool
    """Whether an alarm was cleared between this point and the next."""
    replaced: list[Payload]
    """The versions of it that a correction has voided."""


def latest_points(journal: Journal, chart: str, seq: int | None, count: int) -> list[Charted]:
    """Oldest first, up to the point `seq` or else the latest, as corrections have left them."""
    published = list(islice(_going_back(journal, chart, seq), count))[::-1]
    if not published:
        return []
    revisions = revisions_of(journal, chart, published[0][0], published[-1][1]["seq"])
    found = []
    for _, point, told, cleared in published:
        revised, replaced = revisions.signals(point["seq"]), [*revisions.versions(point)][:-1]
        signals = told if revised is None else revised
        found.append(Charted(revisions.current(point), signals, cleared, replaced))
    return found


def _going_back(
    journal: Journal, chart: str, seq: int | None
) -> Iterator[tuple[int, Payload, list[Payload], bool]]:
    later = None if seq is None else journal.point_after(chart, seq)
    up_to = None if later is None else later - 1
    signals: dict[str, Payload] = {}
    cleared = False
    for entry in journal.entries(chart, ("point", "alarm"), up_to=up_to, newest_first=True):
        body = orjson.loads(entry.payload)
        if entry.kind == "point":
            if seq is None or body["seq"] <= seq:
                own = [signal for signal in signals.values() if signal["seq"] == body["seq"]]
                yield entry.id, body, own[::-1], cleared
            if body["seq"] == 1:
                return
            signals, cleared = {}, False
        elif body.keys() & {"revised", "again"}:
            continue
        elif body["event"] == "cleared":
            cleared = True
        elif body["event"] != "acknowledged" and body["diagnosis"].get("charted", True):
            signals[body.get("kind", "control")] = body


def window(journal: Journal, spec: ChartSpec, to: int | None, count: int) -> Payload:
    """Oldest first. The points are JSON already: writing all at once would stall the daemon."""
    # One more than is shown tells whether there are older ones.
    points = [_slim(one) for one in latest_points(journal, spec.name, to, count + 1)]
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
    """Without the sample and the diagnosis, which can be large."""
    point = {key: charted.point[key] for key in _DRAWN + _MARKS if key in charted.point}
    if charted.point["reason"] == "additional":
        point["additional"] = True
    if charted.signals:
        point["summary"] = " ".join(signal["summary"] for signal in charted.signals)
    if "tolerance" in charted.point:
        point["readings"] = _readings(charted.point)
    if charted.cleared:
        point["cleared"] = True
    return point


def _readings(point: Payload) -> list[Payload]:
    """For each variable that has a tolerance. Of a large subgroup, both ends."""
    is_named = isinstance(point["sample"].get("values"), dict)
    limits = point["tolerance"] if is_named else {"": point["tolerance"]}
    readings, found, half = [*readings_of(point["sample"])], [], _MOST_READINGS // 2
    for name in islice(limits, _MOST_VARIABLES):
        values = sorted(value for variable, _, value in readings if variable == name)
        values = values[:half] + values[-half:] if len(values) > _MOST_READINGS else values
        found.append({"variable": name, "values": values, **limits[name]})
    return found
