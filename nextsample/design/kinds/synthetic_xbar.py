"""Statistical and economic designs of the synthetic X̄ chart.

The paper's chart owes its speed to starting as if a sample had just strayed. A real shift meets a
chart that has run for long, so designs minimise the steady-state ARL and add an outer limit, unless
the zero state is asked for.
"""

import math
from typing import Any, Self

import numpy as np
from scipy import special

from nextsample.charts.diagnosis import Array
from nextsample.charts.kinds.synthetic_xbar import SyntheticXbar
from nextsample.charts.steps.base import Values
from nextsample.design.economy import check_request, warn_of_bounds
from nextsample.design.families.mean import MeanModel
from nextsample.design.options import Costs
from nextsample.design.request import USUAL_ARL0, DesignRequest
from nextsample.design.run_length.lanes import Lanes
from nextsample.design.run_length.markov import RunLengths, evenly_spaced
from nextsample.design.run_length.synthetic import NO_OUTER, arls, beyond, zero_state
from nextsample.design.search.economic import Optimum, cheapest, hourly_cost
from nextsample.design.search.limit import tidy
from nextsample.errors import UserError
from nextsample.parsing.durations import describe_duration, format_duration

_LONGEST_RUN, _LONGEST_PRICED_RUN = 200, 20


def _inner_limits(arl0: float, outer: Array, limit: Array) -> Array:
    """By bisection, the k that gives the ARL₀, or the outer limit if even that falls short."""
    low, high, far = np.zeros_like(outer * limit), np.minimum(outer, 7), 2 * special.ndtr(-outer)
    for _ in range(32):
        k = (low + high) / 2
        short = zero_state(2 * special.ndtr(-k), far, limit) < arl0
        low, high = np.where(short, k, low), np.where(short, high, k)
    return high


def _xbar_arls(k: Array, gap: Array, limit: Array, moved: Array) -> tuple[Array, Array]:
    return 1 / beyond(k, 0.0), 1 / beyond(k, moved)


def _interval(optimum: Optimum) -> str:
    seconds = 3600 * optimum.hours
    return format_duration(round(seconds, 0 if seconds > 600 else 2))


