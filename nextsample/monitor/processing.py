"""What becomes of each reading in a message: its one outcome, which the chart's account counts."""

from base64 import b64encode
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from nextsample.charts.schedule import to_millisecond
from nextsample.charts.tolerances import bad_readings, check_plausible, is_plainly_good
from nextsample.config.sources import DEFAULT_PRODUCT
from nextsample.errors import Reason, Rejected, quoted
from nextsample.monitor import sender_checks
from nextsample.monitor.account import CHARTED, COLLECTED
from nextsample.monitor.alarms.bad_parts import lot_of
from nextsample.monitor.chart_state import ChartState
from nextsample.monitor.duplicates import Notes, judge
from nextsample.monitor.events import Changes
from nextsample.monitor.gathering import gather
from nextsample.monitor.points import Arrival, add_point, tell_bad_readings
from nextsample.monitor.product_state import ProductState
from nextsample.monitor.readings import MOST_READINGS_A_MESSAGE, ContextBudget, Delivery, Reading
from nextsample.monitor.sender_checks import Plausible, remember
from nextsample.monitor.totals import Totals, counter_of

_LARGEST_KEPT = 2**16
_RETAINED = (
    "a retained message was passed over, since no id or time shows it to be new. If it is, let the "
    "sender drop the retain flag or add an id"
)


