"""The p and u charts: counts in samples of varying size, with Laney's correction (2002).

A sample of size n signals when count/n lies outside centre ± k·σ_z·√(v/n), where v is p(1 − p) or
u. σ_z (`sigma_z`) is 1 for binomial or Poisson counts, and more where the rate itself wanders.
With `dispersion` instead, each sample has a rate of its own, so that counts are beta-binomial or
negative binomial: their variance is that many times v·n at the usual size, and more in larger ones.

>>> from nextsample import Run, U
>>> run = Run(U(u=4, n=1, interval="1h"))
>>> [run.add({"value": 10, "n": n}).limits["ucl"] for n in (1, 4)]
[10.0, 7.0]
"""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from nextsample.charts.base import Chart, Panel, Region, Signal, Step
from nextsample.charts.parameters import Dispersion, Probability, Real, Scale, Size
from nextsample.charts.rules import RuleNames, apply_rules
from nextsample.charts.samples import Measurement, count_verdicts, number, read_count, whole
from nextsample.charts.schedule import Request
from nextsample.charts.wording import percent, rounded
from nextsample.errors import Reason, Rejected
from nextsample.parsing.durations import Duration

ON_THE_LIMIT = 1 + 1e-12
"""Counts do land exactly on limits, and rounding must not push them out."""
_SMALLEST, _LARGEST = 1e-12, 1e15

Factor = Annotated[Real, Field(ge=1e-6, le=1e6)]


def dispersion_at(dispersion: Any, usual: float, size: Any, of_items: bool) -> Any:
    """The variance of a count over that of chance alone, in a sample of another size."""
    return 1 + (dispersion - 1) * (size - of_items) / max(usual - of_items, _SMALLEST)


class Inspection(NamedTuple):
    counted: int
    size: float


class Pattern(NamedTuple):
    rules: Sequence[int] = ()
    last: float | None = None


class Rate(Chart[Pattern, Inspection]):
    takes_counts = True
    subject: ClassVar[str]
    highest: ClassVar[float]

    n: float
    """The usual size: what the chart asks for, and assumes where a sample states none."""
    k: Factor = 3
    sigma_z: Factor | None = None
    dispersion: Dispersion | None = None
    lcl: Real | None = None
    """With `ucl`, the limits at the usual size. They follow from k, and are there to be read."""
    ucl: Real | None = None
    rules: RuleNames | None = None
    interval: Duration

    @model_validator(mode="after")
    def _limits_follow_from_k(self) -> Self:
        if self.sigma_z and self.dispersion:
            raise ValueError("sigma_z and dispersion do the same job: keep one of them")
        for key, given in (("lcl", self.lcl), ("ucl", self.ucl)):
            if given is not None and abs(given - self.limits[key]) > 0.02 * self.scatter(self.n):
                raise ValueError(
                    f"{key} is {given:g}, but the other keys give {self.limits[key]:g}. Limits "
                    "vary with each sample's size: set them with k, and remove lcl and ucl"
                )
        return self

    @property
    @abstractmethod
    def centre(self) -> float:
        """The rate in control."""

    @abstractmethod
    def _shown(self, rate: float) -> str: ...

    def scatter(self, size: float) -> float:
        """The standard deviation of the rate in a sample of this size."""
        variance = self.centre * (1 - self.centre / self.highest)
        if self.dispersion:
            variance *= dispersion_at(self.dispersion, self.n, size, self.takes_verdicts)
        return (self.sigma_z or 1) * math.sqrt(variance) / math.sqrt(size)

    def limits_at(self, size: float) -> dict[str, float]:
        centre, width = self.centre, self.k * self.scatter(size)
        lcl, ucl = max(0.0, centre - width), min(self.highest, centre + width)
        return {"lcl": lcl, "centre": centre, "ucl": ucl}

    @cached_property
    def limits(self) -> dict[str, float]:
        return self.limits_at(self.n)

    @property
    def design(self) -> dict[str, Any]:
        return super().design | {"lcl": self.limits["lcl"], "ucl": self.limits["ucl"]}

    @cached_property
    def hash(self) -> str:
        if self.lcl is None and self.ucl is None:
            return super().hash
        return type(self).model_validate(self.design | {"lcl": None, "ucl": None}).hash

    @cached_property
    def routine(self) -> Request:
        return Request(self.interval, "routine", max(1, round(self.n)))

    @property
    def panels(self) -> tuple[Panel, ...]:
        return (Panel(self.subject, (self.kind,), ("lcl", "ucl"), centre="centre"),)

    @property
    def statistic_names(self) -> tuple[str, ...]:
        return (self.kind, "count", "n")

    def start(self) -> Pattern:
        return Pattern()

    def step(self, state: Pattern, sample: Inspection) -> Step[Pattern]:
        count, size = sample
        rate = count / size
        limits = self.limits if size == self.n else self.limits_at(size)
        statistics = {self.kind: rate, "count": count, "n": size}
        sigmas = 3 * (rate - self.centre) / (self.k * self.scatter(size))
        if abs(sigmas) > 3 * ON_THE_LIMIT:
            signal = self._explain(rate, limits)
            return Step(Pattern(), statistics, limits, Region.SIGNAL, self.routine, signal)
        if self.rules:
            change = 0.0 if state.last is None else rate - state.last
            outcome = apply_rules(self.rules, state.rules, sigmas, change, self.subject)
            if isinstance(outcome, Signal):
                return Step(Pattern(), statistics, limits, Region.SIGNAL, self.routine, outcome)
            state = Pattern(outcome, rate)
        return Step(state, statistics, limits, Region.CENTRAL, self.routine)

    def _explain(self, rate: float, limits: dict[str, float]) -> Signal:
        high = rate > self.centre
        side, limit = ("high", limits["ucl"]) if high else ("low", limits["lcl"])
        advice = ", so the process has improved or the inspection is missing defects"
        return Signal(
            f"The {self.subject.lower()} is {'too' if high else 'unusually'} {side}",
            f"{self._shown(rate)} against the usual {self._shown(self.centre)} "
            f"(limit {self._shown(limit)})",
            {"rule": "limit", "side": side},
            advice="" if high else advice,
        )


