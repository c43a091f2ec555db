"""How often a chart signals on the processes that its history allows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from nextsample.charts.base import AnyChart
from nextsample.charts.diagnosis import Array
from nextsample.charts.steps.base import Memory, Moment, Values
from nextsample.charts.steps.residual import Residual
from nextsample.charts.steps.sequence import AnyStep, backward, forward
from nextsample.design.base import AnyModel
from nextsample.design.process.base import EVERY_TRAIT, Draws, Stream, Trait

_PROCESSES, _STEPS, _ENOUGH_SIGNALS, _LONGEST_WARM_UP = 100, 200, 2500, 100
_RARE, _FEWEST = 800, 5
_MISFIT = 0.45
"""The standard deviation of a rate's logarithm that benchmarks show beyond that of the draws."""


class Rates(NamedTuple):
    """False alarms over those promised, on each process."""

    ratios: Array
    mean: float

    def quantile(self, share: float) -> float:
        """Further from the median than drawn, since no plant is quite one of the processes."""
        drawn = np.quantile(np.log(self.ratios), share) - math.log(self.median)
        return self.median * math.exp(
            math.copysign(math.hypot(drawn, _MISFIT * special.ndtri(share)), share - 0.5)
        )

    @property
    def median(self) -> float:
        """The middle half's mean, which is steadier."""
        logs = np.sort(np.log(self.ratios))
        return float(np.exp(logs[len(logs) // 4 : -(len(logs) // 4)].mean()))


def unwinder(chart: AnyChart, steps: Sequence[AnyStep]) -> Callable[[Values, Any], Values]:
    """From what these steps leave of each sample in turn, and its time, to the sample."""
    memory: Memory = {}
    predicts = any(isinstance(step, Residual) for step in steps)

    def unwind(values: Values, time: Any) -> Values:
        nonlocal memory
        moment = Moment(time, memory, chart.whiten, is_simulated=True)
        values = backward(steps, values, moment)
        if predicts:
            forward(steps, values, moment)
            memory = moment.remembered
        return values

    return unwind


class _Series:
    """The values of every lane, sample by sample. Trials at the same fixed waits share them."""

    def __init__(self, streams: Sequence[Stream], traits: Trait, width: int) -> None:
        self._streams, self._traits, self._width = streams, traits, width
        self._start()

    def _start(self) -> None:
        width = self._width
        self.draws = Draws(_PROCESSES if width <= 100 else 20, max(4, min(20, 120 // width)))
        self._sources = [stream.source(self.draws, self._traits) for stream in self._streams]
        self._kept: list[tuple[float, Values]] = []
        self._drawn = 0

    def values(self, step: int, waits: Any) -> Values:
        is_fixed = np.ndim(waits) == 0
        if is_fixed and step < len(self._kept) and self._kept[step][0] == waits:
            return self._kept[step][1]
        if step < self._drawn:
            earlier = [each for each, _ in self._kept[:step]]
            self._start()
            for number, each in enumerate(earlier):
                self.values(number, each)
        values = {name: x for source in self._sources for name, x in source(waits).items()}
        if is_fixed and self._width == 1 and step == len(self._kept):
            self._kept.append((waits, values))
        self._drawn += 1
        return values


@dataclass
class Process:
    streams: Sequence[Stream]
    spacing: float | None
    """The history's, in seconds. Without one, it is taken to be the design's own."""
    predicted: bool = False
    """Whether the streams are what the chart's residual steps leave."""
    series: dict[Trait, _Series] = field(default_factory=dict, repr=False)

    def rates(
        self,
        model: AnyModel,
        commoner: Callable[[], AnyModel | None],
        traits: Trait = EVERY_TRAIT,
    ) -> Rates:
        """Very rare signals cannot be counted. `commoner` then gives the chart at 1 in 370, and
        what that shows is carried outwards in proportion to the logarithm of the run length.
        """
        signals, promised = self._count(model, traits)
        ratios, arl0 = np.maximum(signals, 0.5) / promised, model.in_control.arl
        few = signals < _FEWEST
        if arl0 < _RARE or not few.any() or (other := commoner()) is None:
            return Rates(ratios, float(max(signals.sum(), 0.5) / promised.sum()))
        counted, expected = self._count(other, traits)
        power = math.log(arl0) / math.log(max(other.in_control.arl, 2))
        carried = (np.maximum(counted, 0.5) / expected) ** power
        ratios = np.where(few, np.minimum(carried, (signals + 2) / promised), ratios)
        return Rates(ratios, float(max(ratios.mean(), signals.sum() / promised.sum())))

    def _count(self, model: AnyModel, traits: Trait) -> tuple[Array, Array]:
        """For each process, the signals and how many were promised in as much time."""
        chart, width = model.chart, max(1, len(model.chart.routine.variables))
        if traits not in self.series:
            self.series[traits] = _Series(self.streams, traits, width)
        series = self.series[traits]
        draws, steps = series.draws, chart.steps or ()
        unwind = unwinder(chart, [s for s in steps if self.predicted and isinstance(s, Residual)])
        lanes, usual = model.lanes(draws.total), model.usual_interval
        spacing, warm_up = self.spacing or usual, min(10 + model.memory, _LONGEST_WARM_UP)
        signals, elapsed = np.zeros(draws.total), np.zeros(draws.total)
        memory: Memory = {}
        time, wait = 0.0, usual
        for done in range(-warm_up, _STEPS * 20 // max(draws.lanes, 10)):
            time = time + wait
            waits = 1.0 if self.predicted else wait / spacing
            values = unwind(dict(series.values(done + warm_up, waits)), time)
            moment = Moment(time, memory, chart.whiten)
            signal, following = lanes(forward(steps, values, moment))
            if done >= 0:
                signals += signal
                elapsed += wait
            memory, wait = moment.remembered, following
            if done >= 20 and signals.sum() > _ENOUGH_SIGNALS and _are_plenty(signals, draws):
                break
        signals, elapsed = (x.reshape(draws.processes, -1).sum(axis=1) for x in (signals, elapsed))
        return signals, elapsed / model.in_control.ats


def _are_plenty(signals: Array, draws: Draws) -> bool:
    counts = signals.reshape(draws.processes, -1).sum(axis=1)
    return bool((counts < 15).mean() <= 0.1 and np.quantile(counts, 0.1) >= 15)
