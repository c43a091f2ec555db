"""From a point beyond its limits, or a bad part, to the chart's alarm."""

from datetime import tzinfo

from nextsample.charts.base import Signal
from nextsample.monitor.alarms.alarm import Alarm
from nextsample.monitor.chart_state import ChartState
from nextsample.monitor.events import Changes, Payload, rfc3339, wall_time
from nextsample.monitor.product_state import ProductState


def control_signal(
    product: ProductState, found: Signal, seq: int, time: float, zone: tzinfo
) -> Payload:
    summary, diagnosis = found.summary, found.diagnosis
    if found.since is not None:
        summary = (
            f"{summary.removesuffix('.')}, first seen at {wall_time(found.since, time, zone)}."
        )
        diagnosis = diagnosis | {"change_time": rfc3339(found.since)}
    return _signal("control", product, seq, time, summary, diagnosis)


def tolerance_signal(
    product: ProductState, bad: list[Payload], seq: int, time: float, zone: tzinfo, charted: bool
) -> Payload:
    """Unless `charted`, the readings are in no point yet, and `seq` is the point before them."""
    summary, diagnosis = product.unchecked.explain(product.tolerances, bad, time, zone)
    return _signal("tolerance", product, seq, time, summary, diagnosis | {"charted": charted})


def _signal(
    kind: str, product: ProductState, seq: int, time: float, summary: str, diagnosis: Payload
) -> Payload:
    signal: Payload = {"kind": kind, "seq": seq, "time": rfc3339(time)}
    signal |= {"summary": summary, "diagnosis": diagnosis}
    if product.name:
        signal.update(summary=f"Product {product.name}: {summary}", product=product.name)
    return signal


def add_signal(
    chart: ChartState, signal: Payload, time: float, changes: Changes, revised: bool = False
) -> None:
    """A `revised` one comes from a correction."""
    is_bad_part, alarm = signal["kind"] == "tolerance", chart.alarm
    is_loose = is_bad_part and not signal["diagnosis"]["charted"]
    # Readings that are in no point can come at any rate.
    plentiful = is_loose and alarm is not None and alarm.has_bad_part and alarm.state == "active"
    chart.count("bad_part" if is_bad_part else "signal", changes)
    event = "repeated" if alarm and (alarm.announced or not is_bad_part) else "raised"
    if alarm is None:
        serial = sum(map(chart.counts.get, ("bad_part", "signal"), (0, 0))) * (is_loose or revised)
        alarm = chart.alarm = Alarm.raised_at(chart.name, signal["seq"], time, serial)
    alarm.keep([*alarm.signals, signal])
    if is_bad_part:
        alarm.state, alarm.acknowledged_by = "active", None
    if (product := signal.get("product", "")) not in alarm.products:
        alarm.products.append(product)
    chart.announce(event, time, changes, signal, **({"revised": True} if revised else {}))
    changes.events[-1].plentiful = plentiful
