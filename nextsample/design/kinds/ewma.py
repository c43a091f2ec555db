"""Designs of the EWMA of a mean, by its integral equation (Crowder 1987).

In units of λ standard errors, the average moves from z to (1 − λ)z plus a unit normal.
"""

import math
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import special

from nextsample.charts.diagnosis import Array
from nextsample.charts.kinds.ewma import Ewma, settled_spread
from nextsample.charts.steps.base import Values
from nextsample.design.families.mean import PacedModel
from nextsample.design.request import USUAL_ARL0, DesignRequest
from nextsample.design.run_length import lanes, markov
from nextsample.design.run_length.lanes import Lanes
from nextsample.design.run_length.markov import Chain, RunLengths
from nextsample.design.search.limit import solve_limit, tidy

WEIGHTS = (0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 1.0)
"""Those that a search tries. The delay is flat near the best, so a finer choice gains nothing."""


def ewma_memory(weight: float) -> int:
    return math.ceil(4 / weight)


def ewma_chain(weight: float, edges: list[float], moved: float) -> tuple[Chain, Array]:
    """The chain and its nodes. Those and the `edges` are in multiples of Z's own deviation."""
    unit = settled_spread(weight) / weight
    nodes, weights = markov.normal_nodes([edge * unit for edge in edges])
    centres = (1 - weight) * np.append(0.0, nodes) + moved
    return Chain.entered(weights * markov.normal_density(nodes - centres[:, None])), nodes / unit


def ewma_limit(weight: float, arl0: float) -> float:
    def arl(k: float) -> float:
        """In control the equation is symmetric, so half of the nodes do."""
        nodes, weights = markov.normal_nodes([0, k * settled_spread(weight) / weight])
        centres = (1 - weight) * np.append(0.0, nodes)[:, None]
        rows = weights * (
            markov.normal_density(nodes - centres) + markov.normal_density(nodes + centres)
        )
        return first_total(rows)

    guess = -float(special.ndtri(0.5 / arl0)) * (1 - 0.3 * (1 - weight) ** 10)
    return solve_limit(arl, arl0, guess, 0.001, 6.5)


def first_total(rows: Array) -> float:
    """The ARL of `Chain.entered(rows)`, without the overhead that a search would feel."""
    size = rows.shape[1]
    return markov.bounded(1 + rows[0] @ np.linalg.solve(np.eye(size) - rows[1:], np.ones(size)))


class EwmaModel(PacedModel[Ewma]):
    limit_keys = ("k",)

    @classmethod
    def solve(cls, request: DesignRequest) -> Self:
        request = cls.unpaced(request)
        model = cls(request.chart(Ewma, **cls.standard_units(request), weight=0.2, k=3))
        if "k" in request.keys:
            return model
        arl0 = request.arl0 or USUAL_ARL0
        free = "weight" not in request.keys and request.options.shift is not None
        shift = model.aim(request) / math.sqrt(model.chart.n)
        candidates = [
            model.but(weight=weight, k=tidy(ewma_limit(weight, arl0)))
            for weight in (WEIGHTS if free else [model.chart.weight])
        ]
        return min(candidates, key=lambda candidate: candidate.run_lengths(shift).steady_arl)

    @property
    def memory(self) -> int:
        return ewma_memory(self.chart.weight)

    def _chain(self, moved: float) -> tuple[Chain, Array]:
        k = self.chart.k
        inner = min(self.chart.warning or k, k)
        return ewma_chain(self.chart.weight, sorted({-k, -inner, inner, k}), moved)

    @cached_property
    def _control(self) -> tuple[Chain, Array]:
        return self._chain(0.0)

    def run_lengths(self, shift: float) -> RunLengths:
        control, nodes = self._control
        shifted, _ = self._chain(shift * math.sqrt(self.chart.n))
        central = np.append(0.0, np.abs(nodes) < (self.chart.warning or 0))
        return markov.run_lengths(control, shifted, self.waits(central), self.readings)

    def lanes(self, count: int) -> Lanes:
        chart, unit = self.chart, self.chart.standard_error * settled_spread(self.chart.weight)
        add = lanes.averages(0.0, chart.weight, lambda average: np.abs(average) > chart.k)

        def step(values: Values) -> tuple[Any, Any]:
            signal, average = add((values["mean"] - chart.mean) / unit)
            return signal, self.lane_waits(signal, np.abs(average))

        return step

    def widened(self, factor: float) -> Self:
        return self.but(k=tidy(self.chart.k * factor), warning=self.warning_within(factor))
