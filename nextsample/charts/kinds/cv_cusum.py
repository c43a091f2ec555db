"""CUSUM of the coefficient of variation, with a head start (Lee, Kang, Hong & Kang 2010).

With W = s/x̄, whose in-control mean is θ and standard deviation η:

    C⁺ = max(0, C⁺ + W − θ − kη)      C⁻ = max(0, C⁻ + θ − kη − W)

Either sum above H = hη signals. Both start at `headstart`·H, and again after a signal.

>>> from nextsample import CvCusum, Run
>>> run = Run(CvCusum(cv=0.05, n=5, k=0.5, h=4.9, interval="1h"))
>>> run.add([8, 12, 10, 9, 11]).signal
True
"""

from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field

from nextsample.charts.base import Panel, Region, Signal, Step
from nextsample.charts.families.cv import CvChart, Variation
from nextsample.charts.maths.cusum_sums import Sums
from nextsample.charts.parameters import Positive, Real


class CvCusum(CvChart[Sums]):
    """Watches relative spread where the mean varies and the spread varies with it."""

    title = "CV-CUSUM"
    kind: Literal["cv_cusum"] = "cv_cusum"
    k: Annotated[Real, Field(ge=0)]
    h: Positive
    headstart: Annotated[Real, Field(ge=0, lt=1)] = 0.5

    @cached_property
    def limits(self) -> dict[str, float]:
        return {"h": self.h * self.spread, "target": self.target}

    @property
    def panels(self) -> tuple[Panel, ...]:
        return (
            Panel("Cumulative sums", ("upper", "lower"), ("h",)),
            Panel("Coefficient of variation", ("cv",), (), centre="target"),
        )

    def start(self) -> Sums:
        head = self.headstart * self.limits["h"]
        return Sums(head, head)

    def step(self, state: Sums, sample: Variation) -> Step[Sums]:
        limits = self.limits
        sums = state.add(sample.cv - self.target, self.k * self.spread, sample.time)
        statistics = {"cv": sample.cv, "upper": sums.upper, "lower": sums.lower}
        if sums.upper <= limits["h"] and sums.lower <= limits["h"]:
            return Step(sums, statistics, limits, Region.CENTRAL, self.routine)
        signal = self._explain(sums)
        return Step(self.start(), statistics, limits, Region.SIGNAL, self.routine, signal)

    def _explain(self, sums: Sums) -> Signal:
        change = sums.change(self.k * self.spread, self.start().upper)
        cv = max(0.0, self.target + change.deviation)
        measure = "the CV averaged" if change.run > 1 else "the CV is"
        return change.signal(*self._sentence(change.risen, cv, change.when, measure), cv=cv)
