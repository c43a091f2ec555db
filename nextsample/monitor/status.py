"""Every chart at a glance, for `status` and the live page."""

from nextsample.monitor.chart_state import Station
from nextsample.monitor.events import Payload, optional_time

CONDITIONS = ("alarm", "overdue", "acknowledged", "warning", "shelved", "waiting", "ok", "paused")
"""What can be said of a chart in one word, most urgent first."""


def condition(station: Station) -> str:
    alarm = station.alarm if station.shelved_until is None else None
    if alarm and alarm.state == "active":
        return "alarm"
    if station.overdue:
        return "overdue"
    if alarm:
        return "acknowledged"
    if station.paused:
        return "paused"
    if station.shelved_until is not None:
        return "shelved"
    if station.last is None:
        return "waiting"
    return "warning" if station.last["region"] == "warning" else "ok"


def urgency(station: Station) -> tuple[int, float, str]:
    """Sorts the most urgent chart first; among equals, the one due soonest."""
    return CONDITIONS.index(condition(station)), station.instruction.due, station.name


def glance(station: Station) -> Payload:
    last = station.last or {}
    return {
        **station.state_payload(),
        "title": station.spec.title,
        "kind": station.lane.chart.kind,
        "condition": condition(station),
        "samples": station.seq,
        "last_time": optional_time(last.get("time")),
        "region": last.get("region"),
        "next": station.next_payload(),
    }
