"""From a whole sample to its point, the next instruction and any alarm."""

from collections.abc import Sequence
from dataclasses import dataclass

from nextsample.charts.base import Region
from nextsample.charts.samples import Measurement
from nextsample.charts.tolerances import bad_readings, check_plausible, is_plainly_good
from nextsample.errors import Rejected
from nextsample.monitor.alarms.bad_parts import lot_of, marks
from nextsample.monitor.alarms.signals import add_signal, control_signal, tolerance_signal
from nextsample.monitor.chart_state import ChartState
from nextsample.monitor.events import Changes, Event, Payload, notice, rfc3339
from nextsample.monitor.product_state import ProductState
from nextsample.monitor.readings import ContextBudget, Reading

_CHECKPOINT_EVERY = 64
_REGIONS = {region: region.value for region in Region}
"""An enum's `value` takes two calls each time."""
_LEARNT = (
    "there are enough samples for limits. Until `nextsample rebaseline` or an engineer on the page "
    "sets them, the chart judges by what it has learnt"
)
_EACH_TIME = {
    "clock": "the sample's time is implausible, so its arrival dates it: set the clock",
    "late": "the sample of {time} came after that of {last}",
}
_NOW_AND_THEN = {
    "id_reused": "the id {id!r} came again with other readings, which were charted. If the sender "
    "has restarted its count, nothing is lost. If the id names the device, set the source's value "
    "and leave out its id, or let id name something that is new with each reading",
    "no_time": "the source's time is not in the message, so its arrival dates it: check the key's "
    "spelling and case",
    "no_id": "the source's id is not in the message: check the key's spelling and case",
    "no_context": "a large context is kept with only some of the points of one message",
}


@dataclass(slots=True)
class Arrival:
    """A reading that is neither a duplicate nor for an unknown product."""

    chart: ChartState
    product: ProductState
    reading: Reading
    time: float
    """Never later than its arrival, since the schedule counts from it."""
    ahead: float
    """By how much the sender's time is later than that."""
    untimed: bool
    now: float
    changes: Changes
    budget: ContextBudget
    by: str | None = None
    untold: Sequence[Payload] = ()
    """Its readings that are out of tolerance, until an alarm has named them."""


def add_point(arrival: Arrival, sample: Measurement, time: float, flags: Sequence[str]) -> None:
    """Raises `Rejected` with nothing changed."""
    chart, product, reading = arrival.chart, arrival.product, arrival.reading
    stepper, changes = product.stepper, arrival.changes
    is_good = is_plainly_good(product.bounds, sample)
    if not is_good:
        check_plausible(product.tolerances, sample)
    checkpoint = chart.seq >= product.checkpoint_due and chart.checkpoint(product, arrival.now)
    last_time, is_learning = stepper.last_time, product.learns and product.is_learning
    late = stepper.is_late(time)
    if late and arrival.untimed:  # arrival is never late, whatever clock dated the last sample
        stepper.last_time, late = None, False
    asked = stepper.schedule.asked(stepper.instruction, time)
    try:
        step = stepper.add(sample, time)
    except Rejected:
        stepper.last_time = last_time
        raise
    if checkpoint:
        changes.events.append(checkpoint)
        product.checkpoint_due = chart.seq + _CHECKPOINT_EVERY
    chart.seq += 1
    dated = time + arrival.ahead
    point: Payload = {
        "chart": chart.name,
        "seq": chart.seq,
        "sample_id": reading.id,
        "time": rfc3339(dated),
        "statistics": step.statistics,
        "limits": step.limits,
        "region": _REGIONS[step.region],
        "signal": step.signal is not None,
        "reason": "routine" if late else asked.reason,
        "design": product.design.hash,
        "sample": sample,
    }
    if asked.variables:
        point["variables"] = asked.variables
    if product.name:
        point["product"] = product.name
    if arrival.ahead:
        point["arrived"] = rfc3339(time)
    if is_learning:
        point["learning"] = True
    if arrival.by:
        point["by"] = arrival.by
    if reading.context is not None:
        arrival.budget.charge(reading)
        if reading.context is None:
            flags = (*flags, "no_context")
        else:
            point["context"] = reading.context
    changes.events.append(Event(chart.name, "point", dated, point))
    if late:
        chart.mark_unsaved(changes, product)
        changes.next_changed[chart.name] = None
    else:
        chart.product, chart.confirming = product, False
        chart.last = {"time": time, "statistics": step.statistics, "region": point["region"]}
        if step.limits is not product.design.limits:
            chart.last["limits"] = step.limits
        product.keep_to_hours()
        chart.mark_next_changed(arrival.now, changes)
        if chart.round:
            chart.round.sampled(chart, reading.product, time, arrival.now, changes)
    if flags or late:
        point["flags"] = [*flags, "late"] if late else list(flags)
        _report_flags(arrival, point, last_time)
    if is_learning and not product.is_learning:
        fields = {"product": product.name or None, "after_seq": chart.seq}
        changes.events.append(notice(chart.name, "learnt", arrival.now, _LEARNT, **fields))
        chart.mark_state_changed(changes)
    if not is_good:
        _check_tolerances(arrival, point, time)
    elif product.tolerances:
        point |= product.good_marks
        product.unchecked.vouch(lot_of(reading.context), time)
    if step.signal is not None:
        signal = control_signal(product, step.signal, chart.seq, time, chart.spec.zone)
        add_signal(chart, signal, time, changes)
    # A shelf says that the cause of any signal is known.
    if chart.shelved_until is None:
        gap = time - last_time if last_time is not None and time > last_time else 0.0
        if product.audit.add(gap, step.signal is not None):
            chart.report_audit(product, arrival.now, changes)


def _report_flags(arrival: Arrival, point: Payload, last_time: float | None) -> None:
    chart = arrival.chart
    for flag in point["flags"]:
        detail = _EACH_TIME.get(flag) or _NOW_AND_THEN.get(flag)
        if detail and (flag in _EACH_TIME or chart.may_report(flag, arrival.now)):
            detail = detail.format(
                time=point["time"], last=rfc3339(last_time or 0), id=point["sample_id"]
            )
            chart.report(flag, arrival.now, detail, arrival.changes, seq=chart.seq)


def _check_tolerances(arrival: Arrival, point: Payload, time: float) -> None:
    """A reading that came singly has had its alarm. A count is known only with its point."""
    product, sample = arrival.product, point["sample"]
    bad = bad_readings(product.tolerances, sample)
    point |= marks(product.tolerances, bad)
    if not bad:
        lot = lot_of(arrival.reading.context)
        product.unchecked.note_good(product.tolerances, sample, lot, time)
    elif not product.design.takes_counts:
        held = {(each["variable"], each["value"]) for each in bad}
        bad = [each for each in arrival.untold if (each["variable"], each["value"]) in held]
        arrival.untold = [each for each in arrival.untold if each not in bad]
    tell_bad_readings(arrival, bad, time, charted=True)


def tell_bad_readings(arrival: Arrival, bad: Sequence[Payload], time: float, charted: bool) -> None:
    if bad:
        chart, product = arrival.chart, arrival.product
        signal = tolerance_signal(product, list(bad), chart.seq, time, chart.spec.zone, charted)
        add_signal(chart, signal, time, arrival.changes)
