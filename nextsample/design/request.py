"""A design in the making."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from nextsample.charts.base import AnyChart
from nextsample.design.options import LONGEST_ARL0, DesignOptions, checked, flag
from nextsample.design.phase1.estimate import Caution, Study
from nextsample.errors import UserError, quoted
from nextsample.parsing.durations import parse_duration

C = TypeVar("C", bound=AnyChart)

Progress = Callable[[str, float | None], None]
"""Is told what is being done, and what share of it is complete where that is known."""

USUAL_ARL0, USUAL_ALPHA = 370.0, 0.0027


def silent(task: str, share: float | None) -> None:
    """The progress of work that nobody watches."""


@dataclass
class DesignRequest:
    """What was asked, what is known, and what was found on the way."""

    options: DesignOptions
    keys: dict[str, Any]
    progress: Progress = silent
    study: Study | None = None
    cautions: list[Caution] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)

    def duration(self, key: str, default: float) -> float:
        try:
            return parse_duration(self.keys[key]) if key in self.keys else default
        except UserError as error:
            raise UserError(f"{flag(key)}: {error}") from None

    def number(self, key: str) -> float:
        try:
            value = float(self.keys[key])
        except (TypeError, ValueError):
            value = math.nan
        if not 0 < value < math.inf:
            raise UserError(f"{flag(key)} is {quoted(self.keys[key])}: give a number above 0")
        return value

    @property
    def interval(self) -> float:
        return self.duration("interval", 3600.0)

    @property
    def arl0(self) -> float | None:
        """The wanted number of samples between false alarms, however it was asked for."""
        if self.options.ats0:
            return min(max(self.options.ats0 / self.interval, 1.01), LONGEST_ARL0)
        return 1 / self.options.alpha if self.options.alpha else self.options.arl0

    @property
    def alpha(self) -> float:
        return self.options.alpha or (1 / self.arl0 if self.arl0 else USUAL_ALPHA)

    def waits_around(self, interval: float) -> tuple[float, float]:
        """The short and the long wait. By default they are equally far from the interval."""
        short = self.duration("short", max(interval / 10, 0.001))
        return short, self.duration("long", 2 * interval - short)

    def chart(self, kind: type[C], **defaults: Any) -> C:
        """The chart of the keys given, then those estimated, then these."""
        if "interval" in kind.model_fields:
            defaults = {"interval": "1h", **defaults}
        keys = defaults | (self.study.keys if self.study else {}) | self.keys
        if "interval" not in kind.model_fields:
            keys.pop("interval", None)
        return checked(kind, keys)

    def trial(self, **options: Any) -> "DesignRequest":
        """A copy with these options changed, whose cautions and figures are its own."""
        changed = self.options.model_copy(update=options)
        return replace(self, options=changed, cautions=[], figures={})

    def warn(self, code: str, message: str) -> None:
        self.cautions.append(Caution(code, message))
