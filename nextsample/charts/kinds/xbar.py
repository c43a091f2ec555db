"""Shewhart's X̄ chart, paired with the range or the standard deviation of each subgroup.

>>> from nextsample import Run, XbarR
>>> run = Run(XbarR(mean=10, sigma=1, n=4, interval="1h"))
>>> run.add([11, 12, 12, 13]).summary
'The mean is too high: 12.00 against the target 10.00 (limit 11.50).'
"""

from functools import cached_property, partial
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field

from nextsample.charts.base import Step, Watched
from nextsample.charts.families.shewhart import Recent, Shewhart
from nextsample.charts.maths.range_constants import range_moments, sd_moments
from nextsample.charts.parameters import Size
from nextsample.charts.samples import Measurement, number, read_subgroup
from nextsample.charts.sizes import spread_step
from nextsample.charts.steps.base import Values
from nextsample.charts.wording import figure
from nextsample.errors import Reason, Rejected


class Summary(NamedTuple):
    mean: float
    spread: float


class Xbar(Shewhart[Summary]):
    sizes = range(2, 10_001)

    def resizing(self, size: int) -> list[dict[str, Any]]:
        return [*super().resizing(size), spread_step(self.spread_name, self.sigma, self.n, size)]

    @cached_property
    def watched(self) -> dict[str, Watched]:
        # Steps may shrink the spread well below σ.
        shown, measure = partial(figure, noise=self.sigma / 10), f"the {self.labels[1].lower()} is "
        spread = Watched(self.limits["spread_centre"], shown, measure, 0.0)
        return super().watched | {self.spread_name: spread}

    def values_of(self, sample: Summary) -> Values:
        return dict(zip(self.watched, sample, strict=True))

    def with_values(self, sample: Summary, values: Values) -> Summary:
        return Summary(values["mean"], max(0.0, values[self.spread_name]))

    def step(self, state: Recent, sample: Summary) -> Step[Recent]:
        statistics = {"mean": sample.mean, self.spread_name: sample.spread}
        return self._check_limits(state, statistics, sample.mean, sample.spread)


class XbarR(Xbar):
    """Watches the mean and the range of small subgroups."""

    title = "X̄–R"
    spread_name = "range"
    sizes = range(2, 101)
    labels = ("Subgroup mean", "Range")
    kind: Literal["xbar_r"] = "xbar_r"
    n: Annotated[Size, Field(ge=2, le=100)]

    @staticmethod
    def spread_moments(n: int) -> tuple[float, float]:
        return range_moments(min(n, 100))

    def read(self, measurement: Measurement, variables: tuple[str, ...], time: float) -> Summary:
        subgroup = read_subgroup(measurement, self.size_of(measurement), time)
        if subgroup.values is not None:
            return Summary(subgroup.mean, max(subgroup.values) - min(subgroup.values))
        if "range" not in measurement:
            raise Rejected(
                Reason.MALFORMED, 'a summary for an X̄–R chart needs "range": for "sd", use xbar_s'
            )
        width = number(measurement["range"], "range")
        if width < 0:
            raise Rejected(Reason.OUT_OF_RANGE, f"range is {width:g}, and cannot be negative")
        return Summary(subgroup.mean, width)


class XbarS(Xbar):
    """Watches the mean and the standard deviation of subgroups."""

    title = "X̄–S"
    spread_name = "sd"
    labels = ("Subgroup mean", "Standard deviation")
    kind: Literal["xbar_s"] = "xbar_s"
    n: Annotated[Size, Field(ge=2)]

    @staticmethod
    def spread_moments(n: int) -> tuple[float, float]:
        return sd_moments(n)

    def read(self, measurement: Measurement, variables: tuple[str, ...], time: float) -> Summary:
        subgroup = read_subgroup(measurement, self.size_of(measurement), time)
        if subgroup.sd is None:
            raise Rejected(Reason.MALFORMED, 'a summary for an X̄–S chart needs "sd"')
        return Summary(subgroup.mean, subgroup.sd)
