"""Designs of the p and u charts. Run lengths are exact for samples of the usual size."""

import math
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from nextsample.charts.kinds.p_u import ON_THE_LIMIT, P, Rate, U
from nextsample.charts.rules import zone_of
from nextsample.charts.steps.base import Values
from nextsample.design.families.counts import CountModel
from nextsample.design.process.count_law import CountLaw
from nextsample.design.request import DesignRequest
from nextsample.design.run_length import lanes
from nextsample.design.run_length.lanes import Lanes
from nextsample.design.run_length.markov import Chain, RunLengths, run_lengths
from nextsample.design.run_length.run_rules import Indices, needs_order, pattern_chain
from nextsample.errors import UserError

R = TypeVar("R", bound=Rate)

_CELLS_PER_ZONE = 6


class RateModel(CountModel[R]):
    options = frozenset({"laney", "costs"})
    limit_keys = ("k",)
    per_unit = True

    @classmethod
    def solve(cls, request: DesignRequest) -> Self:
        model = cls(request.chart(cls.kind))
        if model.law.mean > 1e12:
            raise UserError("a sample would count over 1e12 defects: check --u and --n")
        if request.arl0 is None:
            return model
        # The ARL₀ is a staircase in k. With rules it may fall again, so look upwards.
        steps = [model.but(k=k / 2) for k in range(1, 14 if model.chart.rules else 200)]
        high = next((step for step in steps if step.in_control.arl >= request.arl0), None)
        if high is None:
            return max(steps, key=lambda step: step.in_control.arl)
        low = high.chart.k - 0.5
        while high.chart.k - low > 0.002:
            middle = model.but(k=round((low + high.chart.k) / 2, 3))
            if middle.in_control.arl >= request.arl0:
                high = middle
            else:
                low = middle.chart.k
        return high

    @classmethod
    def shaped(cls, request: DesignRequest) -> Self:
        return cls.solve(request.trial(arl0=None))

    def but(self, **keys: Any) -> Self:
        return super().but(**keys, lcl=None, ucl=None)

    @property
    def readings(self) -> float:
        return self.chart.n

    @property
    def memory(self) -> int:
        return 25 if self.chart.rules else 0

    @cached_property
    def _cells(self) -> tuple[Indices, Indices]:
        """The first count of each cell and the one after the last, and each cell's zone."""
        chart, law = self.chart, self.law
        third = chart.k * law.sd / 3
        low = max(0, math.ceil(law.mean - 3 * third * ON_THE_LIMIT))
        high = math.floor(min(law.mean + 3 * third * ON_THE_LIMIT, law.items or 1e18))
        cuts = {low, max(high + 1, low)}
        if chart.rules:
            parts = _CELLS_PER_ZONE if needs_order(chart.rules) else 1
            for i in range(3 * parts):
                reach = third * (i / parts + 1e-9)
                cuts |= {math.ceil(law.mean - reach), math.floor(law.mean + reach) + 1}
        edges = np.array(sorted(cut for cut in cuts if low <= cut <= max(high + 1, low)))
        zones = [zone_of((first - law.mean) / third) for first in edges[:-1].tolist()]
        return edges, np.array(zones)

    def _chain(self, ratio: float) -> Chain:
        edges, zones = self._cells
        if not zones.size:  # no whole number lies within the limits
            return Chain(np.zeros((1, 1)))
        mass = -np.diff(self.law.times(ratio).above(edges - 1))
        return pattern_chain(self.chart.rules, zones, mass, ties=1 / np.diff(edges))[0]

    @cached_property
    def _control(self) -> Chain:
        return self._chain(1.0)

    def run_lengths(self, shift: float) -> RunLengths:
        shifted = self._control if shift == 1 else self._chain(shift)
        return run_lengths(self._control, shifted, self.chart.interval, self.readings)

    def lanes(self, count: int) -> Lanes:
        chart, rules, last = self.chart, lanes.patterns(self.chart.rules, count), np.array(np.nan)

        def step(values: Values) -> tuple[Any, float]:
            nonlocal last
            sigmas = 3 * (values["count"] - self.law.mean) / (chart.k * self.law.sd)
            signal = rules(sigmas, sigmas - last, np.abs(sigmas) > 3 * ON_THE_LIMIT)
            last = np.where(signal, np.nan, sigmas)
            return signal, chart.interval

        return step

    def widened(self, factor: float) -> Self:
        return self.but(k=math.ceil(1000 * self.chart.k * factor) / 1000)


class PModel(RateModel[P]):
    kind = P
    of_items = True

    @cached_property
    def law(self) -> CountLaw:
        return CountLaw(
            self.chart.n * self.chart.p, self.chart.n, self.chart.sigma_z, self.chart.dispersion
        )


class UModel(RateModel[U]):
    kind = U
    of_items = False

    @cached_property
    def law(self) -> CountLaw:
        return CountLaw(
            self.chart.n * self.chart.u, None, self.chart.sigma_z, self.chart.dispersion
        )
