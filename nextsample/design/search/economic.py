"""The design of least cost per hour in Duncan's (1956) model.

    B = (ARL₁ − 1/2 + λh/12) h + e n + D
    C = (λ M B + T/(ARL₀ h) + λ W) / (1 + λ B) + (b + c n)/h

The interval h has a nearly closed form. The cost has two basins in k: a chart, and k = 0, where
every sample calls for an inspection. The first is searched over a coarse grid of all n and L, and
then among the neighbours of the best until none is better. The second is priced directly.
"""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from nextsample.charts.diagnosis import Array
from nextsample.design.options import Costs

Arls = Callable[[Array, Array, Array, Array], tuple[Array, Array]]
"""From k, the gap from k to the outer limit, L and the shift in standard errors to both ARLs."""

_SHORTEST_HOURS = 1 / 3600
_LEAST_K = 0.05
_MOST_MOVES = 100


class Optimum(NamedTuple):
    cost: float
    n: int
    limit: int
    k: float
    gap: float
    hours: float


def longest_hours(costs: Costs) -> float:
    """B is an expansion in λh, and means nothing once several shifts fit into an interval."""
    return 3 / costs.shift_rate


def hourly_cost(costs: Costs, n: Any, arl0: Any, arl1: Any, hours: Any) -> Array:
    rate = costs.shift_rate
    out = (arl1 - 0.5 + rate / 12 * hours) * hours + (costs.time_per_unit * n + costs.repair_time)
    losses = rate * costs.loss_per_hour * out + costs.false_alarm_cost / (arl0 * hours)
    sampling = (costs.sample_cost + costs.unit_cost * n) / hours
    return np.asarray((losses + rate * costs.repair_cost) / (1 + rate * out) + sampling)


def best_hours(costs: Costs, n: Any, arl0: Any, arl1: Any) -> Array:
    """Where 1 + λB is a line u + a·h, dC/dh = 0 is a quadratic. The line is then refitted."""
    rate, sampling = costs.shift_rate, costs.sample_cost + costs.unit_cost * n
    gain, alarms = costs.loss_per_hour - rate * costs.repair_cost, costs.false_alarm_cost / arl0
    base, slope = 1 + rate * (costs.time_per_unit * n + costs.repair_time), rate * (arl1 - 0.5)
    u, a, longest = base, slope, longest_hours(costs)
    for _ in range(2):
        room, price = np.maximum(gain - sampling * a, 1e-30), np.maximum(alarms + sampling * u, 0)
        hours = np.minimum((price + np.sqrt(price * (price + room * u / a))) / room, longest)
        bend = rate * rate / 12 * hours
        u, a = np.maximum(base - bend * hours, 0), slope + 2 * bend
    return np.asarray(np.maximum(hours, _SHORTEST_HOURS))


class _Stencils(NamedTuple):
    """Offsets of k and of the outer limit, and the scales at which each stage lays them out."""

    along: Array
    across: Array | None
    rough: tuple[float, ...]
    fine: tuple[float, ...]


# NumPy's overhead a call outweighs the arithmetic, so k alone gets few stencils of many points.
_LINE = _Stencils(np.arange(-6.0, 7.0), None, (0.4, 0.05), (0.04, 0.003))
_PLANE = _Stencils(
    np.tile(np.arange(-3.0, 4.0), 5),
    np.repeat(1.5 * np.arange(-2.0, 3.0), 7),
    (0.6, 0.13),
    (0.08, 0.02, 0.004),
)


class _Search:
    def __init__(self, costs: Costs, arls: Arls, hours: float | None, stencils: _Stencils) -> None:
        self._costs, self._arls, self._hours, self._stencils = costs, arls, hours, stencils

    def price(self, n: Any, limit: Any, k: Any, gap: Any) -> tuple[Array, Array]:
        arl0, arl1 = self._arls(k, gap, limit, self._costs.shift * np.sqrt(n))
        arl1 = np.minimum(arl1, 1e30)
        if self._hours is None:
            hours = best_hours(self._costs, n, arl0, arl1)
        else:
            hours = np.full_like(arl1, self._hours)
        return hourly_cost(self._costs, n, arl0, arl1, hours), hours

    def best(
        self, sizes: list[int], limits: list[int], k: Any, gap: Any, steps: Sequence[float]
    ) -> Optimum:
        """For every pair of n and L at once, close in on k and the gap with shrinking stencils."""
        n, limit = np.array(list(product(sizes, limits)), dtype=float).T[:, :, None]
        pairs, (along, across, *_) = np.arange(len(n))[:, None], self._stencils
        k = np.full(n.shape, k)
        for step in steps:
            ks = np.maximum(k + step * along, _LEAST_K)
            # The outer limit itself is what matters, so it stays put while k moves.
            gaps = 0 * ks if across is None else np.maximum(gap + k - ks + step * across, 0)
            cost, hours = self.price(n, limit, ks, gaps)
            chosen = (pairs, cost.argmin(axis=1)[:, None])
            k, gap = ks[chosen], gaps[chosen]
        # Pairs that slid to the least k are in the other basin, and must not lead the search.
        least, inside = cost[chosen].ravel(), k.ravel() > _LEAST_K
        i = int(np.where(inside | ~inside.any(), least, np.inf).argmin())
        found = (k[i, 0], gap[i, 0], hours[chosen][i, 0])
        return Optimum(float(least[i]), int(n[i, 0]), int(limit[i, 0]), *map(float, found))


def _spaced(values: range, count: int) -> list[int]:
    first, last = values[0], values[-1]
    return sorted({round(first * (last / first) ** (i / (count - 1))) for i in range(count)})


def _around(value: int, values: range) -> list[int]:
    """Its neighbours, and for large values a few further off."""
    reach = max(1, round(0.3 * value))
    offsets = {-1, 1, *(round(reach * i / 3) for i in range(-3, 4))}
    return [value + offset for offset in sorted(offsets) if value + offset in values]


def cheapest(
    costs: Costs,
    arls: Arls,
    sizes: range,
    limits: range,
    hours: float | None = None,
    outer: bool = False,
) -> Optimum:
    stencils = _PLANE if outer else _LINE
    search = _Search(costs, arls, hours, stencils)
    best = search.best(_spaced(sizes, 11), _spaced(limits, 6), 2.6, 1.0, stencils.rough)
    for _ in range(_MOST_MOVES):
        ns, runs = _around(best.n, sizes), _around(best.limit, limits)
        before, best = best, search.best(ns, runs, best.k, best.gap, stencils.fine)
        enclosed = _encloses(ns, best.n, sizes) and _encloses(runs, best.limit, limits)
        if enclosed and abs(best.k - before.k) < 2 * stencils.fine[0]:
            break
        if abs(best.cost - before.cost) < 1e-9 * best.cost:
            break
    cost, every = search.price(sizes[0], limits[0], 0.0, 0.0)
    return min(best, Optimum(float(cost), sizes[0], limits[0], 0.0, 0.0, float(every)))


def _encloses(tried: list[int], value: int, values: range) -> bool:
    return all(near in tried or near not in values for near in (value - 1, value + 1))
