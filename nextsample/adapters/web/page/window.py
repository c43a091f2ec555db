"""A run of consecutive points, with all that is needed to draw them. For the worker thread."""

import time
from collections.abc import Sequence
from datetime import datetime
from itertools import islice

import orjson

from nextsample.adapters.store.reader import Journal
from nextsample.adapters.web.page.designs import Designs, layout
from nextsample.adapters.web.page.points import Charted, going_back
from nextsample.adapters.web.page.worker import politely
from nextsample.charts.base import AnyChart
from nextsample.charts.schedule import Instruction
from nextsample.config.plant import ChartSpec
from nextsample.monitor.events import Payload

_DRAWN = ("seq", "time", "statistics", "limits", "region", "design", "product", "flags")
_EARLY = 0.1
"""A routine sample may come early by this share of its interval."""
_TREND = 30
_TRENDS_SECONDS = 0.01


def window(
    journal: Journal, designs: Designs, spec: ChartSpec, to: int | None, count: int
) -> Payload:
    """Oldest first. The points are JSON already: writing all at once would stall the daemon."""
    # One more than is shown tells whether there are older ones, and what led to the first.
    points = [_slim(one) for one in islice(going_back(journal, spec.name, to), count + 1)][::-1]
    charts = designs.find(journal, spec, {point["design"] for point in points})
    latest: dict[tuple[str | None, str], Payload] = {}
    written = []
    for point in politely(points):
        measured, lane = point.pop("measured"), (point.get("product"), point["design"])
        chart = charts.get(point["design"])
        if chart and _is_additional(point, measured, latest.get(lane), chart, spec):
            point["additional"] = True
        if "late" not in point.get("flags", ()):
            latest[lane] = point
        written.append(orjson.Fragment(orjson.dumps(point)))
    return {
        "points": written[-count:],
        "older": len(points) > count,
        "layouts": {name: layout(chart) for name, chart in politely(charts.items())},
    }


def trends(journal: Journal, designs: Designs, specs: Sequence[ChartSpec]) -> list[orjson.Fragment]:
    """Short windows for the overview: as many as a moment allows, and the page asks again."""
    deadline, found = time.monotonic() + _TRENDS_SECONDS, []
    for spec in specs:
        trend = {"chart": spec.name, **window(journal, designs, spec, None, _TREND)}
        found.append(orjson.Fragment(orjson.dumps(trend)))
        if time.monotonic() > deadline:
            break
    return found


def _slim(charted: Charted) -> Payload:
    """Without the readings and the diagnosis, which can be large."""
    point = {key: charted.point[key] for key in _DRAWN if key in charted.point}
    values = charted.point["sample"].get("values")
    point["measured"] = len(values) if isinstance(values, dict) else None
    if charted.signal:
        point["summary"] = charted.signal["summary"]
    if charted.cleared:
        point["cleared"] = True
    return point


def _is_additional(
    point: Payload, measured: int | None, before: Payload | None, chart: AnyChart, spec: ChartSpec
) -> bool:
    """A point does not record the instruction that it answered, so this goes by the evidence.

    It measured only some variables, or it followed a stray point before a routine sample was due.
    """
    routine = chart.routine
    if measured is not None and measured < len(routine.variables):
        return True
    if before is None or before["region"] == "central":
        return False
    then, taken = (datetime.fromisoformat(one["time"]).timestamp() for one in (before, point))
    due, _ = chart.schedule(spec.zone, spec.anchor).after(Instruction(then, routine), then, routine)
    return then < taken < due - _EARLY * routine.wait
