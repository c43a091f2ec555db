"""The cheapest design of any kind, by Duncan's model (see `search/economic.py`).

For each size the kind's own search gives a chart of a good shape. Its limits are then moved, and
the interval follows from the run lengths. Shifts are taken to meet a running chart.
"""

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import optimize

from nextsample.design.base import AnyModel
from nextsample.design.options import Costs, flag
from nextsample.design.request import USUAL_ARL0, DesignRequest
from nextsample.design.search.economic import best_hours, hourly_cost, longest_hours
from nextsample.errors import UserError
from nextsample.parsing.durations import describe_duration

_MOST_ITEMS = 2000
_FACTORS = np.geomspace(0.3, 2.5, 45)


class _Priced(NamedTuple):
    cost: float
    hours: float
    model: AnyModel


def price(model: AnyModel, costs: Costs, hours: float | None, is_steady: bool = True) -> _Priced:
    """At this mean interval, or at the best."""
    after, usual = model.run_lengths(model.shift(costs.shift)), model.in_control
    samples = after.aats / model.mean_wait + 0.5 if is_steady else after.ats / model.mean_wait
    hours = hours or float(best_hours(costs, model.readings, usual.arl, samples))
    return _Priced(
        float(hourly_cost(costs, model.readings, usual.arl, samples, hours)), hours, model
    )


def check_request(family: type[AnyModel], request: DesignRequest, costs: Costs) -> None:
    for key in sorted({*family.limit_keys, "outer_k"} & set(request.keys)):
        raise UserError(f"--costs chooses the limits by their price: drop {flag(key)}")
    if request.options.shift not in (None, costs.shift):
        raise UserError(f"the costs are for a shift of {costs.shift:g}: drop --shift")


def cheapest_design(family: type[AnyModel], request: DesignRequest, costs: Costs) -> AnyModel:
    check_request(family, request, costs)
    hours = request.interval / 3600 if "interval" in request.keys else None
    for key in {"short", "long"} & set(request.keys) if hours is None else ():
        raise UserError(f"--costs chooses the interval: drop {flag(key)}, or give --interval")

    def shaped(n: int | None, arl0: float) -> AnyModel:
        trial = request.trial(costs=None, shift=costs.shift, arl0=arl0)
        return family.shaped(replace(trial, keys=request.keys | ({"n": n} if n else {})))

    @cache
    def best_at(n: int | None) -> _Priced:
        found = _best_limits(shaped(n, USUAL_ARL0), costs, hours)
        if not family.discrete:
            arl0 = min(max(found.model.in_control.arl, 5), 1e6)
            found = min(found, _best_limits(shaped(n, arl0), costs, hours), key=lambda x: x.cost)
        return found

    most = request.options.max_n
    most = _MOST_ITEMS if family.discrete and "max_n" not in request.options.stated else most
    sizes = range(0) if "n" in request.keys else family.sizes_to_try(most)
    n = None
    if sizes:
        tried = sorted(
            {round(x) for x in np.geomspace(sizes[0], sizes[-1], 25 if family.discrete else 7)}
        )
        n = min(tried, key=lambda n: best_at(n).cost)
        step = max(1, n // 4)
        while step:
            near = min(
                (x for x in (n, n - step, n + step) if x in sizes), key=lambda n: best_at(n).cost
            )
            n, step = near, step // 2 if near == n else step
    best = best_at(n)
    seconds = round(3600 * best.hours, 0 if best.hours > 1 / 6 else 2)
    model = best.model if hours else best.model.paced(seconds / best.model.mean_wait)
    model = model.finished(request)
    hours = model.mean_wait / 3600
    cost, smallest = price(model, costs, hours).cost, sizes[0] if sizes else model.readings
    always = float(hourly_cost(costs, smallest, 1, 1, best_hours(costs, smallest, 1.0, 1.0)))
    request.figures |= {"cost_per_hour": cost, "steady_cost_per_hour": cost}
    request.figures["inspect_always"] = always < cost
    warn_of_bounds(request, costs, cost, hours, n == most)
    if always < min(cost, costs.loss_per_hour):
        every = describe_duration(3600 * float(best_hours(costs, smallest, 1.0, 1.0)))
        request.warn(
            "inspect_always", f"Inspecting the process every {every} is cheaper than any chart."
        )
    return model


def _best_limits(model: AnyModel, costs: Costs, hours: float | None) -> _Priced:
    def priced(factor: float) -> _Priced:
        return price(model.limited(factor), costs, hours)

    if model.discrete:
        return min(map(priced, _FACTORS), key=lambda x: x.cost)
    bounds = {"bounds": (math.log(_FACTORS[0]), math.log(2)), "options": {"xatol": 0.003}}
    return priced(
        math.exp(optimize.minimize_scalar(lambda x: priced(math.exp(x)).cost, **bounds).x)
    )


def warn_of_bounds(
    request: DesignRequest, costs: Costs, cost: float, hours: float, is_at_bound: bool
) -> None:
    if cost >= costs.loss_per_hour or hours >= longest_hours(costs) * 0.999:
        request.warn(
            "not_worth_charting",
            "At these costs, monitoring saves little or nothing: the best design samples as "
            "seldom as the cost model allows, or costs more than running out of control.",
        )
    if is_at_bound:
        request.warn("at_bound", "n is at its bound: a larger --max-n may cost less.")
