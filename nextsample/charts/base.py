"""What every kind of chart provides.

A chart is its frozen parameters and two pure functions. `read` turns a measurement into the sample
that the chart needs, or rejects it. `step` takes a state and a sample to the next state, a point,
and a request for the next sample. The state is a named tuple of JSON values, kept by the caller.
"""

import hashlib
import json
import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from enum import StrEnum
from functools import cached_property
from typing import Annotated, Any, ClassVar, Generic, NamedTuple, Self, TypeVar, cast

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from nextsample.charts.parameters import Scale
from nextsample.charts.samples import Measurement
from nextsample.charts.schedule import Request, Schedule
from nextsample.charts.steps.base import Values
from nextsample.charts.steps.sequence import AnyStep, check_steps


class Region(StrEnum):
    CENTRAL = "central"
    WARNING = "warning"
    SIGNAL = "signal"


@dataclass(frozen=True, slots=True)
class Signal:
    """Why a chart signalled: one sentence for an operator, and the figures behind it."""

    finding: str
    figures: str
    diagnosis: dict[str, Any]
    since: float | None = None
    """The time of the first sample after the change, where the chart can date it."""
    advice: str = ""
    about: str | None = None
    """The value that the figures are of, unless it is the first that the chart watches."""
    limit: str | None = None
    """The name of the limit that this value has passed."""

    @property
    def summary(self) -> str:
        return f"{self.finding}{self.figures and ': '}{self.figures}{self.advice}."


class Watched(NamedTuple):
    """A value of a sample that steps can adjust."""

    usual: float
    shown: Callable[[float], str]
    measure: str = ""
    """The words before it in a sentence."""
    lowest: float = -math.inf


class Panel(NamedTuple):
    """One plot of a chart. Its fields name entries of a point's statistics and limits."""

    label: str
    statistics: tuple[str, ...]
    control: tuple[str, ...]
    warning: tuple[str, ...] = ()
    centre: str | None = None


class Stateless(NamedTuple):
    """The state of a chart that judges each sample on its own."""


State = TypeVar("State", bound=tuple[Any, ...])
Sample = TypeVar("Sample")


@dataclass(slots=True)
class Step(Generic[State]):
    state: State
    statistics: dict[str, float]
    limits: dict[str, float]
    region: Region
    request: Request
    signal: Signal | None = None


