"""What the engine produces."""

import time
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from functools import lru_cache
from typing import Any, Literal

from nextsample.charts.base import AnyChart
from nextsample.errors import Rejected

Kind = Literal["point", "alarm", "rejected", "notice", "reply", "checkpoint", "correction"]
"""The last two are never published."""
Payload = dict[str, Any]

PLANT = ""
"""In place of a chart's name, for what concerns them all."""


@dataclass(slots=True)
class Event:
    """An entry of the journal. Its kind is also the last level of its topic."""

    chart: str
    kind: Kind
    time: float
    payload: Payload
    published: bool = True
    plentiful: bool = False
    """A faulty sender can cause any number of these, so publishing them may be limited."""


@dataclass(slots=True)
class Changes:
    """All that has happened since the caller last took it. The dicts serve as ordered sets."""

    events: list[Event] = field(default_factory=list)
    saved: dict[str, None] = field(default_factory=dict)
    """Charts whose record has changed."""
    next_changed: dict[str, None] = field(default_factory=dict)
    """Charts with a new `next`."""
    state_changed: dict[str, None] = field(default_factory=dict)
    """Charts with a new `state`."""
    identities: dict[int, int] = field(default_factory=dict)
    """Of the readings that were taken, each with its note."""
    designs: dict[str, AnyChart] = field(default_factory=dict)
    """Designs that came into force, by hash."""
    rounds: dict[str, None] = field(default_factory=dict)
    """Stations whose round has changed."""
    stations: dict[str, Payload | None] = field(default_factory=dict)
    """Those with a new `next`. None for one that was removed."""


_EXCERPT = 500
_SECONDS = [f"{seconds:02d}" for seconds in range(60)]
_FRACTIONS = ["Z", *(f".{milliseconds:03d}Z" for milliseconds in range(1, 1000))]


@lru_cache(maxsize=4096)
def _minute(minutes: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:", time.gmtime(minutes * 60))


@lru_cache(maxsize=64)  # the samples of a batch share their time of arrival
def rfc3339(moment: float) -> str:
    minutes, rest = divmod(round(moment * 1000), 60_000)
    return f"{_minute(minutes)}{_SECONDS[rest // 1000]}{_FRACTIONS[rest % 1000]}"


def seconds(time: str) -> float:
    return datetime.fromisoformat(time).timestamp()


def optional_time(moment: float | None) -> str | None:
    return None if moment is None else rfc3339(moment)


def wall_time(moment: float, now: float, zone: tzinfo) -> str:
    """A time for an operator's sentence, with its date unless that is today's."""
    then, today = datetime.fromtimestamp(moment, zone), datetime.fromtimestamp(now, zone)
    return f"{then:%H:%M}" if then.date() == today.date() else f"{then:%H:%M on %Y-%m-%d}"


def notice(chart: str, event: str, now: float, detail: str, **fields: Any) -> Event:
    payload = {"chart": chart or None, "event": event, "time": rfc3339(now), "detail": detail}
    return Event(chart, "notice", now, payload | fields)


def rejection(chart: str, error: Rejected, payload: bytes, now: float, **fields: Any) -> Event:
    body = {
        "chart": chart,
        "time": rfc3339(now),
        "reason": error.reason.value,
        "detail": error.detail,
        "excerpt": payload[:_EXCERPT].decode(errors="replace"),
    }
    return Event(chart, "rejected", now, body | fields, plentiful=True)
