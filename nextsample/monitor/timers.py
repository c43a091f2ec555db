"""What the passing of time does to a chart: overdue samples, timeouts, the end of a shelf."""

import math

from nextsample.monitor.chart_state import Station
from nextsample.monitor.events import Changes, notice, rfc3339, wall_time
from nextsample.monitor.processing import abandon


def expire(station: Station, now: float, changes: Changes) -> None:
    """Act on every timer that has run out, and set `station.wake` to the next one."""
    wake = math.inf
    if station.spec.sampling != "subgroup" or station.spec.joined:
        for lane in station.lanes.values():
            if lane.partial and lane.partial.arrived + lane.timeout <= now:
                abandon(station, lane, now, changes)
            elif lane.partial:
                wake = min(wake, lane.partial.arrived + lane.timeout)
    if station.shelved_until is not None and station.shelved_until <= now:
        changes.events.append(notice(station.name, "unshelved", now, "the shelf time is over"))
        station.unshelve(now, changes)
    if not station.paused:
        wake = min(wake, _watch_due(station, now, changes))
    station.wake = min(wake, station.shelved_until or math.inf)


def _watch_due(station: Station, now: float, changes: Changes) -> float:
    due, request = station.instruction
    # A sample dated long ago gives a `due` that nobody could have met.
    asked = max(due, station.issued)
    closes = math.inf
    if station.spec.hours is not None:
        asked, closes = station.spec.hours.period(asked)
        if now >= closes:
            station.lane.start_over(now)
            station.instruct(now, changes)
            return _watch_due(station, now, changes)
    deadline = asked + (station.spec.grace or request.wait / 2)
    if not station.overdue and now >= deadline:
        station.overdue = True
        station.restate(changes)
        station.count("overdue", changes)
        detail = f"The sample due at {wall_time(due, now, station.spec.zone)} has not come."
        changes.events.append(notice(station.name, "overdue", now, detail, due=rfc3339(due)))
    return closes if station.overdue else min(deadline, closes)


def follow_clock(station: Station, step: float, now: float, changes: Changes) -> None:
    """The wall clock has jumped by `step`: keep every wait as long as it was."""
    if station.heard is None:  # otherwise the schedule runs on the sender's clock
        for lane in station.lanes.values():
            lane.shift(step)
            station.touch(changes, lane)
        changes.instructed[station.name] = None
    for lane in station.lanes.values():
        if lane.partial:
            lane.partial.arrived += step
            lane.partial.time += step if station.heard is None else 0
            station.touch(changes, lane)
    station.issued += step
    station.wake = -math.inf
    station.touch(changes)
