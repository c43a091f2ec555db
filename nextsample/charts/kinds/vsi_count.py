"""Count charts with two sampling intervals (Park 2007).

A count outside [lcl, ucl] signals. Inside [lwl, uwl] the next sample follows after `long`,
otherwise after `short`. The c and np charts differ only in the law that their limits come from.

>>> from nextsample import Run, VsiC
>>> run = Run(VsiC(mean=8.5, lcl=2, lwl=6, uwl=9, ucl=19, short="6m", long="114m"))
>>> [run.add(count).region for count in (9, 19, 20)]
['central', 'warning', 'signal']
"""

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from nextsample.charts.base import Chart, Panel, Region, Signal, Stateless, Step
from nextsample.charts.parameters import Dispersion, Positive, Probability, Size, Whole
from nextsample.charts.samples import Measurement, count_verdicts, read_count, whole
from nextsample.charts.schedule import Request
from nextsample.charts.wording import rounded
from nextsample.errors import Reason, Rejected
from nextsample.parsing.durations import Duration


class VsiCount(Chart[Stateless, int]):
    takes_counts = True
    counted: ClassVar[str]
    lcl: Whole
    lwl: Whole
    uwl: Whole
    ucl: Whole
    short: Duration
    long: Duration
    dispersion: Dispersion | None = None
    """Of the law that the limits come from. It plays no part in charting."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.lcl <= self.lwl <= self.uwl <= self.ucl:
            raise ValueError(
                f"the limits {self.lcl}, {self.lwl}, {self.uwl}, {self.ucl} are out of order: "
                "they must satisfy lcl ≤ lwl ≤ uwl ≤ ucl"
            )
        if self.short > self.long:
            raise ValueError("short is longer than long: swap them")
        return self

    @property
    @abstractmethod
    def expected(self) -> float:
        """The mean count in control."""

    @property
    def inspected(self) -> int:
        return 1

    @cached_property
    def limits(self) -> dict[str, float]:
        return {
            "lcl": self.lcl,
            "lwl": self.lwl,
            "centre": self.expected,
            "uwl": self.uwl,
            "ucl": self.ucl,
        }

    @cached_property
    def routine(self) -> Request:
        return Request(self.long, "routine", self.inspected)

    @cached_property
    def sooner(self) -> Request:
        if self.short == self.long:
            return self.routine
        return Request(self.short, "additional", self.inspected)

    @property
    def panels(self) -> tuple[Panel, ...]:
        label = self.counted.capitalize()
        return (Panel(label, ("count",), ("lcl", "ucl"), ("lwl", "uwl"), "centre"),)

    def start(self) -> Stateless:
        return Stateless()

    def read(self, measurement: Measurement, variables: tuple[str, ...], time: float) -> int:
        return read_count(measurement)

    def step(self, state: Stateless, sample: int) -> Step[Stateless]:
        statistics: dict[str, float] = {"count": sample}
        if self.lwl <= sample <= self.uwl:
            return Step(state, statistics, self.limits, Region.CENTRAL, self.routine)
        if self.lcl <= sample <= self.ucl:
            return Step(state, statistics, self.limits, Region.WARNING, self.sooner)
        signal = self._explain(sample)
        return Step(state, statistics, self.limits, Region.SIGNAL, self.sooner, signal)

    def _explain(self, count: int) -> Signal:
        usual = f"{count} against the usual {rounded(self.expected, 4)}"
        if count > self.ucl:
            return Signal(
                f"Too many {self.counted}", f"{usual} (limit {self.ucl})", {"side": "high"}
            )
        return Signal(
            f"Unusually few {self.counted}",
            f"{usual} (limit {self.lcl})",
            {"side": "low"},
            advice=", so the process has improved or the inspection is missing them",
        )


class VsiC(VsiCount):
    """Watches a Poisson count of defects."""

    title = "VSI c"
    counted = "defects"
    kind: Literal["vsi_c"] = "vsi_c"
    mean: Positive

    @property
    def expected(self) -> float:
        return self.mean


class VsiNp(VsiCount):
    """Watches the number of defective items among n."""

    takes_verdicts = True
    title = "VSI np"
    counted = "defective items"
    kind: Literal["vsi_np"] = "vsi_np"
    n: Size
    p: Probability

    @property
    def expected(self) -> float:
        return self.n * self.p

    @property
    def inspected(self) -> int:
        return self.n

    def read(self, measurement: Measurement, variables: tuple[str, ...], time: float) -> int:
        count = read_count(measurement)
        size = whole(measurement.get("n", self.n), "n")
        if size != self.n:
            raise Rejected(
                Reason.WRONG_SIZE, f"{size} items were inspected where the design needs {self.n}"
            )
        if count > self.n:
            raise Rejected(
                Reason.OUT_OF_RANGE, f"the count is {count}, but only {self.n} items are inspected"
            )
        return count

    def combine(self, readings: Mapping[str, list[float]]) -> Measurement:
        return {"value": count_verdicts(readings[""])}
