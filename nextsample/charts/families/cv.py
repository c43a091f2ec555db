"""What the charts of the coefficient of variation W = s/x̄ share."""

import math
from functools import cached_property
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from nextsample.charts.base import Chart, State, Watched
from nextsample.charts.parameters import Size
from nextsample.charts.samples import LARGEST, Measurement, read_subgroup
from nextsample.charts.schedule import Request
from nextsample.charts.sizes import cv_step
from nextsample.charts.wording import percent
from nextsample.errors import Reason, Rejected
from nextsample.parsing.durations import Duration


class Variation(NamedTuple):
    time: float
    cv: float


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


class CvChart(Chart[State, Variation]):
    sizes = range(2, 10_001)
    cv: Annotated[float, Field(ge=1 / LARGEST, lt=1)]
    n: Annotated[Size, Field(ge=2)]
    interval: Duration

    @cached_property
    def target(self) -> float:
        return cv_moments(self.cv, self.n)[0]

    @cached_property
    def spread(self) -> float:
        return cv_moments(self.cv, self.n)[1]

    @cached_property
    def routine(self) -> Request:
        return Request(self.interval, "routine", self.n)

    def read(self, measurement: Measurement, variables: tuple[str, ...], time: float) -> Variation:
        return read_variation(measurement, self.size_of(measurement), time)

    def resizing(self, size: int) -> list[dict[str, Any]]:
        return [cv_step(self.cv, self.n, size)]

    @cached_property
    def watched(self) -> dict[str, Watched]:
        return {"cv": Watched(self.cv, percent, "the latest CV is ", 0.0)}

    def _sentence(
        self, risen: bool, cv: float, when: str = "", measure: str = "the CV is"
    ) -> tuple[str, str]:
        """The finding and its figures."""
        return (
            f"Relative spread has {'risen' if risen else 'fallen'}{when}",
            f"{measure} {percent(cv)} against the usual {percent(self.cv)}",
        )
