"""Designs of the CV-CUSUM.

The density of a CV starts abruptly at zero, which quadrature handles badly. So each side is a
Markov chain on cells (Brook & Evans 1972), solved at two cell widths and extrapolated.
"""

from functools import cached_property
from typing import Self

import numpy as np

from nextsample.charts.diagnosis import Array
from nextsample.charts.families.cv import cv_moments
from nextsample.charts.kinds.cv_cusum import CvCusum
from nextsample.design.families.cv import CvModel
from nextsample.design.kinds.cusum import K_TOO_LARGE, SMALLEST_H, cusum_memory, rough_h
from nextsample.design.request import USUAL_ARL0, DesignRequest
from nextsample.design.run_length import lanes
from nextsample.design.run_length.lanes import Lanes
from nextsample.design.run_length.markov import RunLengths, check_size, evenly_spaced, extrapolate
from nextsample.design.run_length.two_sided_cusum import Cdf, Side, TwoSided
from nextsample.design.search.limit import solve_limit, tidy

_LARGEST_H = 100.0


def _side(cdf: Cdf, k: float, h: float, cells: int) -> Side:
    width = h / (cells + 0.5)
    edges = (np.arange(cells + 1) + 0.5) * width

    def moves(sums: Array) -> tuple[Array, Array]:
        below = cdf(edges - sums[:, None] + k)
        return np.diff(below), 1 - below[:, -1]

    return Side(np.asarray(edges[1:] - width / 2), moves)


def _sums(cdf: Cdf, k: float, h: float, cells: int) -> TwoSided:
    lower = _side(lambda x: 1 - cdf(-x), k, h, cells)
    return TwoSided(_side(cdf, k, h, cells), lower, k, h, cdf)


def _cells(h: float) -> tuple[int, int]:
    """The second has half the first's cell width, near enough."""
    coarse = max(40, 10 * round(h / 2.5))
    return coarse, check_size(2 * coarse)


def _refinement(coarse: int, fine: int) -> float:
    return (fine + 0.5) / (coarse + 0.5)


class CvCusumModel(CvModel[CvCusum]):
    limit_keys = ("h",)

    @classmethod
    def solve(cls, request: DesignRequest) -> Self:
        model = cls(request.chart(CvCusum, n=5, k=0.5, h=5))
        if "h" in request.keys:
            return model
        if "k" not in request.keys and request.options.shift is not None:
            chart = model.chart
            moved = cv_moments(min(chart.cv * model.shift(request.options.shift), 1), chart.n)[0]
            halfway = abs(moved - chart.target) / chart.spread / 2
            model = model.but(k=round(min(max(halfway, 0.1), 1.5), 2))
        return model.but(h=tidy(model.limit(request.arl0 or USUAL_ARL0)))

    def limit(self, arl0: float) -> float:
        """The h that gives this ARL₀, with the head start counted in."""
        chart, cdf = self.chart, self.standard_cdf(1.0)
        guess = min(rough_h(chart.k, arl0), _LARGEST_H)
        cells = _cells(guess)

        def arl(h: float) -> float:
            coarse, fine = (_sums(cdf, chart.k, h, n).zero_state(chart.headstart) for n in cells)
            return float(fine * (fine / coarse) ** (1 / (_refinement(*cells) ** 2 - 1)))

        return solve_limit(arl, arl0, guess, SMALLEST_H, _LARGEST_H)

    @property
    def why_unmet(self) -> str:
        return K_TOO_LARGE if self.chart.h <= SMALLEST_H else super().why_unmet

    @property
    def memory(self) -> int:
        return cusum_memory(self.chart.k, self.chart.h)

    def _both(self, ratio: float) -> list[TwoSided]:
        chart = self.chart
        return [_sums(self.standard_cdf(ratio), chart.k, chart.h, n) for n in _cells(chart.h)]

    @cached_property
    def _control(self) -> list[TwoSided]:
        return self._both(1.0)

    def run_lengths(self, shift: float) -> RunLengths:
        chart = self.chart
        lengths = []
        for sums, control in zip(self._both(shift), self._control, strict=True):
            arl, steady = sums.zero_state(chart.headstart), sums.steady_state(control)
            lengths.append(evenly_spaced(arl, steady, chart.interval, chart.n))
        coarse, fine = lengths
        return extrapolate(coarse, fine, _refinement(*_cells(chart.h)))

    def lanes(self, count: int) -> Lanes:
        chart = self.chart
        add = lanes.sums(chart.k, chart.h, chart.headstart)
        return lambda values: (add((values["cv"] - chart.target) / chart.spread)[0], chart.interval)

    def widened(self, factor: float) -> Self:
        return self.but(h=tidy(self.chart.h * factor))
