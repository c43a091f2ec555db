"""What the charts of a mean share, and the variable sampling intervals of the everyday ones."""

import math
from abc import abstractmethod
from functools import cached_property, partial
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from nextsample.charts.base import Chart, Sample, State, Watched
from nextsample.charts.maths.rounding import limit_at
from nextsample.charts.parameters import Real, Scale, Size
from nextsample.charts.schedule import Request
from nextsample.charts.sizes import mean_step
from nextsample.charts.wording import figure
from nextsample.parsing.durations import Duration


class MeanChart(Chart[State, Sample]):
    sizes = range(1, 10_001)
    level_name: ClassVar[str] = "mean"
    measure: ClassVar[str] = ""
    """The words before a sample's own mean, in the sentence of a chart with steps."""

    mean: Real
    sigma: Scale
    n: Size
    shared_variance: Annotated[Real, Field(gt=0, le=1)] | None = None
    """With `any_size`: the part of a mean's variance that more readings do not shrink."""

    def resizing(self, size: int) -> list[dict[str, Any]]:
        return [mean_step(self.mean, self.standard_error, self.n, size, self.shared_variance or 0)]

    @cached_property
    def standard_error(self) -> float:
        return self.sigma / math.sqrt(self.n)

    @cached_property
    def watched(self) -> dict[str, Watched]:
        shown = partial(figure, noise=self.standard_error)
        return {self.level_name: Watched(self.mean, shown, self.measure)}

    def _against_target(self, value: float, noise: float) -> str:
        return f"{figure(value, noise)} against the target {figure(self.mean, noise)}"


class Location(MeanChart[State, Sample]):
    """With `warning`, a point beyond it is followed after `short`, any other after `long`.

    `warning` has the unit of the control limit's multiplier, and `interval` is then the average
    wait that the design aimed for.
    """

    n: Size = 1
    interval: Duration
    warning: Annotated[Real, Field(ge=0)] | None = None
    short: Duration | None = None
    long: Duration | None = None

    @model_validator(mode="after")
    def _intervals_are_complete(self) -> Self:
        if 0 < [self.warning, self.short, self.long].count(None) < 3:
            raise ValueError("variable intervals need all three of warning, short and long")
        if self.short and self.long and self.short > self.long:
            raise ValueError("short is longer than long: swap them")
        if self.warning is not None and self.warning > self.reach:
            raise ValueError(
                f"warning ({self.warning:g}) lies beyond the control limit ({self.reach:g}), so "
                "the short interval would never be used: lower it"
            )
        return self

    @property
    @abstractmethod
    def reach(self) -> float:
        """The control limit, in the unit of `warning`."""

    @cached_property
    def routine(self) -> Request:
        return Request(self.long or self.interval, "routine", self.n)

    @cached_property
    def sooner(self) -> Request:
        return self.routine if self.short is None else Request(self.short, "additional", self.n)

    def _warning_limits(self, centre: float, unit: float) -> dict[str, float]:
        if self.warning is None:
            return {}
        lwl, uwl = (limit_at(centre, k, unit, 1) for k in (-self.warning, self.warning))
        return {"lwl": lwl, "uwl": uwl}
