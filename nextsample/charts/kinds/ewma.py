"""Exponentially weighted moving average of a mean (Roberts 1959).

Z = λx̄ + (1 − λ)Z starts at μ, and again after a signal. It signals outside the asymptotic limits
μ ± k(σ/√n)√(λ/(2 − λ)).

>>> from nextsample import Ewma, Run
>>> run = Run(Ewma(mean=50, sigma=2, n=1, weight=0.5, k=3, interval="1h"))
>>> [run.add(x).statistics["ewma"] for x in (52, 47)]
[51.0, 49.0]
"""

import math
from functools import cached_property
from typing import Literal, NamedTuple

from nextsample.charts.base import Panel, Region, Signal, Step
from nextsample.charts.families.mean import Location
from nextsample.charts.parameters import Positive, Weight
from nextsample.charts.samples import Measurement, Subgroup, read_subgroup


class Average(NamedTuple):
    ewma: float


def settled_spread(weight: float) -> float:
    """The standard deviation of a long-running EWMA of values whose own is 1."""
    return math.sqrt(weight / (2 - weight))


class Ewma(Location[Average, Subgroup]):
    """Watches a mean for small shifts and drift."""

    title = "EWMA"
    measure = "the latest is "
    kind: Literal["ewma"] = "ewma"
    weight: Weight
    k: Positive

    @property
    def reach(self) -> float:
        return self.k

    @cached_property
    def limits(self) -> dict[str, float]:
        unit = self.standard_error * settled_spread(self.weight)
        return {
            "lcl": self.mean - self.k * unit,
            "centre": self.mean,
            "ucl": self.mean + self.k * unit,
            **self._warning_limits(self.mean, unit),
        }

    @property
    def panels(self) -> tuple[Panel, ...]:
        warning = () if self.warning is None else ("lwl", "uwl")
        return (
            Panel("Moving average", ("ewma",), ("lcl", "ucl"), warning, "centre"),
            Panel("Subgroup mean", ("mean",), (), centre="centre"),
        )

    def start(self) -> Average:
        return Average(self.mean)

    def read(self, measurement: Measurement, variables: tuple[str, ...], time: float) -> Subgroup:
        return read_subgroup(measurement, self.size_of(measurement), time)

    def step(self, state: Average, sample: Subgroup) -> Step[Average]:
        limits = self.limits
        ewma = state.ewma + self.weight * (sample.mean - state.ewma)
        statistics = {"mean": sample.mean, "ewma": ewma}
        if not limits["lcl"] <= ewma <= limits["ucl"]:
            signal = self._explain(ewma)
            return Step(self.start(), statistics, limits, Region.SIGNAL, self.sooner, signal)
        if self.warning is not None and not limits["lwl"] <= ewma <= limits["uwl"]:
            return Step(Average(ewma), statistics, limits, Region.WARNING, self.sooner)
        return Step(Average(ewma), statistics, limits, Region.CENTRAL, self.routine)

    def _explain(self, ewma: float) -> Signal:
        risen = ewma > self.mean
        return Signal(
            f"The mean has drifted {'up' if risen else 'down'}",
            f"its moving average is {self._against_target(ewma, self.standard_error)}",
            {"side": "high" if risen else "low", "shift": (ewma - self.mean) / self.sigma},
        )
