"""Carrying out `void` or `correct`: the journal entry, the chart's state and its alarm."""

from typing import Any

from nextsample.charts.wording import counted
from nextsample.errors import Refused
from nextsample.monitor.alarms.signals import add_signal
from nextsample.monitor.chart_state import ChartState
from nextsample.monitor.corrections import REACH
from nextsample.monitor.corrections.past import Past
from nextsample.monitor.corrections.recomputation import Recomputation, charted_time
from nextsample.monitor.events import Changes, Event, Payload, notice, rfc3339, seconds
from nextsample.monitor.product_state import ProductState


def apply(chart: ChartState, past: Past, remarks: Payload, now: float, changes: Changes) -> str:
    """Returns the sentence that answers the command. Whatever it raises, nothing has changed."""
    target, seq = _target(chart, past), past.seq
    product = chart.products.get(target.get("product", ""))
    revised: dict[int, Payload] = {} if past.replacement else {seq: {"signals": []}}
    widened = None
    if product and product.design.hash == target["design"] and product.name not in past.restarted:
        if not past.is_whole:
            raise Refused(f"the store no longer holds the chart's state before point {seq}")
        again = Recomputation(chart.spec, product.name, past)
        revised, widened = revised | again.changes, again.widened
        _install(chart, product, again.product, now, changes)
        _settle_latest(chart, past, revised)
    elif past.replacement:
        raise Refused(f"the design has changed since point {seq}: it can only be voided")
    event, later = "corrected" if past.replacement else "voided", len(revised) - 1
    points = [{"seq": number, **fields} for number, fields in revised.items()]
    head = {"chart": chart.name, "event": event, "time": rfc3339(now), "seq": seq}
    body = {**head, **remarks, "points": points}
    changes.events.append(Event(chart.name, "correction", now, body, published=False))
    detail = f"point {seq} is {event}"
    detail += f", and {counted(later, 'later point')} recomputed" if later else ""
    own = {key: value for key, value in revised[seq].items() if key != "signals"}
    changes.events.append(notice(chart.name, event, now, detail, seq=seq, **remarks, **own))
    chart.count("correction", changes)
    chart.mark_state_changed(changes)
    detail += _settle_alarm(chart, past, revised, remarks, now, changes)
    return detail + _hold_more(chart, widened, now, changes)


def _target(chart: ChartState, past: Past) -> Payload:
    seq, target, reading = past.seq, past.target, past.replacement
    if seq > chart.seq:
        raise Refused(f"there is no point {seq}: the latest is {chart.seq}")
    if seq <= chart.seq - REACH:
        raise Refused(
            f"only the latest {REACH} points can be changed, from {chart.seq - REACH + 1}"
        )
    if target is None:
        raise Refused(f"point {seq} is no longer within reach in the store")
    if target.get("voided"):
        raise Refused(f"point {seq} is already voided")
    if reading and reading.problem:
        raise reading.problem
    if reading and reading.product not in (None, target.get("product", reading.product)):
        raise Refused("a point keeps its product: void it, and send the sample again")
    if reading and reading.measurement == target["sample"]:
        given, kept = reading.context or {}, target.get("context") or {}
        if isinstance(given, dict) and isinstance(kept, dict) and kept | given == kept:
            raise Refused(f"point {seq} has these readings already")
    return target


def _install(
    chart: ChartState, product: ProductState, again: ProductState, now: float, changes: Changes
) -> None:
    was_broken, unchecked, asked = product.audit.broken, product.unchecked, chart.instruction
    partial, product.audit = product.partial, again.audit
    product.restore(again.save(), now)
    product.partial, product.unchecked, product.checkpoint_due = partial, again.unchecked, 0
    if (again.unchecked.since or 0) <= (unchecked.since or 0):
        for lot in unchecked.lots:  # some are known only from readings that are in no point
            product.unchecked.note(lot)
    if product.audit.broken != was_broken:
        chart.report_audit(product, now, changes)
    chart.mark_unsaved(changes, product)
    if chart.instruction != asked:
        chart.mark_next_changed(now, changes)


