"""What the X̄–R, X̄–S and individuals charts share: limits on a level and on a spread.

A design gives `mean` and `sigma`, or `lcl` and `ucl`, or all four. What it leaves out follows from
limits `k` standard errors wide, 3 by default.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from nextsample.charts.base import Panel, Region, Sample, Signal, Step
from nextsample.charts.families.mean import Location
from nextsample.charts.maths.rounding import limit_at, reproducible
from nextsample.charts.parameters import Positive, Real, Scale, Size
from nextsample.charts.rules import RuleNames, apply_rules
from nextsample.charts.wording import figure, resolving


class Recent(NamedTuple):
    rules: Sequence[int] = ()
    last: float | None = None
    """The level plotted before."""
    fresh: bool = True
    """Whether the chart restarted since then, so that no new signal may rest on it."""
    readings: Sequence[float] = ()
    """The latest readings, newest first, kept only for an autoregression."""


class _GivenKeys(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)

    mean: Real | None = None
    sigma: Scale | None = None
    n: Size = 1
    k: Positive = 3
    lcl: Real | None = None
    ucl: Real | None = None


class Shewhart(Location[Recent, Sample]):
    spread_name: ClassVar[str]
    labels: ClassVar[tuple[str, str]]

    lcl: Real
    ucl: Real
    spread_lcl: Annotated[Real, Field(ge=0)]
    spread_ucl: Positive
    spread_alarm: bool = True
    rules: RuleNames | None = None

    @staticmethod
    @abstractmethod
    def spread_moments(n: int) -> tuple[float, float]:
        """The mean and standard deviation of the spread statistic where σ is 1."""

    @model_validator(mode="before")
    @classmethod
    def _complete(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        given = _GivenKeys.model_validate(keys)
        mean, sigma, reach = given.mean, given.sigma, given.k / math.sqrt(given.n)
        residuals = bool(keys.get("autoregression"))
        if residuals and mean is None:
            raise ValueError("give mean: with an autoregression, lcl and ucl do not imply it")
        if given.lcl is not None and given.ucl is not None:
            if given.lcl >= given.ucl:
                raise ValueError(f"lcl ({given.lcl:g}) must be below ucl ({given.ucl:g})")
            half = (given.ucl - given.lcl) / 2
            if "k" in keys and sigma and not math.isclose(half, reach * sigma, rel_tol=1e-3):
                raise ValueError("k disagrees with lcl and ucl: give either k or those two")
            mean = given.lcl + half if mean is None else mean
            sigma = sigma or half / reach
        if mean is None or sigma is None:
            raise ValueError("give mean and sigma, or lcl and ucl")
        centre = 0.0 if residuals else mean
        usual, scatter = cls.spread_moments(max(2, given.n))
        return {
            "mean": mean,
            "sigma": sigma,
            "lcl": limit_at(centre, -given.k, sigma, given.n),
            "ucl": limit_at(centre, given.k, sigma, given.n),
            "spread_lcl": reproducible(max(0.0, usual - given.k * scatter) * sigma),
            "spread_ucl": reproducible((usual + given.k * scatter) * sigma),
            **{key: value for key, value in keys.items() if key != "k" and value is not None},
        }

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.lcl < self.centre < self.ucl:
            raise ValueError(
                f"lcl ({self.lcl:g}) and ucl ({self.ucl:g}) must lie either side of {self.centre:g}"
            )
        if self.spread_lcl >= self.spread_ucl:
            raise ValueError("spread_lcl must be below spread_ucl")
        return self

    @property
    def centre(self) -> float:
        return self.mean

    @property
    def reach(self) -> float:
        return max(self.ucl - self.centre, self.centre - self.lcl) / self.standard_error

    @cached_property
    def limits(self) -> dict[str, float]:
        limits = {
            "lcl": self.lcl,
            "centre": self.centre,
            "ucl": self.ucl,
            **self._warning_limits(self.centre, self.standard_error),
            "spread_centre": self.spread_moments(max(2, self.n))[0] * self.sigma,
        }
        if self.spread_alarm:
            limits |= {"spread_lcl": self.spread_lcl, "spread_ucl": self.spread_ucl}
        return limits

    @property
    def panels(self) -> tuple[Panel, ...]:
        warning = () if self.warning is None else ("lwl", "uwl")
        control = ("spread_lcl", "spread_ucl") if self.spread_alarm else ()
        return (
            Panel(self.labels[0], (self.level_name,), ("lcl", "ucl"), warning, "centre"),
            Panel(self.labels[1], (self.spread_name,), control, (), "spread_centre"),
        )

    def start(self) -> Recent:
        return Recent()

    def restart(self, state: Recent) -> Recent:
        return Recent((), state.last, True, state.readings)

    def _check_limits(
        self,
        state: Recent,
        statistics: dict[str, float],
        level: float,
        spread: float | None,
        readings: Sequence[float] = (),
    ) -> Step[Recent]:
        limits, memories, signal = self.limits, state.rules, None
        spread = spread if self.spread_alarm else None
        if not self.lcl <= level <= self.ucl:
            signal = self._explain_level(level, statistics)
        elif spread is not None and not self.spread_lcl <= spread <= self.spread_ucl:
            signal = self._explain_spread(spread)
        elif self.rules:
            centre = limits["centre"]
            sigmas = 3 * (level - centre) / abs((self.ucl if level > centre else self.lcl) - centre)
            change = 0.0 if state.fresh or state.last is None else level - state.last
            outcome = apply_rules(self.rules, memories, sigmas, change, "process")
            if isinstance(outcome, Signal):
                signal = outcome
            else:
                memories = outcome
        if signal:
            state = Recent((), level, True, readings)
            return Step(state, statistics, limits, Region.SIGNAL, self.sooner, signal)
        state = Recent(memories, level, False, readings)
        if self.warning is not None and not limits["lwl"] <= level <= limits["uwl"]:
            return Step(state, statistics, limits, Region.WARNING, self.sooner)
        return Step(state, statistics, limits, Region.CENTRAL, self.routine)

    def _explain_level(self, level: float, statistics: dict[str, float]) -> Signal:
        side, key = ("high", "ucl") if level > self.ucl else ("low", "lcl")
        return Signal(
            f"The {self.level_name} is too {side}",
            self._compared(level, self.limits[key], statistics),
            {"rule": "limit", "side": side, "shift": (level - self.centre) / self.sigma},
            limit=key,
        )

    def _compared(self, level: float, limit: float, statistics: dict[str, float]) -> str:
        noise = resolving(self.standard_error, level, limit)
        return f"{self._against_target(level, noise)} (limit {figure(limit, noise)})"

    def _explain_spread(self, spread: float) -> Signal:
        high = spread > self.spread_ucl
        side, key = ("high", "spread_ucl") if high else ("low", "spread_lcl")
        limit = self.limits[key]
        noise = resolving(self.sigma, spread, limit)
        figures = (
            f"the {self.labels[1].lower()} is {figure(spread, noise)} against the usual "
            f"{figure(self.limits['spread_centre'], noise)} (limit {figure(limit, noise)})"
        )
        return Signal(
            f"The readings vary {'too much' if high else 'unusually little'}",
            figures,
            {"rule": "spread", "side": side},
            advice="" if high else ", so check that the gauge is not stuck",
            about=self.spread_name,
            limit=key,
        )
