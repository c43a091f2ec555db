"""Making samples of readings that come one by one, or variable by variable."""

import math
from collections.abc import Callable
from itertools import zip_longest

from nextsample.charts.samples import numbers
from nextsample.errors import Rejected
from nextsample.monitor.account import CHARTED, COLLECTED
from nextsample.monitor.chart_state import ChartState
from nextsample.monitor.events import Changes
from nextsample.monitor.partial_sample import Columns, Partial, columns_of
from nextsample.monitor.points import Arrival, add_point
from nextsample.monitor.product_state import ProductState


def gather(arrival: Arrival, reject: Callable[[Rejected], None]) -> str:
    """Returns the outcome. A sample that the chart refuses spoils no other of the same reading.

    `Rejected` is raised where that is all that came of the reading.
    """
    chart, product, time = arrival.chart, arrival.product, arrival.time
    mode, stepper = chart.spec.sampling, product.stepper
    columns = columns_of(arrival.reading.measurement, product.design)
    if mode == "subgroup":
        for name, values in columns.items():
            numbers(values, product.design.routine.n, name)
    chart.mark_unsaved(arrival.changes, product)
    chart.next_timer = -math.inf
    seq, refusals, collected = chart.seq, [], False
    for piece in [columns] if mode == "subgroup" else _one_by_one(columns):
        if mode == "tap" and time < stepper.instruction.due:
            break
        partial = _partial(arrival, piece)
        taken = partial.time if mode == "tap" else time
        request = stepper.schedule.asked(stepper.instruction, taken)
        if request.variables and piece.keys().isdisjoint(request.variables):
            continue
        product.partial, collected = partial, True
        partial.flags += [flag for flag in arrival.reading.flags if flag not in partial.flags]
        for name, values in piece.items():
            held = partial.columns.setdefault(name, [])
            held += values[: request.n - len(held)]
        if partial.holds(request):
            product.partial, collected = None, False
            try:
                add_point(arrival, product.design.combine(partial.columns), taken, partial.flags)
            except Rejected as error:
                refusals.append(Rejected(error.reason, error.detail))
    outcome = CHARTED if chart.seq > seq else COLLECTED if collected else None
    for refusal in refusals if outcome else refusals[:-1]:
        reject(refusal)
    if refusals and not outcome:
        raise refusals.pop()
    return outcome or "passed_over/not_asked"


def _partial(arrival: Arrival, piece: Columns) -> Partial:
    """The unfinished sample that a reading belongs to, or a new one."""
    product = arrival.product
    if partial := product.partial:
        n, needed = product.design.routine.n, product.stepper.instruction.request.variables
        # A variable that comes once too often has moved on to the next sample.
        overrun = arrival.chart.spec.sampling != "tap" and any(
            len(partial.columns.get(name, ())) >= n for name in piece if name in needed
        )
        if not overrun and abs(arrival.time - partial.time) <= product.timeout:
            return partial
        reject_partial(arrival.chart, product, arrival.now, arrival.changes)
    return Partial(arrival.time, arrival.now)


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
    chart.reject_unfinished(partial, f"has {short}", now, changes)
    chart.mark_unsaved(changes, product)