class Chart(BaseModel, Generic[State, Sample]):
    """The base of all kinds. Its fields are the keys of a design."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    takes_counts: ClassVar[bool] = False
    takes_verdicts: ClassVar[bool] = False
    """Whether a single reading says of one item that it is defective."""
    sizes: ClassVar[range] = range(0)
    """Those that `any_size` allows."""
    title: ClassVar[str]
    kind: str
    steps: Annotated[tuple[AnyStep, ...], Field(min_length=1, max_length=2000)] | None = None
    shift_unit: tuple[Scale, ...] | None = None
    """The σ of each variable's single readings, where the limits rest on another."""
    any_size: Annotated[bool | None, AfterValidator(lambda given: given or None)] = None

    @model_validator(mode="after")
    def _steps_fit(self) -> Self:
        variables = getattr(self, "variables", ())
        if self.steps:
            check_steps(self.steps, variables or self.watched, bool(variables))
            if getattr(self, "autoregression", None):
                raise ValueError("steps and autoregression do the same job: keep one of them")
        if self.any_size and not self.sizes:
            raise ValueError("any_size is for subgroups on a chart of one mean or a CV: remove it")
        if self.shift_unit and len(self.shift_unit) != max(1, len(variables)):
            raise ValueError("shift_unit must hold one number for each variable")
        return self

    @abstractmethod
    def start(self) -> State:
        """The state of a fresh chart."""

    @abstractmethod
    def read(self, measurement: Measurement, variables: tuple[str, ...], time: float) -> Sample:
        """The sample in a measurement, cut down to the variables asked for. Raises `Rejected`."""

    @abstractmethod
    def step(self, state: State, sample: Sample) -> Step[State]:
        """Chart one sample. After a signal, the state returned is already restarted."""

    @cached_property
    @abstractmethod
    def limits(self) -> dict[str, float]:
        """The limits by name. A point carries its own where they vary from sample to sample."""

    @cached_property
    @abstractmethod
    def routine(self) -> Request:
        """What the chart asks for while all is well."""

    @property
    @abstractmethod
    def panels(self) -> tuple[Panel, ...]:
        """How to draw the chart. The first panel is the main one."""

    @property
    def statistic_names(self) -> tuple[str, ...]:
        """Every key that a point's statistics can hold."""
        return tuple(dict.fromkeys(name for panel in self.panels for name in panel.statistics))

    @cached_property
    def watched(self) -> dict[str, Watched]:
        """By the name of their statistic or variable, the main one first."""
        return {}

    def values_of(self, sample: Sample) -> Values:
        return {name: getattr(sample, name) for name in self.watched}

    def with_values(self, sample: Sample, values: Values) -> Sample:
        return cast(Sample, cast(Any, sample)._replace(**values))

    def whiten(self, values: Values) -> tuple[Values, Any]:
        """For a chart of several variables, the usual values of these, and their T²."""
        raise NotImplementedError

    def size_of(self, measurement: Measurement) -> int:
        """How many readings this sample must have."""
        if self.any_size:
            given = measurement.get("values", measurement.get("value"))
            size = len(given) if isinstance(given, list | tuple) else 1
            size = measurement.get("n", 0) if given is None else size
            if size in self.sizes:
                return int(size)
        return self.routine.n

    def resizing(self, size: int) -> list[dict[str, Any]]:
        """The steps that make a sample of this size one of the design's."""
        raise NotImplementedError

    def for_size(self, size: int) -> Self:
        if size == self.routine.n:
            return self
        if size not in self._resized:
            steps = [*self.resizing(size), *self.design.get("steps", ())]
            self._resized[size] = self.model_copy(update={"steps": steps})
        return self._resized[size]

    @cached_property
    def _resized(self) -> dict[int, Self]:
        return {}

    def progress(self, state: State) -> tuple[int, int] | None:
        """Of a chart that learns its limits: the samples that it has, and those that it needs."""
        return None

    def restart(self, state: State) -> State:
        """The state after an alarm is cleared."""
        return self.start()

    def restore(self, saved: Sequence[Any]) -> State:
        """The state that was saved as a JSON list."""
        return cast(State, cast(Any, type(self.start()))(*saved))

    def schedule(self, zone: tzinfo, anchor: float) -> Schedule:
        """How requests become times. `anchor` is a time of day in `zone`, in seconds."""
        return Schedule(self.routine)

    def combine(self, readings: Mapping[str, list[float]]) -> Measurement:
        """The measurement that n single readings make. A lone variable has the name ''."""
        return {"values": readings if self.routine.variables else readings[""]}

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Built anew, since pydantic's copy would keep the limits and hash cached for old keys."""
        keys = self.model_dump(mode="json", exclude_none=True)
        return self.model_validate({**keys, **(update or {})})

    @property
    def design(self) -> dict[str, Any]:
        """The keys as a design file holds them."""
        keys = {"kind": self.kind, **self.model_dump(mode="json", exclude_none=True)}
        return dict(sorted(keys.items(), key=lambda item: item[0] in ("steps", "shift_unit")))

    @cached_property
    def hash(self) -> str:
        """Names these limits. Defaults are left out, so a new optional key changes no hash."""
        keys = {"kind": self.kind, **self.model_dump(mode="json", exclude_defaults=True)}
        return hashlib.sha256(json.dumps(keys, sort_keys=True).encode()).hexdigest()[:16]


AnyChart = Chart[Any, Any]
