"""Tabular CUSUM of a mean, with a head start (Page 1954; Lucas & Crosier 1982).

With the standard error e = σ/√n:

    C⁺ = max(0, C⁺ + x̄ − μ − ke)      C⁻ = max(0, C⁻ + μ − ke − x̄)

Either sum above H = he signals. Both start at `headstart`·H, and again after a signal.

>>> from nextsample import Cusum, Run
>>> run = Run(Cusum(mean=0, sigma=1, n=1, k=0.5, h=4, headstart=0, interval="1h"))
>>> [run.add(2).signal for _ in range(3)]
[False, False, True]
"""

from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field

from nextsample.charts.base import Panel, Region, Signal, Step
from nextsample.charts.families.mean import Location
from nextsample.charts.maths.cusum_sums import Sums
from nextsample.charts.parameters import Positive, Real
from nextsample.charts.samples import Measurement, Subgroup, read_subgroup


class Cusum(Location[Sums, Subgroup]):
    """Watches a mean for small, lasting shifts, and dates them."""

    title = "CUSUM"
    measure = "the latest is "
    kind: Literal["cusum"] = "cusum"
    k: Annotated[Real, Field(ge=0)]
    h: Positive
    headstart: Annotated[Real, Field(ge=0, lt=1)] = 0.5

    @property
    def reach(self) -> float:
        return self.h

    @cached_property
    def limits(self) -> dict[str, float]:
        limits = {"h": self.h * self.standard_error, "centre": self.mean}
        if self.warning is not None:
            limits["warning"] = self.warning * self.standard_error
        return limits

    @property
    def panels(self) -> tuple[Panel, ...]:
        warning = () if self.warning is None else ("warning",)
        return (
            Panel("Cumulative sums", ("upper", "lower"), ("h",), warning),
            Panel("Subgroup mean", ("mean",), (), centre="centre"),
        )

    def start(self) -> Sums:
        head = self.headstart * self.limits["h"]
        return Sums(head, head)

    def read(self, measurement: Measurement, variables: tuple[str, ...], time: float) -> Subgroup:
        return read_subgroup(measurement, self.size_of(measurement), time)

    def step(self, state: Sums, sample: Subgroup) -> Step[Sums]:
        limits = self.limits
        sums = state.add(sample.mean - self.mean, self.k * self.standard_error, sample.time)
        statistics = {"mean": sample.mean, "upper": sums.upper, "lower": sums.lower}
        larger = max(sums.upper, sums.lower)
        if larger > limits["h"]:
            signal = self._explain(sums)
            return Step(self.start(), statistics, limits, Region.SIGNAL, self.sooner, signal)
        if self.warning is not None and larger > limits["warning"]:
            return Step(sums, statistics, limits, Region.WARNING, self.sooner)
        return Step(sums, statistics, limits, Region.CENTRAL, self.routine)

    def _explain(self, sums: Sums) -> Signal:
        change = sums.change(self.k * self.standard_error, self.start().upper)
        return change.signal(
            f"The mean has {'risen' if change.risen else 'fallen'}{change.when}",
            f"about {self._against_target(self.mean + change.deviation, self.standard_error)}",
            shift=change.deviation / self.sigma,
        )
