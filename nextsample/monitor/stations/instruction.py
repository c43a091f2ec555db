"""What is due next at a station."""

from collections.abc import Mapping, Sequence

from nextsample.config.stations import Station
from nextsample.monitor.events import Payload, rfc3339
from nextsample.monitor.status import ChartView


def charts_of(station: Station, views: Mapping[str, ChartView]) -> list[ChartView]:
    """In the station's order, with the machines of a chart in its place."""
    found = []
    for name in dict.fromkeys(station.charts):
        if name in views and not views[name].spec.per:
            found.append(views[name])
        else:
            found += [view for view in views.values() if view.spec.template == name]
    return found


def next_payload(name: str, charts: Sequence[ChartView]) -> Payload:
    """A round that has lapsed gives way to the next, which its overdue charts are part of."""
    running = [chart for chart in charts if not chart.stands]
    leading = [chart for chart in running if not (chart.is_overdue and chart.spec.pace)]
    first = min(leading or running, key=ChartView.due, default=None)
    asked = [chart for chart in running if first and chart.due() <= first.due()]
    is_additional = first and all(x.is_additional for x in asked if x.due() == first.due())
    return {
        "station": name,
        "due": first and rfc3339(first.due()),
        "reason": "additional" if is_additional else "routine",
        "charts": [chart.spec.name for chart in asked],
        "in_doubt": [x.spec.name for x in running if is_additional and x.is_in_doubt],
    }
