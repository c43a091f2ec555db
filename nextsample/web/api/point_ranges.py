"""A run of consecutive points, with all that is needed to draw them. For the store's thread."""

import time
from collections.abc import Sequence
from itertools import islice

import orjson

from nextsample.config.plant import ChartSpec
from nextsample.monitor.events import Payload
from nextsample.protocols.store import Journal
from nextsample.web.api.designs import Designs, layout
from nextsample.web.api.points import Charted, going_back

_DRAWN = ("seq", "time", "statistics", "limits", "region", "design", "product", "flags")
_TREND = 30
_TRENDS_SECONDS = 0.01


def window(
    journal: Journal, designs: Designs, spec: ChartSpec, to: int | None, count: int
) -> Payload:
    """Oldest first. The points are JSON already: writing all at once would stall the daemon."""
    # One more than is shown tells whether there are older ones.
    points = [_slim(one) for one in islice(going_back(journal, spec.name, to), count + 1)][::-1]
    charts = designs.find(journal, spec, {point["design"] for point in points})
    written = [orjson.Fragment(orjson.dumps(point)) for point in points]
    return {
        "points": written[-count:],
        "older": len(points) > count,
        "layouts": {name: layout(chart) for name, chart in charts.items()},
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
    if charted.point["reason"] == "additional":
        point["additional"] = True
    if charted.signal:
        point["summary"] = charted.signal["summary"]
    if charted.cleared:
        point["cleared"] = True
    return point
