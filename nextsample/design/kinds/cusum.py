"""Designs of the CUSUM of a mean. Each side is an integral equation on Gauss–Legendre nodes."""

import math
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
from scipy import sparse, special

from nextsample.charts.diagnosis import Array
from nextsample.charts.kinds.cusum import Cusum
from nextsample.charts.steps.base import Values
from nextsample.design.families.mean import PacedModel
from nextsample.design.request import USUAL_ARL0, DesignRequest
from nextsample.design.run_length import lanes, markov
from nextsample.design.run_length.lanes import Lanes
from nextsample.design.run_length.markov import Chain, RunLengths
from nextsample.design.run_length.two_sided_cusum import Side, TwoSided
from nextsample.design.search.limit import solve_limit, tidy

SMALLEST_H, LARGEST_H = 0.01, 300.0
K_TOO_LARGE = "k is so large that even the smallest h signals less often: lower --k"
_LATTICE = 48


def cusum_sums(k: float, h: float, moved: float) -> TwoSided:
    nodes, weights = markov.normal_nodes([0, h])

    def side(drift: float) -> Side:
        def moves(sums: Array) -> tuple[Array, Array]:
            centres = sums + drift
            return weights * markov.normal_density(nodes - centres[:, None]), special.ndtr(
                centres - h
            )

        return Side(nodes, moves)

    upper = side(moved - k)
    lower = side(-moved - k) if moved else upper
    return TwoSided(upper, lower, k, h, lambda x: special.ndtr(x - moved))


def rough_h(k: float, arl0: float) -> float:
    """Siegmund's approximation, turned around."""
    scaled = 4 * k * k * arl0
    width = math.log(1 + scaled + math.sqrt(2 * scaled)) / (2 * k) if k else math.sqrt(2 * arl0)
    return width - 1.166


def cusum_limit(k: float, arl0: float, headstart: float) -> float:
    def arl(h: float) -> float:
        return cusum_sums(k, h, 0.0).zero_state(headstart)

    return solve_limit(arl, arl0, rough_h(k, arl0), SMALLEST_H, LARGEST_H)


@lru_cache(maxsize=4)
def _lattice(k: float, h: float, headstart: float, moved: float) -> tuple[Chain, Array]:
    """Both sums on one grid, and each state's larger sum in cells.

    The wait depends on the larger sum, which the two sides alone cannot tell.
    """
    width, top = h / (_LATTICE + 0.5), _LATTICE + 1
    steps = (np.arange(-top, top) + 0.5) * width
    edges = np.unique([k + steps, -k - steps])
    middles, chances = (edges[1:] + edges[:-1]) / 2, np.diff(special.ndtr(edges - moved))
    head = min(round(headstart * h / width), _LATTICE)
    upper, lower = (np.append(head, grid.ravel()) for grid in np.indices((top, top)))
    up = np.maximum(0, upper[:, None] + np.rint((middles - k) / width).astype(int))
    down = np.maximum(0, lower[:, None] + np.rint((-middles - k) / width).astype(int))
    rows, columns = np.nonzero((up < top) & (down < top))
    targets = 1 + (up * top + down)[rows, columns]
    moves = sparse.csr_array((chances[columns], (rows, targets)), shape=(len(upper), len(upper)))
    return Chain(moves), np.maximum(upper, lower).astype(float)


@lru_cache(maxsize=64)
def _paced(
    k: float,
    h: float,
    headstart: float,
    moved: float,
    warning: float,
    short: float,
    long: float,
    readings: float,
) -> RunLengths:
    (control, larger), (shifted, _) = (_lattice(k, h, headstart, x) for x in (0.0, moved))
    below = warning * (_LATTICE + 0.5) / h - larger + 0.5
    # Cell 0 holds both the sums at exactly zero and half a cell above. That half is as likely as
    # half of cell 1, and is accounted for there.
    central = np.where(larger == 0, 1.0, np.clip(below, np.where(larger == 1, -0.5, 0), 1))
    central[0] = 0
    squares = short**2 + (long**2 - short**2) * central
    return markov.run_lengths(control, shifted, short + (long - short) * central, readings, squares)


class CusumModel(PacedModel[Cusum]):
    limit_keys = ("h",)

    @classmethod
    def solve(cls, request: DesignRequest) -> Self:
        request = cls.unpaced(request)
        model = cls(request.chart(Cusum, **cls.standard_units(request), k=0.5, h=5))
        if "h" in request.keys:
            return model
        arl0 = request.arl0 or USUAL_ARL0
        if "k" not in request.keys and request.options.shift is not None:
            # Half the shift is the best allowance, as long as some h then gives the ARL₀.
            highest = -0.9 * float(special.ndtri(0.5 / arl0))
            model = model.but(k=tidy(min(model.aim(request) / 2, highest)))
        return model.but(h=tidy(cusum_limit(model.chart.k, arl0, model.chart.headstart)))

    @property
    def why_unmet(self) -> str:
        return K_TOO_LARGE if self.chart.h <= SMALLEST_H else "k is too small: raise --k"

    @property
    def memory(self) -> int:
        return cusum_memory(self.chart.k, self.chart.h)

    @cached_property
    def _control(self) -> TwoSided:
        return cusum_sums(self.chart.k, self.chart.h, 0.0)

    def run_lengths(self, shift: float) -> RunLengths:
        chart, moved = self.chart, shift * math.sqrt(self.chart.n)
        sums = cusum_sums(chart.k, chart.h, moved)
        arl, steady = sums.zero_state(chart.headstart), sums.steady_state(self._control)
        exact = markov.evenly_spaced(arl, steady, chart.interval, self.readings)
        if chart.warning is None or arl > 1e10:
            return exact
        waits = chart.sooner.wait, chart.routine.wait
        rough = _paced(
            chart.k, chart.h, chart.headstart, moved, chart.warning, *waits, self.readings
        )
        return replace(
            exact,
            ats=rough.ats * arl / rough.arl,
            aats=rough.aats * steady / rough.steady_arl,
            aanos=rough.aanos * steady / rough.steady_arl,
        )

    def lanes(self, count: int) -> Lanes:
        chart = self.chart
        add = lanes.sums(chart.k, chart.h, chart.headstart)

        def step(values: Values) -> tuple[Any, Any]:
            signal, larger = add((values["mean"] - chart.mean) / chart.standard_error)
            return signal, self.lane_waits(signal, larger)

        return step

    def limited(self, factor: float) -> Self:
        return self.but(h=tidy(self.chart.h * factor), warning=self.warning_within(factor))

    def _at_size(self, n: int) -> Self:
        """Tuned to the same shift, unless that would change how often it warns."""
        ratio = math.sqrt(n / self.chart.n) if self.chart.warning is None else 1
        return self.limited(1 / ratio).but(n=n, k=tidy(self.chart.k * ratio))

    def widened(self, factor: float) -> Self:
        return self.but(k=tidy(self.chart.k * factor), h=tidy(self.chart.h * factor))


def cusum_memory(k: float, h: float) -> int:
    """A sum falls back by k a sample, or with no allowance diffuses across h in about h²."""
    return 10 + math.ceil(min(4 * h / max(k, 1e-9), 2 * h * h))
