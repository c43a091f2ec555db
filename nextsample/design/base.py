"""What the design tool knows about a kind of chart.

A model wraps a chart. It computes run lengths and makes random samples; as a class, it estimates
keys from history and solves for the rest. Kinds that watch the same thing share a family base.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Generic, Self, TypeVar, cast

import numpy as np

from nextsample.charts.diagnosis import Array
from nextsample.charts.samples import Measurement
from nextsample.charts.steps.base import Values
from nextsample.design.options import checked
from nextsample.design.phase1.estimate import Mask, Study
from nextsample.design.phase1.history import History
from nextsample.design.process.base import Law, Stream
from nextsample.design.process.sampled import Sampled
from nextsample.design.request import C, DesignRequest
from nextsample.design.run_length.lanes import Lanes
from nextsample.design.run_length.markov import RunLengths
from nextsample.errors import UserError, quoted
from nextsample.parsing.durations import format_duration

Shift = TypeVar("Shift")

Draw = Callable[[bool, tuple[str, ...]], Measurement]
"""A random sample: shifted or in control, of the variables asked for."""

ASSURANCE = 0.9


def changed(chart: C, **keys: Any) -> C:
    return checked(type(chart), chart.design | keys)


def shift_numbers(given: object) -> list[float]:
    try:
        parts = given.split(",") if isinstance(given, str) else given
        values = np.atleast_1d(np.asarray(parts, dtype=float))
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if values.ndim > 1 or not values.size or not np.abs(values).max() <= 1e6:
        raise UserError(f"--shift is {quoted(given)}: give a number such as 1.5, up to 1e6")
    return [float(value) for value in values]


def batched(make: Callable[[int], Any], size: int = 1024) -> Iterator[Any]:
    """Random values one at a time, made in bulk since each NumPy call is slow."""
    while True:
        yield from make(size).tolist()


class Model(ABC, Generic[C, Shift]):
    options: ClassVar[frozenset[str]] = frozenset()
    """The options that apply to some kinds only."""
    extra_keys: ClassVar[tuple[str, ...]] = ()
    """Keys that `solve` takes though the chart has no such field."""
    limit_keys: ClassVar[tuple[str, ...]]
    """Keys that settle the false-alarm rate, and so exclude a target for it."""
    discrete: ClassVar[bool] = False
    """Whether only some false-alarm rates are attainable."""
    takes_any_size: ClassVar[bool] = False
    axis: ClassVar[str]
    kind: ClassVar[type[Any]]
    """The chart's class, where several kinds share one `solve`."""

    def __init__(self, chart: C) -> None:
        self.chart = chart

    @classmethod
    @abstractmethod
    def estimate(cls, history: History, used: Mask, request: DesignRequest) -> Study: ...

    @classmethod
    @abstractmethod
    def solve(cls, request: DesignRequest) -> "Model[C, Shift]": ...

    @abstractmethod
    def shift(self, given: object) -> Shift:
        """A user's shift, checked. None is the shift that designs aim at by default."""

    @property
    @abstractmethod
    def no_shift(self) -> Shift: ...

    @abstractmethod
    def describe(self, shift: Shift) -> str: ...

    @abstractmethod
    def sweep(self, shift: Shift) -> Sequence[tuple[float, Shift]]:
        """Shifts from none to large, each with its place on `axis`, for a plot."""

    @abstractmethod
    def run_lengths(self, shift: Shift) -> RunLengths: ...

    @abstractmethod
    def shewhart_power(self, alpha: float, shift: Shift) -> float:
        """The chance that one full sample signals on the plain chart with this false-alarm rate."""

    @abstractmethod
    def process(self, shift: Shift, rng: np.random.Generator) -> Draw: ...

    @abstractmethod
    def guaranteed(self, study: Study, arl0: float) -> Self:
        """With limits that give `arl0` in nine of ten histories like this one."""

    @abstractmethod
    def lanes(self, count: int) -> Lanes:
        """So many fresh charts, for a simulation that steps them all at once."""

    @abstractmethod
    def streams(self, sampled: Sampled) -> list[Stream]:
        """What this chart watches, as a history shows it. The main value comes first."""

    # What a chart with steps needs. Counts take none.

    @classmethod
    def laws(cls, keys: Mapping[str, Any]) -> list[Law]:
        """Of the values that a chart with these keys assumes, in the order of `streams`."""
        raise NotImplementedError

    def level_keys(self, mean: Array, covariance: Array) -> dict[str, Any]:
        """The keys that give sample means this law."""
        raise NotImplementedError

    def shifted(self, values: Values, shift: Shift) -> Values:
        raise NotImplementedError

    def shift_between(self, before: Values, after: Values) -> Shift:
        """The shift that moves the averages of the chart's values so."""
        raise NotImplementedError

    def measurement_of(self, values: Values, variables: tuple[str, ...]) -> Measurement:
        raise NotImplementedError

    @property
    def sigmas(self) -> Array:
        """The σ of each variable that the chart's keys state."""
        return np.ones(1)

    def in_chart_units(self, shift: Shift) -> Shift:
        """From multiples of `shift_unit` to those of `sigmas`."""
        if self.chart.shift_unit is None:
            return shift
        return self.shift(
            (np.multiply(cast(Any, shift), self.chart.shift_unit) / self.sigmas).tolist()
        )

    @property
    def usual_interval(self) -> float:
        return getattr(self.chart, "interval", None) or self.mean_wait

    def finished(self, request: DesignRequest) -> "Model[C, Shift]":
        """After whatever must wait until the control limits are final."""
        return self

    def figures(self, request: DesignRequest, shift: Shift) -> dict[str, Any]:
        """What this kind adds to a design's performance. It may be slow."""
        return {"arl0_without_rules": self.but(rules=None).in_control.arl} if self.has_rules else {}

    @property
    def has_rules(self) -> bool:
        return bool(self.chart.design.get("rules"))

    @property
    def title(self) -> str:
        """The chart's name, or the textbook's name for the special case that it is."""
        return self.chart.title

    @property
    def baseline(self) -> str:
        """What `shewhart_aats` is the delay of."""
        return "plain Shewhart chart"

    @property
    def why_unmet(self) -> str:
        """Why a false-alarm rate may be out of reach."""
        if self.has_rules:
            return "the run rules raise false alarms however wide the limits are: drop some of them"
        return "no limit gives that rate with the other keys as they are"

    @cached_property
    def in_control(self) -> RunLengths:
        return self.run_lengths(self.no_shift)

    @property
    def mean_wait(self) -> float:
        """Between samples, in control."""
        return self.in_control.ats / self.in_control.arl

    @property
    def readings(self) -> float:
        """In a routine sample."""
        return self.chart.routine.n * max(1, len(self.chart.routine.variables))

    @property
    def readings_per_hour(self) -> float:
        return 3600 * self.in_control.anos / self.in_control.ats

    @property
    def memory(self) -> int:
        """After how many samples the chart has forgotten its start."""
        return 0

    @property
    def priming(self) -> int:
        """How many samples a new chart takes in before it judges any."""
        return 0

    @property
    def first_wait(self) -> float | None:
        """From a signal to the next sample. None where ATS counts an average wait instead."""
        return self.chart.routine.wait

    def shewhart_aats(self, shift: Shift) -> float:
        """The delay of the plain chart with as many false alarms and readings an hour."""
        interval = 3600 * self.readings / self.readings_per_hour
        alpha = min(1.0, interval / self.in_control.ats)
        return interval * (1 / max(self.shewhart_power(alpha, shift), 1e-15) - 0.5)

    def but(self, **keys: Any) -> Self:
        return type(self)(changed(self.chart, **keys))

    # What a search by cost or by budget moves.

    @abstractmethod
    def limited(self, factor: float) -> Self:
        """With its control limits about this many times as far out."""

    def paced(self, factor: float) -> Self:
        keys = {key: getattr(self.chart, key, None) for key in ("interval", "short", "long")}
        waits = {
            key: format_duration(max(round(x * factor, 3), 0.001)) for key, x in keys.items() if x
        }
        return self if factor == 1 else self.but(**waits)

    def resized(self, n: int) -> Self:
        """Itself, where its limits hold for its own size only."""
        return self

    def unvaried(self) -> Self:
        """At a fixed interval."""
        return self

    def standard(self) -> Self:
        """With the same run lengths for what its steps leave, and without its units."""
        return self.but(steps=None, shift_unit=None, any_size=None)

    @classmethod
    def sizes_to_try(cls, most: int) -> range:
        return range(1, most + 1)

    @classmethod
    def shaped(cls, request: DesignRequest) -> "Model[C, Shift]":
        """A design whose limits are still to be moved."""
        return cls.solve(request)


AnyModel = Model[Any, Any]
