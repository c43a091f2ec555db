"""The state of one configured chart, and the things that can happen to it.

`charting` feeds it readings, `commands` an operator's wishes, and `timers` the passing of time.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from nextsample.charts.schedule import Instruction
from nextsample.config.plant import ChartSpec
from nextsample.config.sources import LONE
from nextsample.errors import Rejected
from nextsample.monitor.alarm import Alarm
from nextsample.monitor.events import Changes, Event, Payload, notice, optional_time, rfc3339
from nextsample.monitor.product_state import Lane
from nextsample.monitor.sender_checks import Sequences

_EXCERPT = 500


class Station:
    def __init__(
        self, spec: ChartSpec, records: Mapping[str, Any], now: float, changes: Changes
    ) -> None:
        self.spec = spec
        self.name = spec.name
        record = records.get(spec.name, {})
        self.seq: int = record.get("seq", 0)
        self.counts: dict[str, int] = record.get("counts", {})
        """Running totals: signals, each reason for rejection, each kind of notice."""
        self.last: dict[str, Any] | None = record.get("last")
        """Of the latest point: its time, statistics, region, and limits if they vary."""
        self.heard: float | None = record.get("heard")
        """The time that the latest reading carried; None if it carried none."""
        self.issued: float = record.get("issued", now)
        """When the standing instruction was given."""
        alarm = records.get(self._alarm_key)
        self.alarm = Alarm(**alarm) if alarm else None
        self._alarm_unsaved = False
        self.overdue: bool = record.get("overdue", False)
        self.paused: bool = record.get("paused", False)
        self.shelved_until: float | None = record.get("shelved_until")
        self.sequences = Sequences(record.get("sequences", {}))
        self.wake = -math.inf
        """No timer expires before this."""
        self.revision = 0
        self._unsaved: set[str] = set()
        self.lanes = {product: Lane(spec, product, now) for product in spec.designs}
        self.lane = self.lanes.get(record.get("product", LONE)) or next(iter(self.lanes.values()))
        """The product last sampled. Its instruction is the chart's."""
        for product, lane in self.lanes.items():
            saved = record.get("lane") if product == LONE else records.get(self._key(product))
            self._resume(lane, saved, now, changes)
        changes.instructed[self.name] = changes.restated[self.name] = None

    def _resume(self, lane: Lane, saved: Any, now: float, changes: Changes) -> None:
        if saved and saved["design"] == lane.chart.hash:
            lane.restore(saved, now)
            return
        changes.designs[lane.chart.hash] = lane.chart.design
        event = notice(
            self.name,
            "design",
            now,
            f"the chart {'restarts with a changed' if saved else 'starts with its'} design",
            design=lane.chart.hash,
            previous=saved["design"] if saved else None,
            product=lane.product or None,
            after_seq=self.seq,
        )
        event.published = bool(saved)
        if saved and "partial" in saved:
            event.payload["discarded"] = saved["partial"][2]
        changes.events.append(event)
        self.touch(changes, lane)
        if lane is self.lane:
            self.last = None
            self.instruct(now, changes)

    def _key(self, product: str) -> str:
        return f"{self.name}/{product}"

    @property
    def _alarm_key(self) -> str:
        """The alarm has a record of its own: it is large, and most samples leave it alone."""
        return f"{self.name}#alarm"

    @property
    def instruction(self) -> Instruction:
        return self.lane.track.instruction

    @property
    def limits(self) -> dict[str, float]:
        limits: dict[str, float] | None = self.last.get("limits") if self.last else None
        return limits or self.lane.chart.limits

    def touch(self, changes: Changes, lane: Lane | None = None) -> None:
        changes.saved[self.name] = None
        self.revision += 1
        if lane is not None and lane.product:
            self._unsaved.add(lane.product)

    def count(self, what: str, changes: Changes, amount: int = 1) -> None:
        self.counts[what] = self.counts.get(what, 0) + amount
        self.touch(changes)

    def instruct(self, now: float, changes: Changes) -> None:
        """The current lane has a new instruction."""
        self.issued = now
        self.wake = -math.inf
        changes.instructed[self.name] = None
        self.touch(changes, self.lane)
        if self.overdue:
            self.overdue = False
            changes.restated[self.name] = None

    def restate(self, changes: Changes) -> None:
        self.wake = -math.inf
        changes.restated[self.name] = None
        self.touch(changes)

    def report(self, event: str, now: float, detail: str, changes: Changes, **fields: Any) -> None:
        """Tell of a sender's fault."""
        self.count(event, changes)
        if "missing" in fields:
            self.count("missing", changes, fields["missing"])
        entry = notice(self.name, event, now, detail, **fields)
        entry.plentiful = True
        changes.events.append(entry)

    def reject(
        self, error: Rejected, payload: bytes, now: float, changes: Changes, **fields: Any
    ) -> None:
        # Its frames hold the whole batch, in a cycle that only a rare collection would free.
        error.__traceback__ = error.__context__ = None
        self.count(error.reason.value, changes)
        body = {
            "chart": self.name,
            "time": rfc3339(now),
            "reason": error.reason.value,
            "detail": error.detail,
            "excerpt": payload[:_EXCERPT].decode(errors="replace"),
            **fields,
        }
        changes.events.append(Event(self.name, "rejected", now, body, plentiful=True))

    def announce(self, event: str, time: float, changes: Changes, **fields: Any) -> None:
        """Journal an event of the standing alarm, and publish it unless a shelf mutes it."""
        assert self.alarm is not None
        muted = self.shelved_until is not None and (
            event in ("raised", "repeated") or not self.alarm.announced
        )
        if muted:
            fields["shelved"] = True
        else:
            self.alarm.announced = True
        payload = self.alarm.event(self.name, event, time, **fields)
        changes.events.append(Event(self.name, "alarm", time, payload, published=not muted))
        self._alarm_unsaved = True
        self.restate(changes)

    def unshelve(self, now: float, changes: Changes) -> None:
        self.shelved_until = None
        self.restate(changes)
        if self.alarm:
            self.announce("repeated" if self.alarm.announced else "raised", now, changes)

    def next_payload(self) -> Payload:
        due, request = self.instruction
        payload: Payload = {
            "chart": self.name,
            "after_seq": self.seq,
            "due": None if self.paused else rfc3339(due),
            "reason": request.reason,
            "n": request.n,
        }
        if request.variables:
            payload["variables"] = request.variables
        if self.lane.product:
            payload["product"] = self.lane.product
        if self.paused:
            payload["paused"] = True
        return payload

    def state_payload(self) -> Payload:
        alarm = self.alarm
        return {
            "chart": self.name,
            "alarm": alarm.state if alarm else "normal",
            "alarm_id": alarm.id if alarm else None,
            "summary": alarm.summary if alarm else None,
            "overdue": self.overdue,
            "paused": self.paused,
            "shelved_until": optional_time(self.shelved_until),
            "design": self.spec.hash,
        }

    def save(self) -> Iterator[tuple[str, Payload | None]]:
        """The chart's record, and its alarm's and products' if they changed since the last call."""
        record: Payload = {
            "seq": self.seq,
            "counts": self.counts,
            "last": self.last,
            "heard": self.heard,
            "issued": self.issued,
        }
        if LONE in self.lanes:
            record["lane"] = self.lanes[LONE].save()
        if self.lane.product:
            record["product"] = self.lane.product
        if self.sequences.topics:
            record["sequences"] = self.sequences.topics
        if self.overdue or self.paused or self.shelved_until:
            record.update(overdue=self.overdue, paused=self.paused)
            record["shelved_until"] = self.shelved_until
        yield self.name, record
        if self._alarm_unsaved:
            self._alarm_unsaved = False
            yield self._alarm_key, vars(self.alarm) if self.alarm else None
        for product in self._unsaved:
            yield self._key(product), self.lanes[product].save()
        self._unsaved.clear()
