"""Every chart at a glance, for `status` and the live page."""

from nextsample.monitor.chart_state import ChartState
from nextsample.monitor.events import Payload, optional_time

CONDITIONS = ("alarm", "overdue", "acknowledged", "warning", "shelved", "waiting", "ok", "paused")
"""What can be said of a chart in one word, most urgent first."""


def condition(chart: ChartState) -> str:
    alarm = chart.alarm if chart.shelved_until is None else None
    if alarm and alarm.state == "active":
        return "alarm"
    if chart.overdue:
        return "overdue"
    if alarm:
        return "acknowledged"
    if chart.paused:
        return "paused"
    if chart.shelved_until is not None:
        return "shelved"
    if chart.last is None:
        return "waiting"
    return "warning" if chart.last["region"] == "warning" else "ok"


def urgency(chart: ChartState) -> tuple[int, float, str]:
    """Sorts the most urgent chart first; among equals, the one due soonest."""
    return CONDITIONS.index(condition(chart)), chart.instruction.due, chart.name


def chart_summary(chart: ChartState) -> Payload:
    last = chart.last or {}
    return {
        **chart.state_payload(),
        "title": chart.spec.title,
        "kind": chart.product.design.kind,
        "condition": condition(chart),
        "samples": chart.seq,
        "last_time": optional_time(last.get("time")),
        "region": last.get("region"),
        "next": chart.next_payload(),
    }
