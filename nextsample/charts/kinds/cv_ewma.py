"""EWMA of the coefficient of variation.

With W = s/x̄, whose in-control mean is θ and standard deviation η, Z = λW + (1 − λ)Z starts at θ
and signals outside θ ± kη√(λ/(2 − λ)).

>>> from nextsample import CvEwma, Run
>>> run = Run(CvEwma(cv=0.05, n=5, weight=0.2, k=2.9, interval="1h"))
>>> run.add([8, 12, 10, 9, 11]).signal
True
"""

from functools import cached_property
from typing import Literal

from nextsample.charts.base import Panel, Region, Signal, Step
from nextsample.charts.families.cv import CvChart, Variation
from nextsample.charts.kinds.ewma import Average, settled_spread
from nextsample.charts.parameters import Positive, Weight


class CvEwma(CvChart[Average]):
    """Watches relative spread for small, lasting changes."""

    title = "CV-EWMA"
    kind: Literal["cv_ewma"] = "cv_ewma"
    weight: Weight
    k: Positive

    @cached_property
    def limits(self) -> dict[str, float]:
        width = self.k * self.spread * settled_spread(self.weight)
        target = self.target
        return {"lcl": max(0.0, target - width), "target": target, "ucl": target + width}

    @property
    def panels(self) -> tuple[Panel, ...]:
        return (
            Panel("Moving average of the CV", ("ewma",), ("lcl", "ucl"), centre="target"),
            Panel("Coefficient of variation", ("cv",), (), centre="target"),
        )

    def start(self) -> Average:
        return Average(self.target)

    def step(self, state: Average, sample: Variation) -> Step[Average]:
        limits = self.limits
        ewma = state.ewma + self.weight * (sample.cv - state.ewma)
        statistics = {"cv": sample.cv, "ewma": ewma}
        if limits["lcl"] <= ewma <= limits["ucl"]:
            return Step(Average(ewma), statistics, limits, Region.CENTRAL, self.routine)
        risen = ewma > self.target
        sentence = self._sentence(risen, ewma, measure="the CV's moving average is")
        signal = Signal(*sentence, {"side": "high" if risen else "low"})
        return Step(self.start(), statistics, limits, Region.SIGNAL, self.routine, signal)
