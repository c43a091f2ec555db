"""Hotelling's T² with variable sampling intervals and fixed times (Seo & Chang 2011).

T² = n (x̄ − μ)ᵀ Σ⁻¹ (x̄ − μ) over the variables measured is plotted as Q = Φ⁻¹(G(T²)), so that full
and partial samples share their limits. Q > h signals. A Q in (g, h] asks for an additional sample
at the next slot, of the `subset_size` variables that strayed furthest.

With `autoregression` A, the chart expects μ + A(x̄ₜ₋₁ − μ) in place of μ, and Σ is the covariance
of what that leaves. `inflation` divides T² before G, and so scales the limits to real data.

>>> from nextsample import Run, VsiftT2
>>> run = Run(VsiftT2(variables=["a", "b"], mean=[0, 0], covariance=[[1, 0], [0, 1]], n=1,
...     alpha=0.005, warning_probability=0.2, slots=5, subset_size=1, interval="1h"))
>>> run.add({"a": 0.3, "b": 2.4}).region, run.next.variables
('warning', ('b',))
"""

from collections.abc import Sequence
from datetime import tzinfo
from functools import cached_property
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from nextsample.charts.base import Panel, Region, Step
from nextsample.charts.diagnosis import Array, Interval, diagnose, half_widths
from nextsample.charts.families.multivariate import Multivariate
from nextsample.charts.maths.t2_distribution import T2Law
from nextsample.charts.parameters import Real, Size
from nextsample.charts.samples import Measurement, Vector, read_vector
from nextsample.charts.schedule import FixedTimes, Request, Schedule
from nextsample.parsing.durations import Duration

_SHORTEST_SLOT = 0.01

Coefficient = Annotated[Real, Field(ge=-1e30, le=1e30)]


class Previous(NamedTuple):
    means: Sequence[float] = ()
    """The last sample, kept only for an autoregression."""


class VsiftT2(Multivariate[Previous]):
    """Watches several correlated means, and looks again sooner at those that stray."""

    title = "VSIFT T²"
    kind: Literal["vsift_t2"] = "vsift_t2"
    alpha: Annotated[float, Field(ge=1e-12, lt=1)]
    warning_probability: Annotated[Real, Field(ge=0, lt=1)]
    slots: Annotated[Size, Field(le=1000)]
    subset_size: Size
    interval: Duration
    estimated_from: Size | None = None
    diagnosis: Interval = "M"
    inflation: Annotated[Real, Field(ge=1e-6, le=1e12)] | None = None
    autoregression: tuple[tuple[Coefficient, ...], ...] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        p = len(self.variables)
        if self.alpha + self.warning_probability >= 1:
            raise ValueError("alpha and warning_probability must add up to less than 1")
        if self.subset_size > p:
            raise ValueError(f"subset_size is {self.subset_size}: with {p} variables, use 1 to {p}")
        if self.interval / self.slots < _SHORTEST_SLOT:
            raise ValueError("slots are less than 10ms apart: use fewer, or a longer interval")
        if self.estimated_from is not None and self.law(p).denominator < 1:
            raise ValueError(
                f"estimated_from is {self.estimated_from}, too few subgroups of {self.n} for "
                f"{p} variables: estimate from more history"
            )
        return self

    @model_validator(mode="after")
    def _can_predict(self) -> Self:
        if self.autoregression is None:
            return self
        p = len(self.variables)
        if len(self.autoregression) != p or any(len(row) != p for row in self.autoregression):
            raise ValueError(f"autoregression must be {p} rows of {p} numbers, one per variable")
        if self.slots > 1:
            raise ValueError("an autoregression needs evenly spaced, full samples: set slots to 1")
        return self

    @cached_property
    def _matrix(self) -> Array:
        return np.array(self.autoregression)

    def law(self, r: int) -> T2Law:
        return T2Law(r, self.n, self.estimated_from)

    @cached_property
    def _laws(self) -> dict[int, T2Law]:
        return {r: self.law(r) for r in (len(self.variables), self.subset_size)}

    @cached_property
    def limits(self) -> dict[str, float]:
        return self._limits[len(self.variables)]

    @cached_property
    def _limits(self) -> dict[int, dict[str, float]]:
        """By the number of variables measured, on which the limit for T² itself depends."""
        h = -float(special.ndtri(self.alpha))
        g = -float(special.ndtri(self.alpha + self.warning_probability))
        return {
            r: {"h": h, "g": g, "t2": law.limit(self.alpha) * (self.inflation or 1)}
            for r, law in self._laws.items()
        }

    @cached_property
    def routine(self) -> Request:
        return Request(self.interval, "routine", self.n, self.variables)

    @property
    def panels(self) -> tuple[Panel, ...]:
        return (Panel("Q, the normal score of T²", ("q",), ("h",), ("g",)),)

    @property
    def statistic_names(self) -> tuple[str, ...]:
        return ("t2", "q")

    def schedule(self, zone: tzinfo, anchor: float) -> Schedule:
        return FixedTimes(self.routine, self.slots, zone, anchor)

    def start(self) -> Previous:
        return Previous()

    def restart(self, state: Previous) -> Previous:
        return state

    def read(self, measurement: Measurement, variables: tuple[str, ...], time: float) -> Vector:
        return read_vector(measurement, variables, self.n)

    def step(self, state: Previous, sample: Vector) -> Step[Previous]:
        variables, r = sample.variables, len(sample.variables)
        subset, law, limits = self.subset(variables), self._laws[r], self._limits[r]
        means, expected = np.array(sample.means), subset.means
        if self.autoregression is not None:
            # The first sample has no predecessor, so it only starts the predictions.
            expected = expected + self._matrix @ (state.means - expected) if state.means else means
            state = Previous(sample.means)
        z = (means - expected) / subset.errors
        t2 = subset.t2(z)
        inflation = self.inflation or 1.0
        q = law.score(t2 / inflation)
        statistics = {"t2": t2, "q": q}
        if q <= limits["g"]:
            return Step(state, statistics, limits, Region.CENTRAL, self.routine)
        if q <= limits["h"]:
            return Step(state, statistics, limits, Region.WARNING, self._additional(sample, z))
        errors, widths = subset.errors * inflation**0.5, half_widths(law, self.alpha)
        usual = "usual" if self.autoregression is None else "expected"
        signal = diagnose(
            variables, means, expected, errors, subset.precision, widths, self.diagnosis, usual
        )
        return Step(state, statistics, limits, Region.SIGNAL, self.routine, signal)

    def _additional(self, sample: Vector, z: Array) -> Request:
        distances = np.abs(z).tolist()
        furthest = sorted(range(len(z)), key=distances.__getitem__, reverse=True)
        chosen = tuple(sample.variables[j] for j in sorted(furthest[: self.subset_size]))
        return Request(self.interval / self.slots, "additional", self.n, chosen)