class SyntheticModel(MeanModel[SyntheticXbar]):
    options = MeanModel.options | {"run_length"}
    limit_keys = ("k",)

    @classmethod
    def solve(cls, request: DesignRequest) -> Self:
        units = cls.standard_units(request)
        model = cls(request.chart(SyntheticXbar, **units, n=5, k=0, crl_limit=1))
        if request.options.costs:
            return model._economic(request, request.options.costs)
        if "k" in request.keys:
            if "crl_limit" not in request.keys:
                raise UserError("--k needs --crl-limit: give both, or neither to have them chosen")
            return model
        return model._statistical(request)

    def _statistical(self, request: DesignRequest) -> Self:
        chart, arl0 = self.chart, request.arl0 or USUAL_ARL0
        steady = request.options.run_length == "steady-state"
        limits = [chart.crl_limit] if "crl_limit" in request.keys else range(1, _LONGEST_RUN + 1)
        outers = np.array([chart.outer_k or NO_OUTER])
        if steady and chart.outer_k is None:
            # The outer limit takes a share of the false alarms, from nearly none to all.
            shares = np.append(np.geomspace(0.001, 0.04, 8), np.linspace(0.05, 1, 39))
            outers = -special.ndtri(shares / arl0 / 2)
        outer, limit = (grid.ravel() for grid in np.meshgrid(outers, np.array(limits, dtype=float)))
        k = _inner_limits(arl0, outer, limit)
        i = int(arls(k, outer, limit, self.aim(request), steady)[1].argmin())
        outer_k = None if outer[i] == NO_OUTER else tidy(outer[i])
        return self.but(k=tidy(k[i]), crl_limit=int(limit[i]), outer_k=outer_k)

    def _economic(self, request: DesignRequest, costs: Costs) -> Self:
        chart, keys = self.chart, request.keys
        check_request(type(self), request, costs)
        steady = request.options.run_length == "steady-state"
        sizes = range(chart.n, chart.n + 1) if "n" in keys else range(1, request.options.max_n + 1)
        limits = range(1, _LONGEST_PRICED_RUN + 1)
        if "crl_limit" in keys:
            limits = range(chart.crl_limit, chart.crl_limit + 1)
        hours = chart.interval / 3600 if "interval" in keys else None

        def synthetic(k: Array, gap: Array, limit: Array, moved: Array) -> tuple[Array, Array]:
            return arls(k, k + gap if steady else None, limit, moved, steady)

        best = cheapest(costs, synthetic, sizes, limits, hours, outer=steady)
        xbar = cheapest(costs, _xbar_arls, sizes, range(1, 2), hours)
        if steady and xbar.cost < best.cost:  # an outer limit at k makes it the X̄ chart
            best = xbar._replace(limit=limits[0], gap=0.0)
        model = self.but(
            n=best.n,
            k=tidy(best.k),
            crl_limit=best.limit,
            outer_k=tidy(best.k + best.gap) if steady and best.k else None,
            interval=_interval(best) if hours is None else keys["interval"],
        )
        request.figures |= model._prices(costs, steady) | {
            "inspect_always": best.k == 0,
            "xbar": {
                "n": xbar.n,
                "k": xbar.k,
                "interval": 3600 * xbar.hours,
                "cost_per_hour": xbar.cost,
            },
        }
        model._add_warnings(request, costs, best)
        return model

    def _prices(self, costs: Costs, steady: bool) -> dict[str, float]:
        chart, after = self.chart, self.run_lengths(costs.shift)
        fresh, running = (
            float(hourly_cost(costs, chart.n, self.in_control.arl, arl, chart.interval / 3600))
            for arl in (after.arl, after.steady_arl)
        )
        return {"cost_per_hour": running if steady else fresh, "steady_cost_per_hour": running}

    def _add_warnings(self, request: DesignRequest, costs: Costs, best: Optimum) -> None:
        is_at_bound = best.n == request.options.max_n and "n" not in request.keys
        warn_of_bounds(request, costs, best.cost, best.hours, is_at_bound)
        if best.k == 0 and "not_worth_charting" not in dict(request.cautions):
            request.warn(
                "inspect_always",
                "The optimum is k → 0, so every sample signals: inspecting the process every "
                f"{describe_duration(self.chart.interval)} is cheaper than any chart.",
            )

    @property
    def why_unmet(self) -> str:
        if self.chart.outer_k is None:
            return super().why_unmet
        return "the outer limit alone raises more false alarms: raise --outer-k"

    @property
    def memory(self) -> int:
        return 4 * self.chart.crl_limit

    def run_lengths(self, shift: float) -> RunLengths:
        chart, moved = self.chart, shift * math.sqrt(self.chart.n)
        k = np.array(min(chart.k, 20.0))
        zero, steady = (
            float(arls(k, chart.outer_k, chart.crl_limit, moved, state)[1])
            for state in (False, True)
        )
        return evenly_spaced(zero, steady, chart.interval, chart.n)

    def lanes(self, count: int) -> Lanes:
        chart, run = self.chart, np.zeros(count)

        def step(values: Values) -> tuple[Any, float]:
            z = np.abs(values["mean"] - chart.mean) / chart.standard_error
            signal = ((z > chart.k) & (run < chart.crl_limit)) | (z > (chart.outer_k or np.inf))
            run[:] = (run + 1) * (z <= chart.k)
            return signal, chart.interval

        return step

    def widened(self, factor: float) -> Self:
        chart = self.chart
        outer_k = chart.outer_k and tidy(chart.outer_k * factor)
        return self.but(k=tidy(chart.k * factor), outer_k=outer_k)

    def figures(self, request: DesignRequest, shift: float) -> dict[str, Any]:
        return {"run_length": request.options.run_length, **super().figures(request, shift)}
