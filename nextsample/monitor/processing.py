"""From the readings in a message to points and alarms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import orjson

from nextsample.charts.base import Signal
from nextsample.charts.samples import Measurement, numbers
from nextsample.charts.schedule import to_millisecond
from nextsample.config.fields import SINGLE_VARIABLE
from nextsample.config.sources import DEFAULT_PRODUCT
from nextsample.errors import Reason, Rejected, quoted
from nextsample.monitor.alarm import Alarm
from nextsample.monitor.chart_state import ChartState
from nextsample.monitor.events import Changes, Event, Payload, rfc3339, wall_time
from nextsample.monitor.partial_sample import Columns, Partial, columns_of
from nextsample.monitor.product_state import ProductState
from nextsample.monitor.readings import Delivery, Reading, identity
from nextsample.monitor.sender_checks import Plausible, missing_before, settle_repeated_hour


@dataclass(slots=True)
class Processor:
    """Takes the deliveries that arrived at `now`."""

    now: float
    plausible: Plausible
    seen: set[int]
    changes: Changes

    def deliver(self, chart: ChartState, delivery: Delivery) -> None:
        now, changes = self.now, self.changes
        for event, detail, missing in delivery.reports:
            fields = {"missing": missing} if missing else {}
            chart.report(event, now, detail, changes, topic=delivery.topic, **fields)
        fresh = not delivery.readings
        if fresh and not delivery.reports:
            chart.count("passed_over", changes)
        for reading in delivery.readings:
            try:
                fresh |= self._take(chart, delivery, reading)
            except Rejected as error:
                fresh = True
                where = {"topic": delivery.topic, "sample_id": reading.id}
                chart.reject(error, delivery.payload, now, changes, **where)
        if fresh and delivery.seq is not None:
            missing = missing_before(chart.sequences, delivery.topic, delivery.seq)
            if missing:
                detail = f"{missing} missing before seq {delivery.seq}: lost by sender or broker"
                chart.report("gap", now, detail, changes, topic=delivery.topic, missing=missing)

    def _take(self, chart: ChartState, delivery: Delivery, reading: Reading) -> bool:
        """Returns False for a duplicate. Raises `Rejected` before it changes any chart state."""
        if reading.problem:
            raise reading.problem
        spec = chart.spec
        whole = spec.sampling == "subgroup" and not spec.joined
        stamped, flags = reading.time, reading.flags
        if reading.repeated_time is not None:
            stamped = settle_repeated_hour(reading, chart.heard, self.now, whole)
        if stamped is not None and not self.plausible.earliest <= stamped <= self.plausible.latest:
            stamped, flags = None, (*flags, "clock")
        key = identity(delivery, reading, stamped)
        if key is not None and key in self.seen:
            chart.count("duplicate", self.changes)
            return False

        product = self._product(chart, reading.product)
        time = self.now if stamped is None else to_millisecond(stamped)
        if spec.sampling == "tap" and (chart.paused or not self._is_due(product, time)):
            chart.heard = stamped
            chart.count("passed_over", self.changes)
            return True
        if chart.paused:
            raise Rejected(Reason.PAUSED, "the chart is paused: resume it to chart samples")
        if whole:
            self._chart(chart, product, reading.measurement, time, stamped is None, reading, flags)
        else:
            self._gather(chart, product, time, stamped is None, reading, flags)
        chart.heard = stamped
        if key is not None:
            self.seen.add(key)
            self.changes.identities.append(key)
        return True

    def _product(self, chart: ChartState, name: str | None) -> ProductState:
        products = chart.products
        product = products.get(name or DEFAULT_PRODUCT)
        if product is not None:
            return product
        if len(products) == 1 and DEFAULT_PRODUCT in products:
            return products[DEFAULT_PRODUCT]
        problem = f"product {quoted(name)} has no design" if name else "no product is named"
        known = ", ".join(sorted(products.keys() - {DEFAULT_PRODUCT})[:10])
        raise Rejected(Reason.UNKNOWN_PRODUCT, f"{problem}; there are designs for {known}")

    def _is_due(self, product: ProductState, time: float) -> bool:
        stepper = product.stepper
        if stepper.last_time is None and product.partial is None and time < stepper.instruction.due:
            # A sensor's clock may be behind the one that gave the first instruction.
            standing = stepper.instruction, product.deferred_from
            product.start_over(time)
            if stepper.instruction.due > standing[0].due:
                stepper.instruction, product.deferred_from = standing
        if product.hours is not None and product.hours.period(time)[0] > time:
            return False
        return time >= stepper.instruction.due

    def _gather(
        self,
        chart: ChartState,
        product: ProductState,
        time: float,
        untimed: bool,
        reading: Reading,
        flags: Sequence[str],
    ) -> None:
        mode = chart.spec.sampling
        columns = columns_of(reading.measurement, product.design.routine.variables)
        pieces = [columns] if mode == "subgroup" else _one_by_one(columns)
        if mode == "subgroup":
            for name, values in columns.items():
                numbers(values, product.design.routine.n, name)
        chart.mark_unsaved(self.changes, product)
        chart.next_timer = -math.inf
        for piece in pieces:
            if mode == "tap" and time < product.stepper.instruction.due:
                break
            partial = self._partial(chart, product, piece, time)
            request = product.stepper.schedule.asked(
                product.stepper.instruction, partial.time if mode == "tap" else time
            )
            if request.variables and piece.keys().isdisjoint(request.variables):
                chart.count("passed_over", self.changes)
                continue
            product.partial = partial
            partial.flags += [flag for flag in flags if flag not in partial.flags]
            for name, values in piece.items():
                held = partial.columns.setdefault(name, [])
                held += values[: request.n - len(held)]
            if partial.holds(request):
                product.partial = None
                measurement = product.design.combine(partial.columns)
                taken = partial.time if mode == "tap" else time
                self._chart(chart, product, measurement, taken, untimed, reading, partial.flags)

    def _partial(
        self, chart: ChartState, product: ProductState, piece: Columns, time: float
    ) -> Partial:
        """The unfinished sample that a reading belongs to, or a new one."""
        partial = product.partial
        if partial is not None:
            n = product.design.routine.n
            needed = product.stepper.instruction.request.variables
            # A variable that comes once too often has moved on to the next sample.
            overrun = chart.spec.sampling != "tap" and any(
                len(partial.columns.get(name, ())) >= n for name in piece if name in needed
            )
            if not overrun and abs(time - partial.time) <= product.timeout:
                return partial
            reject_partial(chart, product, self.now, self.changes)
        return Partial(time, self.now)

    def _chart(
        self,
        chart: ChartState,
        product: ProductState,
        measurement: Measurement,
        time: float,
        untimed: bool,
        reading: Reading,
        flags: Sequence[str],
    ) -> None:
        stepper, changes = product.stepper, self.changes
        last_time = stepper.last_time
        if untimed and stepper.is_late(time):
            stepper.last_time = None  # arrival is never late, whatever clock dated the last sample
        late = stepper.is_late(time)
        asked = stepper.schedule.asked(stepper.instruction, time)
        try:
            step = stepper.add(measurement, time)
        except Rejected:
            stepper.last_time = last_time
            raise
        chart.seq += 1
        point: Payload = {
            "chart": chart.name,
            "seq": chart.seq,
            "sample_id": reading.id,
            "time": rfc3339(time),
            "statistics": step.statistics,
            "limits": step.limits,
            "region": step.region.value,
            "signal": step.signal is not None,
            "reason": "routine" if late else asked.reason,
            "design": product.design.hash,
            "sample": measurement,
        }
        if asked.variables:
            point["variables"] = asked.variables
        if product.name:
            point["product"] = product.name
        if reading.context is not None:
            point["context"] = reading.context
        changes.events.append(Event(chart.name, "point", time, point))
        if late:
            chart.mark_unsaved(changes, product)
            changes.next_changed[chart.name] = None
        else:
            chart.product = product
            chart.last = {"time": time, "statistics": step.statistics, "region": point["region"]}
            if step.limits is not product.design.limits:
                chart.last["limits"] = step.limits
            product.keep_to_hours()
            chart.mark_next_changed(self.now, changes)
        if flags or late:
            point["flags"] = [*flags, "late"] if late else list(flags)
            self._report_flags(chart, point, last_time)
        if step.signal is not None:
            self._signal(chart, product, step.signal, time)

    def _report_flags(self, chart: ChartState, point: Payload, last_time: float | None) -> None:
        details = {
            "clock": "the sample's time is implausible, so its arrival dates it: set the clock",
            "late": f"the sample of {point['time']} came after that of {rfc3339(last_time or 0)}",
        }
        for flag in point["flags"]:
            if flag in details:
                chart.report(flag, self.now, details[flag], self.changes, seq=chart.seq)

    def _signal(
        self, chart: ChartState, product: ProductState, signal: Signal, time: float
    ) -> None:
        event = "repeated" if chart.alarm else "raised"
        alarm = chart.alarm = chart.alarm or Alarm.raised_at(chart.name, chart.seq, time)
        alarm.seq, alarm.summary, alarm.diagnosis = chart.seq, signal.summary, signal.diagnosis
        if signal.since is not None:
            began = wall_time(signal.since, time, chart.spec.zone)
            alarm.summary = f"{signal.summary.removesuffix('.')}, first seen at {began}."
            alarm.diagnosis = signal.diagnosis | {"change_time": rfc3339(signal.since)}
        fields: dict[str, Any] = {}
        if product.name:
            alarm.summary = f"Product {product.name}: {alarm.summary}"
            fields["product"] = product.name
        if product.name not in alarm.products:
            alarm.products.append(product.name)
        chart.count("signal", self.changes)
        chart.announce(event, time, self.changes, **fields)


def _one_by_one(columns: Columns) -> list[Columns]:
    return [
        {name: [value] for name, value in zip(columns, row, strict=True) if value is not None}
        for row in zip_longest(*columns.values())
    ]


def reject_partial(chart: ChartState, product: ProductState, now: float, changes: Changes) -> None:
    """Report an unfinished sample, with the readings that it had, and chart nothing."""
    partial, product.partial = product.partial, None
    if partial is None:
        return
    request = product.stepper.schedule.asked(product.stepper.instruction, partial.time)
    short = partial.describe(request) or partial.describe(product.design.routine)
    error = Rejected(Reason.INCOMPLETE, f"the sample begun at {rfc3339(partial.time)} has {short}")
    held = partial.columns.get(SINGLE_VARIABLE, partial.columns)
    chart.reject(error, orjson.dumps(held), now, changes, readings=held)
    chart.mark_unsaved(changes, product)
