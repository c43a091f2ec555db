"""Multivariate EWMA (Lowry, Woodall, Champ & Rigdon 1992).

Z = λ(x̄ − μ) + (1 − λ)Z starts at 0, and again after a signal. It signals when
T² = n (2 − λ)/λ · Zᵀ Σ⁻¹ Z, which uses Z's asymptotic covariance, exceeds h.

>>> from nextsample import Mewma, Run
>>> run = Run(Mewma(variables=["a", "b"], mean=[0, 0], covariance=[[1, 0], [0, 1]], n=1,
...     weight=0.1, h=8.64, interval="1h"))
>>> [run.add({"a": 0, "b": 4}).signal for _ in range(2)]
[False, True]
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from nextsample.charts.base import Panel, Region, Step
from nextsample.charts.diagnosis import Interval, diagnose, half_widths
from nextsample.charts.families.multivariate import Multivariate
from nextsample.charts.kinds.ewma import settled_spread
from nextsample.charts.maths.t2_distribution import T2Law
from nextsample.charts.parameters import Positive, Weight
from nextsample.charts.samples import Measurement, Vector, read_vector
from nextsample.charts.schedule import Request
from nextsample.parsing.durations import Duration


class Averages(NamedTuple):
    deviations: Sequence[float]


class Mewma(Multivariate[Averages]):
    """Watches several correlated means for small shifts and drift."""

    title = "MEWMA"
    kind: Literal["mewma"] = "mewma"
    weight: Weight
    h: Positive
    interval: Duration
    diagnosis: Interval = "M"

    @cached_property
    def limits(self) -> dict[str, float]:
        return {"h": self.h}

    @cached_property
    def routine(self) -> Request:
        return Request(self.interval, "routine", self.n, self.variables)

    @cached_property
    def _widths(self) -> dict[Interval, float]:
        p = len(self.variables)
        tail = min(max(float(special.chdtrc(p, self.h)), 1e-300), math.nextafter(1, 0))
        return half_widths(T2Law(p, self.n, None), tail)

    @property
    def panels(self) -> tuple[Panel, ...]:
        return (Panel("T² of the moving averages", ("t2",), ("h",)),)

    def start(self) -> Averages:
        return Averages([0.0] * len(self.variables))

    def read(self, measurement: Measurement, variables: tuple[str, ...], time: float) -> Vector:
        return read_vector(measurement, self.variables, self.n)

    def step(self, state: Averages, sample: Vector) -> Step[Averages]:
        every = self.subset(self.variables)
        deviations = self.weight * (sample.means - every.means)
        deviations += (1 - self.weight) * np.array(state.deviations)
        errors = every.errors * settled_spread(self.weight)
        t2 = every.t2(deviations / errors)
        if t2 <= self.h:
            state = Averages(deviations.tolist())
            return Step(state, {"t2": t2}, self.limits, Region.CENTRAL, self.routine)
        signal = diagnose(
            self.variables,
            every.means + deviations,
            every.means,
            errors,
            every.precision,
            self._widths,
            self.diagnosis,
            measure="its moving average is ",
        )
        return Step(self.start(), {"t2": t2}, self.limits, Region.SIGNAL, self.routine, signal)
