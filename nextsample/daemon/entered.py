"""Samples that are handed to one chart by name, and the answer that their sender waits for."""

from collections.abc import Sequence
from datetime import tzinfo
from functools import cache

from nextsample.adapters.payloads.mapping import Mapper
from nextsample.adapters.payloads.message import Message
from nextsample.adapters.payloads.routes import Route, deliver
from nextsample.config.chart_spec import ChartSpec
from nextsample.config.sources import Source
from nextsample.monitor.events import Event, Payload
from nextsample.monitor.readings import Delivery
from nextsample.monitor.status import ChartView


@cache
def _mapper(zone: tzinfo) -> Mapper:
    return Mapper(Source(), zone)


def delivery(spec: ChartSpec, topic: str, payload: bytes) -> Delivery:
    """It has one reading. The chart's own `source` is for its devices, and plays no part."""
    return deliver([Route(spec.name, _mapper(spec.zone))], Message(topic, payload, {}))[0]


def reply(chart: ChartView, outcome: str, events: Sequence[Event]) -> Payload:
    outcome, _, reason = outcome.partition("/")
    rejections = [event.payload for event in events if event.kind == "rejected"]
    return {
        "chart": chart.spec.name,
        "outcome": outcome,
        "reason": reason or None,
        "detail": rejections[-1]["detail"] if outcome == "rejected" else None,
        "points": [event.payload for event in events if event.kind == "point"],
        "alarms": [event.payload for event in events if event.kind == "alarm"],
        "next": chart.next_payload(),
    }
