"""What a process is made of, and how it is drawn from.

A history leaves the process uncertain. So a simulation draws many processes, each as likely as the
history makes it, and runs several lanes of each side by side.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Flag, auto
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import special

from nextsample.charts.diagnosis import Array
from nextsample.charts.maths.curve import Curve
from nextsample.charts.steps.base import Values

SCORES = np.arange(-9, 10) / 2
"""The normal scores at which a law is tabulated."""

Source = Callable[[Any], Values]
"""Every lane's next sample, after its wait in the history's spacings."""


class Trait(Flag):
    """A way in which a process departs from the textbook."""

    LEVEL = auto()
    """Means or counts vary more, or less, than the formulas have it."""
    SPREAD = auto()
    """The range, standard deviation or CV has another law."""
    DEPENDENCE = auto()
    SHAPE = auto()
    TIES = auto()


EVERY_TRAIT = ~Trait(0)


class Law(NamedTuple):
    """Of values that a chart watches together: for each, the curve from its normal score to it."""

    curves: dict[str, Curve]
    correlation: Array = np.eye(1)

    def values(self, scores: Array) -> Values:
        return {name: curve(scores[:, j]) for j, (name, curve) in enumerate(self.curves.items())}


def straight(mean: float, sd: float) -> Curve:
    return Curve([0, 1], [mean, mean + sd])


@dataclass
class Draws:
    processes: int
    lanes: int
    """Of each process."""
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    @property
    def total(self) -> int:
        return self.processes * self.lanes

    def uniform(self, columns: int = 1) -> Array:
        """A row for each process. Every column covers its range evenly, which steadies averages."""
        even = (np.arange(self.processes)[:, None] + 0.5) / self.processes
        return np.asarray(self.rng.permuted(np.tile(even, columns), axis=0))

    def normal(self, columns: int = 1) -> Array:
        return np.asarray(special.ndtri(self.uniform(columns)))

    def choose(self, weights: Array) -> Any:
        """The place of a weight, for each process."""
        return np.cumsum(weights / weights.sum())[:-1].searchsorted(self.uniform()[:, 0])

    def by_lane(self, values: Any) -> Any:
        return np.repeat(values, self.lanes, axis=0)


class Stream(Protocol):
    """Values that are independent of a chart's other values."""

    @property
    def drifting(self) -> list[str]:
        """The values whose level moves so slowly that the history shows no usual one."""

    @property
    def dependent(self) -> list[str]: ...

    def source(self, draws: Draws, traits: Trait) -> Source: ...


def chance(prior: float, log_factor: Any) -> float:
    """Of a hypothesis after the evidence, given as the logarithm of its Bayes factor."""
    return float(special.expit(special.logit(prior) + log_factor))


def in_some(log_factors: Array) -> float:
    """The evidence that several variables share a trait, which one in five may then lack."""
    return float(np.logaddexp(np.log(0.2), np.log(0.8) + log_factors).sum())