def _settle_latest(chart: ChartState, past: Past, revised: dict[int, Payload]) -> None:
    """Which point is the chart's latest, and so which product is running."""
    checkpoint = past.checkpoint or {}
    name, last = checkpoint.get("running"), checkpoint.get("last")
    for item in past.items:
        point = item.body | revised.get(item.seq or 0, {})
        is_voided = point.get("voided") or (item.seq == past.seq and not past.replacement)
        if item.kind == "point" and not is_voided and "late" not in point.get("flags", ()):
            name, last = point.get("product", ""), {"time": charted_time(point)}
            last |= {key: point[key] for key in ("statistics", "region", "limits")}
            product = chart.products.get(name)
            last = last if product and product.design.hash == point["design"] else None
    chart.product, chart.last = chart.products.get(name or "", chart.product), last


def _settle_alarm(
    chart: ChartState,
    past: Past,
    revised: dict[int, Payload],
    remarks: Payload,
    now: float,
    changes: Changes,
) -> str:
    """A signal that is new since the last `clear` is announced, and any new bad part."""
    gone: list[Payload] = []
    standing: list[Payload] = []
    fresh: list[Payload] = []
    for item in past.items:
        if item.kind == "command" and item.body["command"] == "clear":
            standing, fresh = [], [signal for signal in fresh if signal["kind"] == "tolerance"]
        elif item.seq == past.seq or (item.kind == "point" and item.seq in revised):
            gone += item.signals
            known = {x for s in gone if item.seq == past.seq or s in item.signals for x in _says(s)}
            for signal in revised[item.seq or 0]["signals"] if item.kind == "point" else ():
                (standing if _says(signal) <= known else fresh).append(signal)
        else:
            standing += item.signals
    alarm, ended = chart.alarm, False
    if alarm:
        lost = {*map(_key, gone)} - {_key(s) for new in revised.values() for s in new["signals"]}
        kept = [signal for signal in alarm.signals if _key(signal) not in lost]
        # A bad part that a correction has shown lies before the alarm that it raised.
        if any(s["kind"] == "tolerance" and s["seq"] == past.seq for s in alarm.signals):
            kept += [s for s in revised[past.seq]["signals"] if s["kind"] == "tolerance"]
        left = list({_key(s): s for s in (*kept, *standing) if s not in fresh}.values())
        if ended := not left:
            chart.announce("cleared", now, changes, **remarks, revised=True)
            chart.alarm = None
        else:
            _keep_signals(chart, left, past)
    for signal in fresh:
        add_signal(chart, signal, seconds(signal["time"]), changes, revised=True)
    changes.next_changed[chart.name] = None
    if fresh:
        return f". {fresh[0]['summary'].removesuffix('.')}"
    return "; the alarm rested on it alone, and has ended" if ended else ""


def _hold_more(chart: ChartState, signal: Payload | None, now: float, changes: Changes) -> str:
    """Also behind a `clear`: those parts have not been held. Recomputing finds a reading that is in
    no point each time anew, so that one is told only while its alarm stands."""
    if signal is None:
        return ""
    told = chart.alarm.signals if chart.alarm else []
    if not signal["diagnosis"]["charted"] and (
        signal in told or all(_says(each) != _says(signal) for each in told)
    ):
        return ""
    if chart.alarm:
        chart.alarm.keep(
            [x for x in told if (x["seq"], _says(x)) != (signal["seq"], _says(signal))]
        )
    add_signal(chart, signal, now, changes, revised=True)
    return f". {signal['summary'].removesuffix('.')}"


def _keep_signals(chart: ChartState, signals: list[Payload], past: Past) -> None:
    assert chart.alarm and past.target
    alarm, name = chart.alarm, past.target.get("product", "")
    alarm.keep(signals)
    from_before = (past.checkpoint or {}).get("alarmed") and not any(
        item.kind == "command" and item.body["command"] == "clear" for item in past.items
    )
    if not from_before and all(signal.get("product", "") != name for signal in signals):
        alarm.products = [product for product in alarm.products if product != name]
    chart.mark_alarm_unsaved()


def _key(signal: Payload) -> tuple[Any, ...]:
    """Several bad readings that came singly can follow one point."""
    return signal["seq"], signal["kind"] == "tolerance" and signal["summary"]


def _says(signal: Payload) -> set[Any]:
    """What people have been told by it: which parts are bad, or that the point is out."""
    readings = signal["diagnosis"]["readings"] if signal["kind"] == "tolerance" else []
    return {(x["variable"], x["value"]) for x in readings} or {"control"}
