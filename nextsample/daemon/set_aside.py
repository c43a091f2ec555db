"""The messages that met a fault, and the events that an output gave up. The journal has each."""

from collections.abc import Mapping
from typing import Any

from nextsample.errors import one_line
from nextsample.monitor.events import Event, Payload

RECORD = "$set_aside"
_SHOWN_FOR = 86400
_WHAT = {"rejected": "A message was set aside", "notice": "An event was not delivered"}


def is_set_aside(body: Payload) -> bool:
    return body.get("reason") == "internal_error" or body.get("event") == "undeliverable"


def noted(record: Mapping[str, Any], event: Event) -> dict[str, Any]:
    """The record keeps the latest of either kind."""
    return {**record, event.kind: [event.time, event.payload["detail"]]}


def warnings(record: Mapping[str, Any], now: float) -> tuple[str, ...]:
    return tuple(
        one_line(f"{_WHAT[kind]} within the last day: {detail}. See `history --what set-aside`")
        for kind, (time, detail) in record.items()
        if now - time < _SHOWN_FOR
    )
