"""Single readings with their moving range.

With `autoregression` φ₁ … φₚ the chart plots the residual xₜ − μ − Σ φᵢ(xₜ₋ᵢ − μ) instead. `sigma`
and the limits are then the residual's, around 0, and the first p readings only start the
predictions.

>>> from nextsample import Individuals, Run
>>> run = Run(Individuals(mean=50, sigma=2, interval="1h"))
>>> [run.add(x).statistics["moving_range"] for x in (49, 52)]
[0.0, 3.0]
"""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from nextsample.charts.base import Panel, Region, Step
from nextsample.charts.families.shewhart import Recent, Shewhart
from nextsample.charts.maths.range_constants import range_moments
from nextsample.charts.parameters import Real, Size
from nextsample.charts.samples import Measurement, read_subgroup
from nextsample.charts.steps.base import Values
from nextsample.charts.wording import figure

Coefficients = Annotated[
    tuple[Annotated[Real, Field(ge=-1e6, le=1e6)], ...], Field(min_length=1, max_length=20)
]


class Individuals(Shewhart[float]):
    """Watches one reading at a time."""

    title = "Individuals"
    sizes = range(0)
    level_name = "value"
    spread_name = "moving_range"
    labels = ("Value", "Moving range")
    kind: Literal["individuals"] = "individuals"
    n: Annotated[Size, Field(le=1)] = 1
    autoregression: Coefficients | None = None

    @model_validator(mode="after")
    def _evenly_spaced(self) -> Self:
        if self.autoregression and self.warning is not None:
            raise ValueError("an autoregression needs evenly spaced samples: drop short and long")
        return self

    @staticmethod
    def spread_moments(n: int) -> tuple[float, float]:
        return range_moments(2)

    @property
    def centre(self) -> float:
        return 0.0 if self.autoregression else self.mean

    @property
    def panels(self) -> tuple[Panel, ...]:
        level, spread = super().panels
        if not self.autoregression:
            return level, spread
        residual = level._replace(label="Residual", statistics=("residual",))
        return residual, spread, Panel("Value", ("value",), ())

    def read(self, measurement: Measurement, variables: tuple[str, ...], time: float) -> float:
        return read_subgroup(measurement, 1, time).mean

    def values_of(self, sample: float) -> Values:
        return {"value": sample}

    def with_values(self, sample: float, values: Values) -> float:
        return float(values["value"])

    def step(self, state: Recent, sample: float) -> Step[Recent]:
        statistics = {"value": sample, "moving_range": 0.0}
        level, readings = sample, state.readings
        if self.autoregression:
            order = len(self.autoregression)
            readings = [sample, *readings[: order - 1]]
            if len(state.readings) < order:
                statistics["residual"] = 0.0
                state = Recent(readings=readings)
                return Step(state, statistics, self.limits, Region.CENTRAL, self.routine)
            lags = zip(self.autoregression, state.readings, strict=True)
            level = sample - self.mean - sum(phi * (x - self.mean) for phi, x in lags)
            statistics["residual"] = level
        if state.last is not None:
            statistics["moving_range"] = abs(level - state.last)
        moved = None if state.fresh else statistics["moving_range"]
        return self._check_limits(state, statistics, level, moved, readings)

    def _compared(self, level: float, limit: float, statistics: dict[str, float]) -> str:
        if not self.autoregression:
            return super()._compared(level, limit, statistics)
        value = statistics["value"]
        predicted = figure(value - level, self.sigma)
        return f"{figure(value, self.sigma)} where the readings before it predict {predicted}"
