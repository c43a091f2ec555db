"""A chart's alarms from the journal, and the points that an assigned cause explains."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import orjson

from nextsample.config.chart_spec import ChartSpec
from nextsample.daemon.history import every_version
from nextsample.monitor.events import Payload, seconds
from nextsample.protocols.store import Entry, Journal


@dataclass
class Episode:
    """An alarm, from its first signal to its end."""

    signals: list[Payload] = field(default_factory=list)
    cleared: Payload | None = None
    end: float = math.inf
    """The journal's id of that event."""
    cause: str | None = None
    """Unless it was a false alarm."""
    starts: dict[str, tuple[int, float]] = field(default_factory=dict)
    """By product: the first point that signalled, and the time when the change began."""

    def add(self, signal: Payload) -> None:
        self.signals.append(signal)
        diagnosis, product = signal["diagnosis"], signal.get("product", "")
        began = seconds(diagnosis["change_time"]) if "change_time" in diagnosis else math.inf
        seq = signal["seq"] + (not diagnosis.get("charted", True))
        first, earliest = self.starts.get(product, (seq, began))
        self.starts[product] = min(first, seq), min(earliest, began)

    def explains(self, point: Payload, entry_id: int) -> bool:
        seq, began = self.starts.get(point.get("product", ""), (math.inf, math.inf))
        return entry_id < self.end and (point["seq"] >= seq or seconds(point["time"]) >= began)


def episodes(journal: Journal, spec: ChartSpec) -> list[Episode]:
    """Without those that rested on a typo."""
    found: dict[str, Episode] = {}
    for entry in journal.entries(spec.name, ["alarm"]):
        body = orjson.loads(entry.payload)
        episode = found.setdefault(body["alarm_id"], Episode())
        if body["event"] in ("raised", "repeated") and "again" not in body:
            episode.add(body)
        elif body["event"] == "cleared" and "revised" in body:
            del found[body["alarm_id"]]
        elif body["event"] == "cleared":
            episode.cleared, episode.end = body, entry.id
            episode.cause = body["cause"] if spec.is_real_cause(body.get("cause")) else None
    return [episode for episode in found.values() if episode.signals]


def judged_points(
    journal: Journal, chart: str, alarms: list[Episode], since: float, until: float
) -> Iterator[Payload]:
    """Each point once, as it now stands; with its `cause`, and `overdue` if it came too late."""
    last, entry_id, is_overdue = journal.last_id(), 0, False
    ahead = sorted((x for x in alarms if x.cause), key=lambda x: x.end, reverse=True)

    def points() -> Iterator[Entry]:
        nonlocal entry_id, is_overdue
        for entry in journal.entries(
            chart, ["point", "notice"], since=since, until=until, up_to=last
        ):
            if entry.kind == "point":
                entry_id = entry.id
                yield entry
                is_overdue = False
            else:
                is_overdue |= orjson.loads(entry.payload)["event"] == "overdue"

    for point in every_version(journal, chart, last, points()):
        if point.get("correction", {}).get("event") == "corrected":
            continue
        while ahead and ahead[-1].end < entry_id:
            ahead.pop()
        cause = next((x.cause for x in ahead[-1:] if x.explains(point, entry_id)), None)
        yield point | point.get("recomputed", {}) | {"cause": cause, "overdue": is_overdue}
