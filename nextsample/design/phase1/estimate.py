"""Phase I: estimate from history, and find the samples that were out of control."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nextsample.charts.diagnosis import Array
from nextsample.charts.wording import listed
from nextsample.design.options import DesignOptions, runs
from nextsample.design.phase1.history import History
from nextsample.design.process.base import Trait
from nextsample.errors import UserError

Mask = NDArray[np.bool_]


class Caution(NamedTuple):
    """Where a design's promise may not hold. `code` is fixed; `message` is for people."""

    code: str
    message: str


class Check(NamedTuple):
    """An assumption held against the history. Without a `finding`, there was too little to test."""

    assumption: str
    finding: str | None
    caution: Caution | None = None
    traits: Trait | None = None
    """Of a fault with a cost in false alarms. Its caution is then the start of a sentence."""
    advice: str = ""


@dataclass(frozen=True)
class Plot:
    label: str
    values: Array
    lower: Array | float
    centre: Array | float
    upper: Array | float
    tail: float = 0.0027
    """The chance that a sample is outside by accident."""
    far: float = 2.0
    """At how many times the limits' distance no sample of a long history is by accident."""

    @property
    def far_outside(self) -> Mask:
        reach = self.far * np.subtract(self.upper, self.centre)
        return np.asarray(np.abs(self.values - self.centre) > reach)

    @property
    def outside(self) -> Mask:
        slack = 1e-12 * np.abs(np.subtract(self.upper, self.centre))
        return np.asarray((self.values > self.upper + slack) | (self.values < self.lower - slack))


@dataclass
class Study:
    """The estimates from the `used` samples of a history."""

    history: History
    used: Mask
    keys: dict[str, Any]
    plots: list[Plot]
    """The level first. Every sample is plotted, used or not."""
    freedom: float
    """The degrees of freedom of the estimated spread, or the total of estimated counts."""
    checks: list[Check] = field(default_factory=list)
    """An estimate's first is that of the history's length."""
    facts: dict[str, Any] = field(default_factory=dict)
    judged: int = 1
    """How many of the plots can put a sample out of control."""
    residuals: Array | None = None
    """What the chart's own autoregression leaves of each sample's level."""
    tally: tuple[Array, Array] | None = None
    """Of counts: each sample's count and size."""
    trimmed: list[int] = field(default_factory=list)

    @property
    def cautions(self) -> list[Caution]:
        return [check.caution for check in self.checks if check.caution]

    @property
    def samples(self) -> int:
        return int(self.used.sum())

    @property
    def signals(self) -> Mask:
        outside = np.any([plot.outside for plot in self.plots[: self.judged]], axis=0)
        return np.asarray(outside & self.used)

    def record(self) -> dict[str, Any]:
        record: dict[str, Any] = {
            "samples": len(self.used),
            "used": self.samples,
            "signals": sorted(numbered(self.signals) + self.trimmed),
            "excluded": numbered(~self.used),
        }
        for prefix, plot in zip(("", "spread_"), self.plots, strict=False):
            lines = {"lcl": plot.lower, "centre": plot.centre, "ucl": plot.upper}
            record |= {
                prefix + name: float(np.ravel(line)[0])
                for name, line in lines.items()
                if np.ptp(line) == 0
            }
        return record | self.facts


def numbered(mask: Mask) -> list[int]:
    return [int(i) + 1 for i in np.flatnonzero(mask)]


def name_samples(numbers: list[int]) -> str:
    stretches = runs(numbers)
    shown: list[str] = []
    for run in stretches[:8]:
        shown += [f"{run[0]}-{run[-1]}"] if len(run) > 3 else map(str, run)
    if len(stretches) > 8:
        shown.append(f"{sum(map(len, stretches[8:]))} more")
    return f"sample{'s' if len(numbers) > 1 else ''} {listed(shown)}"


def review(history: History, options: DesignOptions, estimate: Callable[[Mask], Study]) -> Study:
    """Estimate without the excluded samples, and with `trim` again until none signals."""
    total = len(history.groups)
    if options.exclude and max(options.exclude) > total:
        raise UserError(
            f"--exclude names sample {max(options.exclude)}, but {history.name} has {total}: "
            "samples count from 1 in the order of the file"
        )
    used = np.ones(total, dtype=bool)
    used[[number - 1 for number in options.exclude]] = False
    if used.sum() < 2:
        raise UserError("--exclude leaves fewer than 2 samples: exclude fewer")
    study, chosen = estimate(used), used
    while options.trim and study.signals.any():
        used = used & ~study.signals
        if used.sum() < max(2, chosen.sum() / 2):
            raise UserError(
                f"--trim would drop over half of {history.name}, so the process was not stable: "
                "choose a steadier stretch, or see what `nextsample advise` says of the file"
            )
        study = estimate(used)
    unread = np.isin(np.arange(total), history.unread)
    study.plots = [replace(p, values=np.where(unread, np.nan, p.values)) for p in study.plots]
    study.trimmed = numbered(chosen & ~used)
    return study
