"""The search for count limits whose ATS peaks at the in-control value (Park 2007).

With P₂ the chance of the central region, P₁ of the warning region and q = 1 − P₁ − P₂:

    mean interval = (short·P₁ + long·P₂)/(1 − q)        ATS = mean interval / q

Limits are rows of lcl, lwl, uwl, ucl, and every function takes many at once.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import optimize, special

from nextsample.charts.diagnosis import Array
from nextsample.design.process.count_law import CountLaw
from nextsample.design.run_length.markov import NEVER
from nextsample.design.run_length.run_rules import Indices
from nextsample.errors import UserError

LIMITS = ("lcl", "lwl", "uwl", "ucl")
RATIOS = np.array([0.2, 0.4, 0.6, 0.8, 1.2, 1.4, 1.6, 1.8])
"""The shifts over which the mean ATS is taken."""
BAND = 0.05
"""How far the mean interval may be from the nominal one, and the peak from the in-control value."""
_HIGHEST_ALPHA = 0.2
"""Beyond this the control limits leave no room for warning limits between them."""


@dataclass(frozen=True)
class Curves:
    law: CountLaw
    short: float
    long: float

    def chances(self, limits: Indices, ratios: Array) -> tuple[Array, Array]:
        """q, and the central region's share of the rest: a row per ratio, a column per design."""
        counts, places = np.unique(limits - np.array([1, 1, 0, 0]), return_inverse=True)
        above = self.law.times(ratios[:, None]).above(counts)
        lcl, lwl, uwl, ucl = (above[:, column] for column in places.reshape(-1, 4).T)
        central = np.clip((lwl - uwl) / np.maximum(lcl - ucl, 1e-300), 0, 1)
        return np.maximum(1 - lcl + ucl, 1 / NEVER), central

    def mean_interval(self, central: Array) -> Array:
        return self.short + (self.long - self.short) * central

    def ats(self, limits: Indices, ratios: Array) -> Array:
        q, central = self.chances(limits, ratios)
        return self.mean_interval(central) / q

    def mean_ats(self, limits: Indices, shrink: float = 1.0) -> Array:
        """Without a lower limit, only rises can be detected and only they count."""
        ratios = RATIOS if limits[:, 0].any() else RATIOS[RATIOS > 1]
        return np.asarray(self.ats(limits, 1 + shrink * (ratios - 1)).mean(axis=0))

    @property
    def _reach(self) -> float:
        return min(1.0, 1.5 * self.law.sd / float(self.law.mean))

    def rough_bias(self, limits: Indices) -> Array:
        """The distance of the peak from the ratio 1, by a parabola through the best of a grid."""
        grid, step = np.linspace(-self._reach, self._reach, 61, retstep=True)
        heights = np.log(self.ats(limits, np.exp(grid)))
        top = np.clip(heights.argmax(axis=0), 1, len(grid) - 2)
        left, middle, right = (heights[top + i, np.arange(len(limits))] for i in (-1, 0, 1))
        bend = np.maximum(4 * middle - 2 * left - 2 * right, 1e-12)
        offset = np.clip((right - left) / bend, -1, 1)
        return np.asarray(np.abs(np.expm1(grid[top] + step * offset)))

    def bias(self, limits: Indices) -> float:
        """The same for one design, to many digits."""

        def depth(log_ratio: float) -> float:
            return -math.log(self.ats(limits[None], np.exp([log_ratio]))[0, 0])

        bounds = (-2 * self._reach, 2 * self._reach)
        peak = optimize.minimize_scalar(depth, bounds=bounds, options={"xatol": 1e-10}).x
        # On so flat a top, rounding stops a search early. A parabola's vertex is not fooled.
        step = 1e-4 * self._reach
        left, middle, right = (depth(peak + offset) for offset in (-step, 0, step))
        if middle < min(left, right):
            peak += step * (left - right) / (2 * (left + right - 2 * middle))
        return abs(math.expm1(peak))


def _thinned(first: int, last: int, most: int) -> list[int]:
    """Every whole number, unless counts are so large that neighbours hardly differ."""
    return sorted({round(x) for x in np.linspace(first, max(first, last), most).tolist()})


def has_lower_limit(law: CountLaw, alpha: float) -> bool:
    """A long upper tail needs its half of the false alarms, or rises would hardly ever signal."""
    return bool(1 - law.above(0) < (alpha / 2 if law.dispersion else alpha))


def sigma_limits(law: CountLaw, k: float) -> tuple[int, int]:
    reach = k * law.sd + 1e-9
    return max(0, math.ceil(law.mean - reach)), math.floor(min(law.mean + reach, law.items or 1e18))


