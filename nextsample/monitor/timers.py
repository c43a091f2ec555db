"""What the passing of time does to a chart: overdue samples, timeouts, the end of a shelf."""

import math

from nextsample.monitor.chart_state import ChartState
from nextsample.monitor.events import Changes, notice, rfc3339, wall_time
from nextsample.monitor.gathering import reject_partial

_BACKLOG_PATIENCE = 60
_TEMPLATE_COMPLAINS_FOR = 900


def expire(chart: ChartState, now: float, changes: Changes, backlog: float = 0) -> None:
    """Act on every timer that has run out, and set `chart.next_timer` to the next one.

    Under a backlog an unfinished sample is not given up, since the rest of it may be waiting.
    """
    next_timer = math.inf
    for product in () if chart.spec.takes_whole_samples else chart.products.values():
        if product.partial and product.partial.arrived + product.timeout <= now and not backlog:
            reject_partial(chart, product, now, changes)
        elif product.partial:
            next_timer = min(
                next_timer,
                max(now + 0.5 * bool(backlog), product.partial.arrived + product.timeout),
            )
    if chart.shelved_until is not None and chart.shelved_until <= now:
        changes.events.append(notice(chart.name, "unshelved", now, "the shelf time is over"))
        chart.unshelve(now, changes)
    if chart.has_machines and chart.account.problem:
        next_timer = chart.issued + _TEMPLATE_COMPLAINS_FOR
        if now >= next_timer:
            chart.account.problem, chart.account.run = None, 0
            chart.mark_unsaved(changes)
    elif not chart.stands:
        next_timer = min(next_timer, _watch_due(chart, now, changes, backlog))
    chart.next_timer = min(next_timer, chart.shelved_until or math.inf)


def _watch_due(chart: ChartState, now: float, changes: Changes, backlog: float) -> float:
    due, request = chart.instruction
    # A sample dated long ago gives a `due` that nobody could have met.
    asked = max(due, chart.issued)
    closes = math.inf
    if chart.spec.hours is not None:
        asked, closes = chart.spec.hours.period(asked)
        if now >= closes:
            chart.product.start_over(now)
            chart.mark_next_changed(now, changes)
            return _watch_due(chart, now, changes, backlog)
    deadline = asked + (chart.spec.grace or request.wait / 2)
    if 0 < backlog < _BACKLOG_PATIENCE and deadline < now - backlog and not chart.overdue:
        return now + 0.5  # it fell due while the daemon was away, so its sample is likely queued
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
