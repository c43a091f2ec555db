"""What the passing of time does to a chart: overdue samples, timeouts, the end of a shelf."""

import math

from nextsample.monitor.chart_state import ChartState
from nextsample.monitor.events import Changes, notice, rfc3339, wall_time
from nextsample.monitor.processing import reject_partial


def expire(chart: ChartState, now: float, changes: Changes) -> None:
    """Act on every timer that has run out, and set `chart.next_timer` to the next one."""
    next_timer = math.inf
    if chart.spec.sampling != "subgroup" or chart.spec.joined:
        for product in chart.products.values():
            if product.partial and product.partial.arrived + product.timeout <= now:
                reject_partial(chart, product, now, changes)
            elif product.partial:
                next_timer = min(next_timer, product.partial.arrived + product.timeout)
    if chart.shelved_until is not None and chart.shelved_until <= now:
        changes.events.append(notice(chart.name, "unshelved", now, "the shelf time is over"))
        chart.unshelve(now, changes)
    if not chart.paused:
        next_timer = min(next_timer, _watch_due(chart, now, changes))
    chart.next_timer = min(next_timer, chart.shelved_until or math.inf)


def _watch_due(chart: ChartState, now: float, changes: Changes) -> float:
    due, request = chart.instruction
    # A sample dated long ago gives a `due` that nobody could have met.
    asked = max(due, chart.issued)
    closes = math.inf
    if chart.spec.hours is not None:
        asked, closes = chart.spec.hours.period(asked)
        if now >= closes:
            chart.product.start_over(now)
            chart.mark_next_changed(now, changes)
            return _watch_due(chart, now, changes)
    deadline = asked + (chart.spec.grace or request.wait / 2)
    if not chart.overdue and now >= deadline:
        chart.overdue = True
        chart.mark_state_changed(changes)
        chart.count("overdue", changes)
        detail = f"The sample due at {wall_time(due, now, chart.spec.zone)} has not come."
        changes.events.append(notice(chart.name, "overdue", now, detail, due=rfc3339(due)))
    return closes if chart.overdue else min(deadline, closes)


def follow_clock(chart: ChartState, step: float, now: float, changes: Changes) -> None:
    """The wall clock has jumped by `step`: keep every wait as long as it was."""
    if chart.heard is None:  # otherwise the schedule runs on the sender's clock
        for product in chart.products.values():
            product.shift(step)
            chart.mark_unsaved(changes, product)
        changes.next_changed[chart.name] = None
    for product in chart.products.values():
        if product.partial:
            product.partial.arrived += step
            product.partial.time += step if chart.heard is None else 0
            chart.mark_unsaved(changes, product)
    chart.issued += step
    chart.next_timer = -math.inf
    chart.mark_unsaved(changes)