def _control_limits(law: CountLaw, alpha: float, papers_range: bool) -> tuple[list[int], list[int]]:
    highest_lcl, lowest_ucl = law.least(1 - alpha), law.least(alpha)
    if papers_range:
        lowest_lcl = law.least(1 - alpha + float(law.above(lowest_ucl)))
        highest_ucl = law.least(max(alpha - 1 + float(law.above(highest_lcl - 1)), 1e-15))
    else:
        lowest_lcl, highest_ucl = law.least(1 - alpha / 300), law.least(alpha / 300)
    lcls = _thinned(max(1, lowest_lcl), highest_lcl, 16) if has_lower_limit(law, alpha) else [0]
    return lcls, _thinned(lowest_ucl, highest_ucl, 20)


def _warning_limits(
    curves: Curves, interval: float, given: Mapping[str, int], one_sided: bool, symmetric: bool
) -> Indices:
    law = curves.law
    if symmetric:
        pairs = [sigma_limits(law, k) for k in np.linspace(0, 3, 300)]
    else:
        lows = [0] if one_sided else _thinned(law.least(0.999), math.ceil(law.mean), 40)
        highs = _thinned(0 if one_sided else int(law.mean), law.least(0.001), 60)
        pairs = list(product(lows, highs))
    chosen = {(given.get("lwl", low), given.get("uwl", high)) for low, high in pairs}
    ordered = sorted(pair for pair in chosen if pair[0] <= pair[1])
    table = np.array(ordered, dtype=int).reshape(-1, 2)
    waits = curves.mean_interval(law.above(table[:, 0] - 1) - law.above(table[:, 1]))
    miss = np.abs(waits / interval - 1)
    return np.asarray(table[miss <= max([2 * BAND, *np.sort(miss)[:12]])])


def search(
    curves: Curves, interval: float, alpha: float, objective: str, given: Mapping[str, int]
) -> Indices:
    """The best limits within both bands, or those that miss the bands least."""
    law, by_sigma, alpha = curves.law, objective == "three-sigma", min(alpha, _HIGHEST_ALPHA)
    lcls, ucls = _control_limits(law, alpha, objective == "bias")
    if by_sigma:
        k = 3.0 if alpha == 0.0027 else -float(special.ndtri(alpha / 2))
        lcls, ucls = ([limit] for limit in sigma_limits(law, k))
    lcls = [given["lcl"]] if "lcl" in given else lcls
    ucls = [given["ucl"]] if "ucl" in given else ucls
    one_sided = not any(lcls)
    if curves.short == curves.long:
        controls = product(lcls, ucls)
        rows = [(lcl, given.get("lwl", lcl), given.get("uwl", ucl), ucl) for lcl, ucl in controls]
    else:
        pairs = _warning_limits(curves, interval, given, one_sided, by_sigma).tolist()
        rows = [(lcl, lwl, uwl, ucl) for lcl in lcls for lwl, uwl in pairs for ucl in ucls]
    limits = np.array(rows, dtype=np.int64).reshape(-1, 4)
    limits = limits[(np.diff(limits) >= 0).all(axis=1)]
    if not len(limits):
        raise UserError("no limits satisfy lcl ≤ lwl ≤ uwl ≤ ucl with those given: change them")

    q, central = (row[0] for row in curves.chances(limits, np.ones(1)))
    waits = curves.mean_interval(central) / interval
    excess = np.maximum(q / np.minimum(waits, 1) / alpha, 1)
    rare = np.full(len(limits), True) if by_sigma else excess == excess.min()
    limits, off = limits[rare], np.abs(waits[rare] - 1)
    if by_sigma:
        return np.asarray(limits[off.argmin()])
    bias = np.zeros(len(limits))
    if not one_sided:
        chunks = np.array_split(limits, len(limits) // 20000 + 1)
        bias = np.concatenate([curves.rough_bias(chunk) for chunk in chunks])
    miss = np.maximum(off - BAND, 0) + np.maximum(bias - BAND, 0)
    nearest = miss <= miss.min() * 1.02
    limits, bias = limits[nearest], bias[nearest]
    if objective == "bias" and not one_sided:
        return np.asarray(min(limits[np.argsort(bias)[:8]], key=curves.bias))
    # Among large counts every design signals those shifts at once, so smaller ones must decide.
    least = 0.2 * law.mean / law.sd
    return np.asarray(limits[curves.mean_ats(limits, 1 / least if least > 3 else 1).argmin()])
