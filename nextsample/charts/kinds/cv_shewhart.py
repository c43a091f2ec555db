"""Shewhart chart of the coefficient of variation: W = s/x̄ outside [lcl, ucl] signals.

>>> from nextsample import CvShewhart, Run
>>> run = Run(CvShewhart(cv=0.05, n=5, lcl=0.008, ucl=0.106, interval="1h"))
>>> run.add([8, 12, 10, 9, 11]).signal
True
"""

from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from nextsample.charts.base import Panel, Region, Signal, Stateless, Step
from nextsample.charts.families.cv import CvChart, Variation
from nextsample.charts.parameters import Positive, Real


class CvShewhart(CvChart[Stateless]):
    """Watches relative spread for large, sudden changes."""

    title = "Shewhart CV"
    kind: Literal["cv_shewhart"] = "cv_shewhart"
    lcl: Annotated[Real, Field(ge=0)]
    ucl: Positive

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.lcl >= self.ucl:
            raise ValueError(f"lcl ({self.lcl:g}) must be below ucl ({self.ucl:g})")
        return self

    @cached_property
    def limits(self) -> dict[str, float]:
        return {"lcl": self.lcl, "target": self.target, "ucl": self.ucl}

    @property
    def panels(self) -> tuple[Panel, ...]:
        return (Panel("Coefficient of variation", ("cv",), ("lcl", "ucl"), centre="target"),)

    def start(self) -> Stateless:
        return Stateless()

    def step(self, state: Stateless, sample: Variation) -> Step[Stateless]:
        statistics = {"cv": sample.cv}
        if self.lcl <= sample.cv <= self.ucl:
            return Step(state, statistics, self.limits, Region.CENTRAL, self.routine)
        risen = sample.cv > self.ucl
        signal = Signal(*self._sentence(risen, sample.cv), {"side": "high" if risen else "low"})
        return Step(state, statistics, self.limits, Region.SIGNAL, self.routine, signal)
