"""Run lengths of any design, also one with steps.

A kind's formulas hold for the values that its chart is given. In control those are as the formulas
assume. After a shift they are not: a residual keeps only part of a step, and a transformation bends
it. So the process that the steps describe is simulated: values of the chart's own law are taken
backwards through the steps, shifted, and charted.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from nextsample.charts.diagnosis import Array
from nextsample.charts.samples import Measurement
from nextsample.charts.steps.base import Memory, Moment, Values
from nextsample.charts.steps.residual import Residual
from nextsample.charts.steps.sequence import forward
from nextsample.design.base import AnyModel
from nextsample.design.process.base import straight
from nextsample.design.process.rates import unwinder
from nextsample.design.run_length.markov import RunLengths

TimedDraw = Callable[[bool, tuple[str, ...], float], Measurement]

_LANES, _LONGEST, _LONGEST_WARM_UP = 3000, 150, 60


class Described:
    """The process that a chart's steps describe, for so many lanes."""

    def __init__(self, model: AnyModel, shift: Any, count: int, rng: np.random.Generator) -> None:
        self._model, self._shift, self._count, self._rng = model, shift, count, rng
        steps = model.chart.steps or ()
        # The chart's own σ includes the allowance, and a residual's is that of the process.
        real = {s.of: straight(s.centre, s.sigma) for s in steps if isinstance(s, Residual)}
        self._laws = [
            law._replace(
                curves={n: real.get(n, c) if c.is_straight else c for n, c in law.curves.items()}
            )
            for law in model.laws(model.chart.design)
        ]
        self._roots = [np.linalg.cholesky(law.correlation).T for law in self._laws]
        self.has_memory, self._unwind = bool(real), unwinder(model.chart, steps)
        self._chart: Memory = {}

    def measured(self, time: Any, shifted: bool) -> Values:
        values: Values = {}
        for law, root in zip(self._laws, self._roots, strict=True):
            values |= law.values(self._rng.standard_normal((self._count, len(root))) @ root)
        values = self._unwind(values, time)
        return self._model.shifted(values, self._shift) if shifted else values

    def charted(self, time: Any, shifted: bool) -> Values:
        moment = Moment(time, self._chart, self._model.chart.whiten)
        values = forward(self._model.chart.steps or (), self.measured(time, shifted), moment)
        self._chart = moment.remembered
        return values


def _is_plain(model: AnyModel, shift: Any) -> bool:
    return not model.chart.steps or bool(np.array_equal(shift, model.no_shift))


def lasting(model: AnyModel, shift: Any) -> Any:
    """What is left of a shift for the chart to see, in the units of the kind's formulas."""
    if _is_plain(model, shift):
        return model.in_chart_units(shift)
    means = []
    for shifted in (False, True):  # on the same random numbers
        process = Described(model, shift, 300, np.random.default_rng(0))
        steps = range(30 if process.has_memory else 4)
        runs = [process.charted(i * model.usual_interval, shifted) for i in steps][-4:]
        means.append({name: float(np.mean([x[name] for x in runs])) for name in runs[0]})
    return model.shift_between(*means)


def run_lengths(model: AnyModel, shift: Any) -> RunLengths:
    if _is_plain(model, shift):
        return model.run_lengths(model.in_chart_units(shift))
    each = model.in_control.anos / model.in_control.arl
    first = model.first_wait or model.mean_wait
    _, arl, ats = _until_signal(model, shift, 0)
    waits, samples, times = _until_signal(model, shift, min(10 + model.memory, _LONGEST_WARM_UP))
    # A shift at a random time falls into a wait in proportion to its length, and half-way in.
    aats, met = (float(np.average(x, weights=waits)) for x in (waits / 2 + times, samples))
    fresh = float(arl.mean())
    return RunLengths(
        fresh, float(samples.mean()), first + float(ats.mean()), aats, fresh * each, met * each
    )


def _until_signal(model: AnyModel, shift: Any, warm_up: int) -> tuple[Array, Array, Array]:
    """For each lane, the wait in which the shift came, and the samples and time from then on."""
    count = max(200, _LANES // max(1, len(model.chart.routine.variables) // 2))
    process, lanes = Described(model, shift, count, np.random.default_rng(0)), model.lanes(count)
    time, wait = 0.0, model.usual_interval
    for _ in range(warm_up):
        wait = lanes(process.charted(time, False))[1]
        time = time + wait
    before, quiet = wait + np.zeros(count), np.ones(count, dtype=bool)
    samples, times = np.zeros(count), np.zeros(count)
    log: list[tuple[float, float, float]] = []
    while quiet.any() and len(log) < _LONGEST:
        signal, wait = lanes(process.charted(time, True))
        log.append((quiet.sum(), (quiet & signal).sum(), (quiet * wait).sum()))
        samples += quiet
        quiet &= ~signal
        time, times = time + wait, times + quiet * wait
    if quiet.any():  # by now the chance of a signal is steady, and no less than in control
        taken, signals, waited = np.sum(log[_LONGEST // 3 :], axis=0)
        more = (taken + model.in_control.arl) / (signals + 1)
        samples, times = samples + quiet * more, times + quiet * (more - 1) * waited / taken
    return before, samples, times


def process(model: AnyModel, shift: Any, rng: np.random.Generator) -> Callable[[], TimedDraw]:
    """Gives the random samples of one run after another."""
    if not model.chart.steps:
        untimed = model.process(model.in_chart_units(shift), rng)
        return lambda: lambda shifted, variables, time: untimed(shifted, variables)

    def run() -> TimedDraw:
        described = Described(model, shift, 1, rng)

        def draw(shifted: bool, variables: tuple[str, ...], time: float) -> Measurement:
            values = {name: float(x[0]) for name, x in described.measured(time, shifted).items()}
            return model.measurement_of(values, variables)

        return draw

    return run