class P(Rate):
    """Watches the share of defective items in samples of any size."""

    takes_verdicts = True
    title = "p"
    subject = "Share of defective items"
    highest = 1.0
    kind: Literal["p"] = "p"
    p: Probability
    n: Size

    @property
    def centre(self) -> float:
        return self.p

    def _shown(self, rate: float) -> str:
        return percent(rate)

    def read(self, measurement: Measurement, variables: tuple[str, ...], time: float) -> Inspection:
        count, size = read_count(measurement), whole(measurement.get("n", self.n), "n")
        if size == 0:
            raise Rejected(Reason.OUT_OF_RANGE, "n is 0, so nothing was inspected")
        if count > size:
            raise Rejected(
                Reason.OUT_OF_RANGE, f"the count is {count}, but only {size} items were inspected"
            )
        return Inspection(count, size)

    def combine(self, readings: Mapping[str, list[float]]) -> Measurement:
        return {"value": count_verdicts(readings[""]), "n": len(readings[""])}


class U(Rate):
    """Watches defects per unit where the amount inspected varies."""

    title = "u"
    subject = "Number of defects per unit"
    highest = math.inf
    kind: Literal["u"] = "u"
    u: Scale
    n: Annotated[Real, Field(ge=_SMALLEST, le=_LARGEST)] = 1

    @property
    def centre(self) -> float:
        return self.u

    def _shown(self, rate: float) -> str:
        return rounded(rate, 4)

    def read(self, measurement: Measurement, variables: tuple[str, ...], time: float) -> Inspection:
        count, size = read_count(measurement), number(measurement.get("n", self.n), "n")
        if not _SMALLEST <= size <= _LARGEST:
            raise Rejected(
                Reason.OUT_OF_RANGE, f"n is {size:g}, which is no amount that can be inspected"
            )
        return Inspection(count, size)

    def combine(self, readings: Mapping[str, list[float]]) -> Measurement:
        counts = [whole(reading, "a count") for reading in readings[""]]
        return {"value": sum(counts), "n": len(counts)}
