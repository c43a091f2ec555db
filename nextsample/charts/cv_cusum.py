"""CUSUM of the coefficient of variation, with a head start (Lee, Kang, Hong & Kang 2010).

With W = s/x̄, whose in-control mean is θ and standard deviation η:

    C⁺ = max(0, C⁺ + W − θ − kη)      C⁻ = max(0, C⁻ + θ − kη − W)

Either sum above H = hη signals. Both start at `headstart`·H, and again after a signal.

>>> from nextsample import CvCusum, Run
>>> run = Run(CvCusum(cv=0.05, n=5, k=0.5, h=4.9, interval="1h"))
>>> run.add([8, 12, 10, 9, 11]).signal
True
"""

import math
from functools import cached_property
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from nextsample.charts.base import Chart, Panel, Positive, Real, Region, Signal, Size, Step
from nextsample.charts.samples import LARGEST, Measurement, read_subgroup
from nextsample.charts.schedule import Request
from nextsample.durations import Duration
from nextsample.errors import Reason, Rejected


class Variation(NamedTuple):
    time: float
    cv: float


class Sums(NamedTuple):
    upper: float
    lower: float
    upper_run: int = 0
    """For how many samples the upper sum has been above zero."""
    lower_run: int = 0
    upper_since: float = 0.0
    """The time of the first of those samples."""
    lower_since: float = 0.0


def cv_moments(cv: float, n: int) -> tuple[float, float]:
    """θ and η: the mean and standard deviation of a normal subgroup's CV, as series in 1/n."""
    g = cv * cv
    mean = (
        1
        + (g - 1 / 4) / n
        + (3 * g**2 - g / 4 - 7 / 32) / n**2
        + (15 * g**3 - 3 * g**2 / 4 - 7 * g / 32 - 19 / 128) / n**3
    )
    variance = (
        (g + 1 / 2) / n
        + (8 * g**2 + g + 3 / 8) / n**2
        + (69 * g**3 + 7 * g**2 / 2 + 3 * g / 4 + 3 / 16) / n**3
    )
    return cv * mean, cv * math.sqrt(variance)


def read_variation(measurement: Measurement, n: int, time: float) -> Variation:
    subgroup = read_subgroup(measurement, n, time)
    if subgroup.sd is None:
        raise Rejected(Reason.MALFORMED, 'a summary for a CV chart needs "sd"')
    if subgroup.mean <= 0 or subgroup.sd > subgroup.mean * LARGEST:
        raise Rejected(
            Reason.OUT_OF_RANGE, f"the mean is {subgroup.mean:g}, and a CV needs a mean above zero"
        )
    return Variation(time, subgroup.sd / subgroup.mean)


class CvCusum(Chart[Sums, Variation]):
    """Watches relative spread where the mean varies and the spread varies with it."""

    title = "CV-CUSUM"
    kind: Literal["cv_cusum"] = "cv_cusum"
    cv: Annotated[float, Field(gt=0, lt=1)]
    n: Annotated[Size, Field(ge=2)]
    k: Annotated[Real, Field(ge=0)]
    h: Positive
    headstart: Annotated[Real, Field(ge=0, lt=1)] = 0.5
    interval: Duration

    @cached_property
    def target(self) -> float:
        return cv_moments(self.cv, self.n)[0]

    @cached_property
    def spread(self) -> float:
        return cv_moments(self.cv, self.n)[1]

    @cached_property
    def limits(self) -> dict[str, float]:
        return {"h": self.h * self.spread, "target": self.target}

    @cached_property
    def routine(self) -> Request:
        return Request(self.interval, "routine", self.n)

    @property
    def panels(self) -> tuple[Panel, ...]:
        return (
            Panel("Cumulative sums", ("upper", "lower"), ("h",)),
            Panel("Coefficient of variation", ("cv",), (), centre="target"),
        )

    def start(self) -> Sums:
        head = self.headstart * self.limits["h"]
        return Sums(head, head)

    def read(self, measurement: Measurement, variables: tuple[str, ...], time: float) -> Variation:
        return read_variation(measurement, self.n, time)

    def step(self, state: Sums, sample: Variation) -> Step[Sums]:
        allowance = self.k * self.spread
        upper = max(0.0, state.upper + sample.cv - self.target - allowance)
        lower = max(0.0, state.lower + self.target - allowance - sample.cv)
        sums = Sums(
            upper,
            lower,
            state.upper_run + 1 if upper else 0,
            state.lower_run + 1 if lower else 0,
            state.upper_since if state.upper_run else sample.time,
            state.lower_since if state.lower_run else sample.time,
        )
        statistics = {"cv": sample.cv, "upper": upper, "lower": lower}
        if max(upper, lower) <= self.limits["h"]:
            return Step(sums, statistics, self.limits, Region.CENTRAL, self.routine)
        signal = self._explain(sums, sample.cv)
        return Step(self.start(), statistics, self.limits, Region.SIGNAL, self.routine, signal)

    def _explain(self, sums: Sums, cv: float) -> Signal:
        risen = sums.upper > sums.lower
        run, since = (
            (sums.upper_run, sums.upper_since) if risen else (sums.lower_run, sums.lower_since)
        )
        return Signal(
            f"Relative spread has {'risen' if risen else 'fallen'}"
            f"{f' over the last {run} samples' if run > 1 else ''}: "
            f"the CV is {100 * cv:.3g}% against the usual {100 * self.cv:.3g}%.",
            {"side": "high" if risen else "low", "run_length": run},
            since,
        )