@dataclass(slots=True)
class Processor:
    """Takes the deliveries that arrived at `now`."""

    now: float
    plausible: Plausible
    seen: Notes
    changes: Changes
    on_internal_error: Callable[[Exception, str], Rejected] | None
    _budget: ContextBudget = field(default_factory=ContextBudget)
    _made: int = 0
    """The points and rejections of this message."""

    def deliver(self, chart: ChartState, delivery: Delivery) -> None:
        now, changes, readings = self.now, self.changes, delivery.readings
        for event, detail, missing in delivery.reports:
            fields = {"missing": missing} if missing else {}
            chart.report(event, now, detail, changes, topic=delivery.topic, **fields)
        if delivery.reports and not readings:
            return
        chart.account.received += len(readings) or 1
        if delivery.trigger and not sender_checks.has_fired(chart, delivery):
            outcomes = ["passed_over/not_triggered"] * (len(readings) or 1)
        else:
            outcomes = [] if readings else [f"passed_over/{delivery.passed_over}"]
        for outcome in outcomes:
            self._count(chart, outcome)
        if not delivery.continues:
            self._budget, self._made = ContextBudget(), 0
        for reading in () if outcomes else readings:
            if self._made >= MOST_READINGS_A_MESSAGE:
                problem = f"the message makes over {MOST_READINGS_A_MESSAGE:,} samples"
                reading.problem = Rejected(Reason.TOO_LARGE, problem)
            before = chart.seq + chart.rejections
            outcomes.append(self._outcome(chart, delivery, reading))
            self._made += chart.seq + chart.rejections - before
        if delivery.seq is not None and not delivery.retained:
            is_repeat = all(outcome.startswith("duplicate") for outcome in outcomes)
            sender_checks.follow_seq(chart, delivery, is_repeat, now, changes)

    def _outcome(self, chart: ChartState, delivery: Delivery, reading: Reading) -> str:
        try:
            outcome = self._take(chart, delivery, reading)
        except Exception as error:
            if not isinstance(error, Rejected):
                if self.on_internal_error is None:
                    raise
                error = self.on_internal_error(error, delivery.topic)
            self._reject(chart, delivery, reading, error)
            outcome = f"rejected/{error.reason.value}"
            chart.account.add(outcome, None if error.reason is Reason.PAUSED else error.detail)
        else:
            self._count(chart, outcome)
        return outcome

    def _count(self, chart: ChartState, outcome: str) -> None:
        if "/" in outcome:
            chart.count(outcome.partition("/")[0], self.changes)
        expected = (outcome == "passed_over/not_triggered" and not chart.overdue) or (
            outcome == "passed_over/other_values"
            and bool(chart.last)
            and self.now < chart.instruction.due
        )
        if (problem := chart.account.add(outcome, expected=expected)) and not chart.paused:
            chart.report("bad_input", self.now, problem, self.changes)
        chart.mark_unsaved(self.changes)

    def _reject(
        self, chart: ChartState, delivery: Delivery, reading: Reading, error: Rejected
    ) -> None:
        fields = {"topic": delivery.topic, "sample_id": reading.id}
        if error.reason is Reason.INTERNAL_ERROR and reading is delivery.readings[0]:
            fields["payload_base64"] = b64encode(delivery.payload[:_LARGEST_KEPT]).decode()
        chart.reject(error, delivery.payload, self.now, self.changes, **fields)

    def _take(self, chart: ChartState, delivery: Delivery, reading: Reading) -> str:
        if delivery.retained and (reading.problem or (reading.id is None and reading.time is None)):
            return self._pass_over_retained(chart)
        if reading.problem:
            raise reading.problem
        stamped = sender_checks.believed_time(chart, reading, self.now, self.plausible)
        notes = judge(delivery, reading, stamped, self.seen)
        if notes is None:
            return "duplicate/time" if reading.id is None else "duplicate/id"
        if delivery.retained:
            if not notes or not _may_be_new(chart, stamped):
                self._remember(notes)
                return self._pass_over_retained(chart)
            reading.flags += ("retained",)
        if len(notes) > 1:
            reading.flags += ("id_reused",)
        dated = self.now if stamped is None else to_millisecond(stamped)
        time = dated if dated <= self.plausible.arrival else self.plausible.arrival
        product = _product(chart, reading.product)
        arrival = Arrival(
            chart,
            product,
            reading,
            time,
            dated - time,
            stamped is None or dated > time,
            self.now,
            self.changes,
            self._budget,
            delivery.by,
        )
        if stamped is not None and not delivery.retained:
            sender_checks.follow_clock(chart, reading, dated, self.plausible, self.changes)
        total = None
        if delivery.settings.totals:
            total = Totals.read(
                reading.measurement, None if dated > time else stamped, bool(delivery.settings.n)
            )
            self._remember(notes)  # it counts even if its sample is rejected
        if product.tolerances and not chart.paused:
            outcome = self._checked_sample(arrival, delivery, total, notes)
        else:
            outcome = self._sample(arrival, delivery, total)
        chart.heard = None if dated > time else stamped
        if delivery.settings.is_wild:
            sender_checks.follow_topic(chart, delivery, product.name, self.now, self.changes)
        if outcome in (CHARTED, COLLECTED):
            self._remember(notes)
        return outcome

    def _remember(self, notes: Notes) -> None:
        self.seen |= notes
        self.changes.identities |= notes

    def _pass_over_retained(self, chart: ChartState) -> str:
        if chart.may_report("retained", self.now):
            chart.report("retained", self.now, _RETAINED, self.changes)
        return "passed_over/retained"

    def _checked_sample(
        self, arrival: Arrival, delivery: Delivery, latest: Totals | None, notes: Notes
    ) -> str:
        """A part is bad at once, and also if its reading is passed over or its sample rejected."""
        product, measurement = arrival.product, arrival.reading.measurement
        if arrival.reading.context is not None:
            product.unchecked.note(lot_of(arrival.reading.context))
        arrival.chart.mark_unsaved(self.changes, product)
        if product.design.takes_counts or is_plainly_good(product.bounds, measurement):
            return self._sample(arrival, delivery, latest)
        arrival.untold = bad_readings(product.tolerances, measurement)
        try:
            check_plausible(product.tolerances, measurement)
            outcome = self._sample(arrival, delivery, latest)
        finally:
            tell_bad_readings(arrival, arrival.untold, arrival.time, charted=False)
        if arrival.untold:
            self._remember(notes)
        return outcome

    def _sample(self, arrival: Arrival, delivery: Delivery, latest: Totals | None) -> str:
        chart, reading, spec = arrival.chart, arrival.reading, arrival.chart.spec
        totals = None
        if latest:
            totals = chart.totals.get(counter := counter_of(delivery))
            if totals and totals.is_after(latest):
                return "passed_over/old_total"
            totals = totals if totals and totals.is_continued_by(latest) else None
            remember(chart.totals, counter, totals or latest)
            if totals is None:
                return "passed_over/first_total"
            if totals.advance(latest):
                reading.flags += ("reset",)
            if chart.paused:
                totals.take()
        is_tapped = spec.sampling == "tap" and not delivery.is_whole
        if is_tapped and (chart.paused or not arrival.product.is_due(arrival.time)):
            return "passed_over/paused" if chart.paused else "passed_over/not_due"
        if chart.paused:
            raise Rejected(Reason.PAUSED, "the chart is paused: resume it to chart samples")
        if totals and totals.size is not None:
            least = arrival.product.design.routine.n if spec.sampling == "collect" else 0
            if not totals.new_size or totals.new_size < least:
                return COLLECTED
        elif not (totals or spec.takes_whole_samples or delivery.is_whole):
            return gather(arrival, partial(self._reject, chart, delivery, reading))
        add_point(
            arrival, totals.take() if totals else reading.measurement, arrival.time, reading.flags
        )
        return CHARTED


def _may_be_new(chart: ChartState, time: float | None) -> bool:
    """What a broker replays to a chart's first subscription was sent before the chart existed."""
    if chart.is_new and not chart.account.outcomes.keys() - {"passed_over/retained"}:
        return False
    return time is None or chart.last is None or time >= chart.last["time"]


def _product(chart: ChartState, name: str | None) -> ProductState:
    products = chart.products
    product = products.get(name or DEFAULT_PRODUCT)
    if product is not None:
        return product
    if len(products) == 1 and DEFAULT_PRODUCT in products:
        return products[DEFAULT_PRODUCT]
    problem = (
        f"product {quoted(name)} has no design" if name else "no product is named in the context"
    )
    known = ", ".join(sorted(products.keys() - {DEFAULT_PRODUCT})[:10])
    raise Rejected(Reason.UNKNOWN_PRODUCT, f"{problem}; there are designs for {known}")
