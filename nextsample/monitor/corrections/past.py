"""What a correction needs of the journal: all since the last sound checkpoint before its point."""

from collections import deque
from typing import NamedTuple

from nextsample.charts.tolerances import readings_of
from nextsample.monitor.alarms.alarm import SIGNAL_KEYS
from nextsample.monitor.corrections.revisions import Revisions
from nextsample.monitor.events import Payload
from nextsample.monitor.readings import Reading

KINDS = ("point", "alarm", "reply", "checkpoint", "correction")
_MOST_READ = 20_000


class Item(NamedTuple):
    """A `point` as it now stands, an obeyed `command`, or a bad `reading` that came singly."""

    kind: str
    body: Payload
    signals: list[Payload]
    seq: int | None = None
    """Of the point, or of the one that the reading became part of."""


class Past:
    """The caller gives it the chart's entries, newest first, for as long as it `wants_more`."""

    def __init__(self, seq: int) -> None:
        self.seq = seq
        self.replacement: Reading | None = None
        self.target: Payload | None = None
        self.checkpoint: Payload | None = None
        self.restarted: set[str] = set()
        """The products that have had a new design since the target."""
        self.items: deque[Item] = deque()
        self._revisions = Revisions()
        self._signals: dict[int, list[Payload]] = {}
        self._later_points: dict[str, Payload] = {}
        self._earliest, self._read = seq, 0
        self._seeks_readings = False
        """The target's own readings may have come singly, before the checkpoint."""

    @property
    def wants_more(self) -> bool:
        return (self.checkpoint is None or self._seeks_readings) and self._read < _MOST_READ

    @property
    def is_whole(self) -> bool:
        """Store formats 1 and 2 have no checkpoints, but a chart's first point needs none."""
        return bool(self.checkpoint) or any(item.seq == 1 for item in self.items)

    def add_older(self, kind: str, body: Payload) -> None:
        self._read += 1
        if (
            self.checkpoint
            and self.target
            and (kind != "alarm" or body["diagnosis"].get("charted"))
        ):
            if kind == "point" and body.get("product") == self.target.get("product"):
                self._seeks_readings = False
        elif kind == "point":
            self._add_point(body)
        elif kind == "alarm":
            if body["event"] in ("raised", "repeated") and not body.keys() & {"revised", "again"}:
                self._add_signal(
                    {"kind": "control"} | {k: body[k] for k in SIGNAL_KEYS if k in body}
                )
        elif kind == "reply":
            if body["ok"] and "duplicate" not in body:
                self.items.appendleft(Item("command", body, []))
        elif kind == "correction":
            self._revisions.add_older(body)
            # The checkpoints between its point and itself hold what it has undone.
            self._earliest = min(self._earliest, body["seq"])
        elif self.target is None:
            self.restarted |= {body["product"]} if body["is_fresh"] else set()
        elif body["product"] == self.target.get("product", "") and (
            body["after_seq"] < self._earliest or body["is_fresh"]
        ):
            self.checkpoint = body
            is_next = body["after_seq"] == self.seq - 1 and body["alarmed"]
            self._seeks_readings = is_next and bool(self.target.get("out_of_tolerance"))

    def _add_point(self, published: Payload) -> None:
        seq, point = published["seq"], self._revisions.current(published)
        told, revised = self._signals.pop(seq, []), self._revisions.signals(seq)
        self.items.appendleft(Item("point", point, told if revised is None else revised, seq))
        self._later_points[point.get("product", "")] = published
        self.target = point if seq == self.seq else self.target

    def _add_signal(self, signal: Payload) -> None:
        if signal["diagnosis"].get("charted", True):
            self._signals.setdefault(signal["seq"], []).insert(0, signal)
            return
        point = self._later_points.get(signal.get("product", ""), {"sample": {}})
        held = {(name or None, value) for name, _, value in readings_of(point["sample"])}
        if not all((x["variable"], x["value"]) in held for x in signal["diagnosis"]["readings"]):
            if not self.checkpoint:
                self.items.appendleft(Item("reading", {}, [signal]))
        elif not self._revisions.current(point).keys() & {"voided", "corrected"}:
            self.items.appendleft(Item("reading", {}, [signal], point["seq"]))
