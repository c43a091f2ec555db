"""One chart in a round, as many runs at once.

The other charts only make some waits short. They are taken to do so by chance, each round anew.
"""

from collections.abc import Callable
from copy import copy
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from nextsample.charts.diagnosis import Array
from nextsample.charts.pace import Pace
from nextsample.charts.steps.base import Values
from nextsample.design.base import AnyModel
from nextsample.design.families.counts import CountModel
from nextsample.design.families.mean import PacedModel
from nextsample.design.robust.delay import Described
from nextsample.design.search.limit import tidy

_LANES, _STEPS, _LONGEST_WARM_UP = 2000, 40, 30
_PROBE = {"short": "1s", "long": "1h"}


class Usual(NamedTuple):
    """In control."""

    doubt: float
    """The share of its points that are in doubt."""
    by_slot: Array
    """At fixed times: the chance of a sample at each slot of an interval."""


def _telling(model: AnyModel) -> AnyModel:
    """The same limits, with waits that say no more than whether a point is in doubt."""
    keys = model.chart.design
    if "slots" in keys and not keys.get("autoregression"):
        return model.but(slots=1000, interval="1h", subset_size=len(keys["variables"]))
    return model.but(**_PROBE) if "short" in keys else model.paced(3600 / model.chart.routine.wait)


class _Runs:
    def __init__(self, model: AnyModel, shift: Any, pace: Pace, calm: float, lanes: int) -> None:
        """`calm` is the chance that no other chart is in doubt."""
        self._pace, self._calm, self._rng = pace, calm, np.random.default_rng(0)
        self._values, self._lanes = (
            _source(model, shift, lanes, self._rng),
            _telling(model).lanes(lanes),
        )
        self.time, self.slot = np.zeros(lanes), np.zeros(lanes, dtype=int)
        self.doubt = np.zeros(lanes, dtype=bool)
        for _ in range(min(10 + model.memory, _LONGEST_WARM_UP)):
            self.step(False)

    def step(self, shifted: bool) -> Any:
        """Which signal."""
        signal, wait = self._lanes(self._values(self.time, shifted))
        self.doubt, (short, long, slots, _) = signal | (np.asarray(wait) < 600), self._pace
        if slots:
            self.wait = short * np.where(self.doubt, 1, slots - self.slot)
            self.slot = (self.slot + 1) % slots * self.doubt
        else:
            is_short = self.doubt | (self._rng.random(len(signal)) > self._calm)
            self.wait = np.where(is_short, short, long)
        self.time = self.time + self.wait
        return signal


def _source(
    model: AnyModel, shift: Any, lanes: int, rng: np.random.Generator
) -> Callable[[Array, bool], Values]:
    if isinstance(model, CountModel):
        laws = model.law, model.law.times(shift)
        return lambda _, shifted: {"count": laws[shifted].draw(rng, lanes)}
    return Described(model, shift, lanes, rng).charted


@lru_cache(10_000)
def in_control(shape: AnyModel, slots: int | None) -> Usual:
    runs = _Runs(shape, shape.no_shift, Pace(1, 1, slots), 1, _LANES)
    doubts, samples = 0.0, np.zeros(slots or 1)
    for _ in range(_STEPS):
        runs.step(False)
        doubts += runs.doubt.mean() / _STEPS
        samples += np.bincount(runs.slot, minlength=len(samples))
    return Usual(doubts, samples / samples[0])


def delay(
    model: AnyModel, shift: Any, pace: Pace, calm: float, samples: float, lanes: int
) -> float:
    """`samples` is its average. As many remain for a run that outlasts the simulation."""
    runs = _Runs(model, shift, pace, calm, lanes)
    before, quiet, times = runs.wait, np.ones(lanes, dtype=bool), np.zeros(lanes)
    waits: list[Array] = []
    while quiet.mean() > 0.001 and len(waits) < _STEPS:
        quiet &= ~runs.step(True)
        times += quiet * runs.wait
        waits.append(runs.wait[quiet])
    if quiet.any():
        times += quiet * (samples - 1) * np.concatenate(waits[len(waits) // 2 :]).mean()
    # A shift at a random time falls into a wait in proportion to its length, and half-way in.
    return float(np.average(before / 2 + times, weights=before))


@lru_cache(10_000)
def warning_for(shape: PacedModel[Any], doubt: float) -> float:
    """The warning limit beyond which this share of points lies."""
    probe, distances = copy(shape.but(warning=0.0, **_PROBE)), []
    probe.lane_waits = lambda signal, distance: np.where(signal, 1e9, distance)  # type: ignore[method-assign]
    lanes = probe.lanes(_LANES)
    values = _source(shape, shape.no_shift, _LANES, np.random.default_rng(1))
    for _ in range(_LONGEST_WARM_UP + _STEPS):
        distances.append(lanes(values(np.zeros(1), False))[1])
    limit = float(np.quantile(distances[_LONGEST_WARM_UP:], 1 - doubt))
    return tidy(min(round(limit, 3), 0.95 * shape.chart.reach))
