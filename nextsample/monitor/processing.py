"""From the readings in a message to points and alarms."""

import math
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import orjson

from nextsample.charts.base import Signal
from nextsample.charts.samples import Measurement, numbers
from nextsample.charts.schedule import to_millisecond
from nextsample.config.sources import LONE
from nextsample.errors import Reason, Rejected, quoted
from nextsample.monitor.alarm import Alarm
from nextsample.monitor.chart_state import Station
from nextsample.monitor.events import Changes, Event, Payload, rfc3339, wall_time
from nextsample.monitor.partial_sample import Columns, Partial, columns_of
from nextsample.monitor.product_state import Lane
from nextsample.monitor.readings import Delivery, Reading, Seen, identity
from nextsample.monitor.sender_checks import Plausible, settle_repeated_hour


class Charting:
    """Takes the deliveries that arrived at `now`."""

    __slots__ = ("changes", "now", "plausible", "seen")

    def __init__(self, now: float, plausible: Plausible, seen: Seen, changes: Changes) -> None:
        self.now = now
        self.plausible = plausible
        self.seen = seen
        self.changes = changes

    def deliver(self, station: Station, delivery: Delivery) -> None:
        now, changes = self.now, self.changes
        for event, detail, missing in delivery.reports:
            fields = {"missing": missing} if missing else {}
            station.report(event, now, detail, changes, topic=delivery.topic, **fields)
        fresh = not delivery.readings
        if fresh and not delivery.reports:
            station.count("passed_over", changes)
        for reading in delivery.readings:
            try:
                fresh |= self._take(station, delivery, reading)
            except Rejected as error:
                fresh = True
                station.reject(
                    error,
                    delivery.payload,
                    now,
                    changes,
                    topic=delivery.topic,
                    sample_id=reading.id,
                )
        if fresh and delivery.seq is not None:
            missing = station.sequences.missing_before(delivery.topic, delivery.seq)
            if missing:
                detail = f"{missing} missing before seq {delivery.seq}: lost by sender or broker"
                station.report("gap", now, detail, changes, topic=delivery.topic, missing=missing)

    def _take(self, station: Station, delivery: Delivery, reading: Reading) -> bool:
        """Returns False for a duplicate. Raises `Rejected` before it changes any chart state."""
        if reading.problem:
            raise reading.problem
        spec = station.spec
        whole = spec.sampling == "subgroup" and not spec.joined
        stamped, flags = reading.time, reading.flags
        if reading.repeated_time is not None:
            stamped = settle_repeated_hour(reading, station.heard, self.now, whole)
        if stamped is not None and not self.plausible.earliest <= stamped <= self.plausible.latest:
            stamped, flags = None, (*flags, "clock")
        key = identity(delivery, reading, stamped)
        if key is not None and key in self.seen:
            station.count("duplicate", self.changes)
            return False

        lane = self._lane(station, reading.product)
        time = self.now if stamped is None else to_millisecond(stamped)
        if spec.sampling == "tap" and (station.paused or not self._is_due(lane, time)):
            station.heard = stamped
            station.count("passed_over", self.changes)
            return True
        if station.paused:
            raise Rejected(Reason.PAUSED, "the chart is paused: resume it to chart samples")
        if whole:
            self._chart(station, lane, reading.measurement, time, stamped is None, reading, flags)
        else:
            self._gather(station, lane, time, stamped is None, reading, flags)
        station.heard = stamped
        if key is not None:
            self.seen.add(key)
        return True

    def _lane(self, station: Station, product: str | None) -> Lane:
        lanes = station.lanes
        lane = lanes.get(product or LONE)
        if lane is not None:
            return lane
        if len(lanes) == 1 and LONE in lanes:
            return lanes[LONE]
        problem = f"product {quoted(product)} has no design" if product else "no product is named"
        known = ", ".join(sorted(lanes.keys() - {LONE})[:10])
        raise Rejected(Reason.UNKNOWN_PRODUCT, f"{problem}; there are designs for {known}")

    def _is_due(self, lane: Lane, time: float) -> bool:
        track = lane.track
        if track.last_time is None and lane.partial is None and time < track.instruction.due:
            # A sensor's clock may be behind the one that gave the first instruction.
            standing = track.instruction, lane.deferred_from
            lane.start_over(time)
            if track.instruction.due > standing[0].due:
                track.instruction, lane.deferred_from = standing
        if lane.hours is not None and lane.hours.period(time)[0] > time:
            return False
        return time >= track.instruction.due

    def _gather(
        self,
        station: Station,
        lane: Lane,
        time: float,
        untimed: bool,
        reading: Reading,
        flags: Sequence[str],
    ) -> None:
        mode = station.spec.sampling
        columns = columns_of(reading.measurement, lane.chart.routine.variables)
        pieces = [columns] if mode == "subgroup" else _one_by_one(columns)
        if mode == "subgroup":
            for name, values in columns.items():
                numbers(values, lane.chart.routine.n, name)
        station.touch(self.changes, lane)
        station.wake = -math.inf
        for piece in pieces:
            if mode == "tap" and time < lane.track.instruction.due:
                break
            partial = self._partial(station, lane, piece, time)
            request = lane.track.schedule.asked(
                lane.track.instruction, partial.time if mode == "tap" else time
            )
            if request.variables and piece.keys().isdisjoint(request.variables):
                station.count("passed_over", self.changes)
                continue
            lane.partial = partial
            partial.flags += [flag for flag in flags if flag not in partial.flags]
            for name, values in piece.items():
                held = partial.columns.setdefault(name, [])
                held += values[: request.n - len(held)]
            if partial.holds(request):
                lane.partial = None
                measurement = lane.chart.combine(partial.columns)
                taken = partial.time if mode == "tap" else time
                self._chart(station, lane, measurement, taken, untimed, reading, partial.flags)

    def _partial(self, station: Station, lane: Lane, piece: Columns, time: float) -> Partial:
        """The unfinished sample that a reading belongs to, or a new one."""
        partial = lane.partial
        if partial is not None:
            n = lane.chart.routine.n
            needed = lane.track.instruction.request.variables
            # A variable that comes once too often has moved on to the next sample.
            overrun = station.spec.sampling != "tap" and any(
                len(partial.columns.get(name, ())) >= n for name in piece if name in needed
            )
            if not overrun and abs(time - partial.time) <= lane.timeout:
                return partial
            abandon(station, lane, self.now, self.changes)
        return Partial(time, self.now)

    def _chart(
        self,
        station: Station,
        lane: Lane,
        measurement: Measurement,
        time: float,
        untimed: bool,
        reading: Reading,
        flags: Sequence[str],
    ) -> None:
        track, changes = lane.track, self.changes
        last_time = track.last_time
        if untimed and track.is_late(time):
            track.last_time = None  # arrival is never late, whatever clock dated the last sample
        late = track.is_late(time)
        asked = track.schedule.asked(track.instruction, time)
        try:
            step = track.add(measurement, time)
        except Rejected:
            track.last_time = last_time
            raise
        station.seq += 1
        point: Payload = {
            "chart": station.name,
            "seq": station.seq,
            "sample_id": reading.id,
            "time": rfc3339(time),
            "statistics": step.statistics,
            "limits": step.limits,
            "region": step.region.value,
            "signal": step.signal is not None,
            "reason": "routine" if late else asked.reason,
            "design": lane.chart.hash,
            "sample": measurement,
        }
        if asked.variables:
            point["variables"] = asked.variables
        if lane.product:
            point["product"] = lane.product
        if reading.context is not None:
            point["context"] = reading.context
        changes.events.append(Event(station.name, "point", time, point))
        if late:
            station.touch(changes, lane)
            changes.instructed[station.name] = None
        else:
            station.lane = lane
            station.last = {"time": time, "statistics": step.statistics, "region": point["region"]}
            if step.limits is not lane.chart.limits:
                station.last["limits"] = step.limits
            lane.keep_to_hours()
            station.instruct(self.now, changes)
        if flags or late:
            point["flags"] = [*flags, "late"] if late else list(flags)
            self._report_flags(station, point, last_time)
        if step.signal is not None:
            self._signal(station, lane, step.signal, time)

    def _report_flags(self, station: Station, point: Payload, last_time: float | None) -> None:
        details = {
            "clock": "the sample's time is implausible, so its arrival dates it: set the clock",
            "late": f"the sample of {point['time']} came after that of {rfc3339(last_time or 0)}",
        }
        for flag in point["flags"]:
            if flag in details:
                station.report(flag, self.now, details[flag], self.changes, seq=station.seq)

    def _signal(self, station: Station, lane: Lane, signal: Signal, time: float) -> None:
        event = "repeated" if station.alarm else "raised"
        alarm = station.alarm = station.alarm or Alarm.raised_at(station.name, station.seq, time)
        alarm.seq, alarm.summary, alarm.diagnosis = station.seq, signal.summary, signal.diagnosis
        if signal.since is not None:
            began = wall_time(signal.since, time, station.spec.zone)
            alarm.summary = f"{signal.summary.removesuffix('.')}, first seen at {began}."
            alarm.diagnosis = signal.diagnosis | {"change_time": rfc3339(signal.since)}
        fields: dict[str, Any] = {}
        if lane.product:
            alarm.summary = f"Product {lane.product}: {alarm.summary}"
            fields["product"] = lane.product
        if lane.product not in alarm.products:
            alarm.products.append(lane.product)
        station.count("signal", self.changes)
        station.announce(event, time, self.changes, **fields)


def _one_by_one(columns: Columns) -> list[Columns]:
    return [
        {name: [value] for name, value in zip(columns, row, strict=True) if value is not None}
        for row in zip_longest(*columns.values())
    ]


def abandon(station: Station, lane: Lane, now: float, changes: Changes) -> None:
    """Report an unfinished sample, with the readings that it had, and chart nothing."""
    partial, lane.partial = lane.partial, None
    if partial is None:
        return
    request = lane.track.schedule.asked(lane.track.instruction, partial.time)
    short = partial.describe(request) or partial.describe(lane.chart.routine)
    error = Rejected(Reason.INCOMPLETE, f"the sample begun at {rfc3339(partial.time)} has {short}")
    held = partial.columns.get(LONE, partial.columns)
    station.reject(error, orjson.dumps(held), now, changes, readings=held)
    station.touch(changes, lane)
