"""Designs of the CV-EWMA, by a Markov chain on cells at two widths, extrapolated."""

from functools import cached_property
from typing import Self

import numpy as np

from nextsample.charts.kinds.cv_ewma import CvEwma
from nextsample.charts.kinds.ewma import settled_spread
from nextsample.design.families.cv import CvModel
from nextsample.design.kinds.ewma import WEIGHTS, ewma_limit, ewma_memory
from nextsample.design.request import USUAL_ARL0, DesignRequest
from nextsample.design.run_length import lanes, markov
from nextsample.design.run_length.lanes import Lanes
from nextsample.design.run_length.markov import Chain, RunLengths
from nextsample.design.search.limit import solve_limit, tidy


class CvEwmaModel(CvModel[CvEwma]):
    limit_keys = ("k",)

    @classmethod
    def solve(cls, request: DesignRequest) -> "CvEwmaModel":
        model = cls(request.chart(CvEwma, n=5, weight=0.2, k=3))
        if "k" in request.keys:
            return model
        arl0, shift = request.arl0 or USUAL_ARL0, model.shift(request.options.shift)
        free = "weight" not in request.keys and request.options.shift is not None

        def limited(weight: float) -> "CvEwmaModel":
            def arl(k: float) -> float:
                return model.but(weight=weight, k=k).in_control.arl

            k = solve_limit(arl, arl0, ewma_limit(weight, arl0), 0.001, 30.0)
            return model.but(weight=weight, k=tidy(k))

        candidates = map(limited, WEIGHTS if free else [model.chart.weight])
        return min(candidates, key=lambda candidate: candidate.run_lengths(shift).steady_arl)

    @property
    def memory(self) -> int:
        return ewma_memory(self.chart.weight)

    def _chains(self, ratio: float) -> list[Chain]:
        chart, weight = self.chart, self.chart.weight
        coarse = max(50, int(16 * settled_spread(weight) / weight))
        chains = []
        for cells in (coarse, markov.check_size(2 * coarse)):
            edges = np.linspace(chart.limits["lcl"], chart.limits["ucl"], cells + 1)
            averages = np.append(chart.target, (edges[1:] + edges[:-1]) / 2)
            needed = (edges - (1 - weight) * averages[:, None]) / weight
            chains.append(Chain.entered(np.diff(self.law(ratio).cdf(needed))))
        return chains

    @cached_property
    def _control(self) -> list[Chain]:
        return self._chains(1.0)

    def run_lengths(self, shift: float) -> RunLengths:
        shifted = self._control if shift == 1 else self._chains(shift)
        coarse, fine = (
            markov.run_lengths(control, chain, self.chart.interval, self.readings)
            for control, chain in zip(self._control, shifted, strict=True)
        )
        return markov.extrapolate(coarse, fine, 2)

    def lanes(self, count: int) -> Lanes:
        chart, lcl, ucl = self.chart, self.chart.limits["lcl"], self.chart.limits["ucl"]
        add = lanes.averages(chart.target, chart.weight, lambda ewma: (ewma < lcl) | (ewma > ucl))
        return lambda values: (add(values["cv"])[0], chart.interval)

    def widened(self, factor: float) -> Self:
        return self.but(k=tidy(self.chart.k * factor))
