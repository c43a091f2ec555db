"""What a design will do: computed, and simulated on the daemon's own chart and schedule."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from nextsample.charts.base import AnyChart
from nextsample.charts.diagnosis import Array
from nextsample.charts.stepper import Stepper
from nextsample.design.base import AnyModel
from nextsample.design.registry import model_of
from nextsample.design.request import Progress, silent
from nextsample.design.robust import delay
from nextsample.design.run_length.markov import RunLengths
from nextsample.errors import UserError

_USUAL_RUNS, _FEWEST_RUNS = 5000, 30
_USUAL_SAMPLES, _MOST_SAMPLES = 600_000, 200_000_000


@dataclass(frozen=True)
class Simulation:
    """Averages over `runs` runs from a fresh chart and as many from a running one."""

    estimates: RunLengths
    standard_errors: RunLengths
    runs: int


def evaluate(chart: AnyChart, shift: Any = None) -> RunLengths:
    """The computed run lengths after a shift, or in control.

    A shift is in σ for means, with one number per variable, and a ratio for CVs and counts.

    >>> from nextsample import Ewma
    >>> round(evaluate(Ewma(mean=0, sigma=1, weight=0.25, k=3, interval="1h"), 1).arl, 4)
    11.1543
    """
    model = model_of(chart)
    return delay.run_lengths(model, model.no_shift if shift is None else model.shift(shift))


def simulate(
    chart: AnyChart,
    shift: Any = None,
    *,
    runs: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Simulation:
    """Feed random samples to the chart, each when and as it asks, until it signals.

    By default there are as many runs, up to 5,000, as a few seconds allow.
    """
    model = model_of(chart)
    moved = model.no_shift if shift is None else model.shift(shift)
    expected = delay.run_lengths(model, moved)
    # A warm-up much longer than the ARL₀ would hardly ever end without a false alarm.
    warm_up = min(model.memory, int(2 * (model.in_control.arl - 1)))
    runs = _planned(runs, expected.arl + expected.steady_arl + warm_up, 10 if chart.steps else 1)
    if seed < 0:
        raise UserError("--seed must be a whole number from 0 up")
    process, fresh, running = delay.process(model, moved, np.random.default_rng(seed)), [], []
    for done in range(runs):
        if done % 10 == 0:
            progress("Simulating", done / runs)
        fresh.append(_run(model, process, 0))
        running.append(_run(model, process, warm_up))
    figures = _estimates(model, np.array(fresh), np.array(running))
    means, errors = zip(*(figures[field.name] for field in fields(RunLengths)), strict=True)
    return Simulation(RunLengths(*means), RunLengths(*errors), runs)


def _planned(runs: int | None, samples: float, slowness: int) -> int:
    if runs is None:
        runs = max(_FEWEST_RUNS, min(_USUAL_RUNS, int(_USUAL_SAMPLES / slowness / samples)))
        most = 10 * _USUAL_SAMPLES
    elif runs < 2:
        raise UserError("--runs must be at least 2")
    else:
        most = _MOST_SAMPLES
    if runs * samples > most:
        raise UserError(
            f"simulating {runs:,} runs would take about {runs * samples:.2g} samples, which is too "
            "many: give fewer --runs or a larger shift, or rely on the computed figures"
        )
    return runs


def _run(
    model: AnyModel, process: Callable[[], delay.TimedDraw], warm_up: int
) -> tuple[float, float, int, float]:
    """The wait in which the shift came; then the time, samples and readings up to the signal."""
    stepper, draw, warmed, before = Stepper(model.chart, 0.0), process(), 0, 0.0
    while warmed < model.priming + warm_up:
        before, request = stepper.instruction
        if stepper.add(draw(False, request.variables, before), before).signal:
            stepper, draw, warmed = Stepper(model.chart, 0.0), process(), 0
        else:
            warmed += 1
    first = stepper.instruction.due
    wait = first - before if warm_up else model.first_wait or model.chart.routine.wait
    samples, readings = 0, 0.0
    routine = model.chart.routine
    per_variable = model.readings / max(1, len(routine.variables))
    while True:
        due, request = stepper.instruction
        samples += 1
        readings += per_variable * max(1, len(request.variables))
        if stepper.add(draw(True, request.variables, due), due).signal:
            return wait, due - first, samples, readings


def _average(values: Array, weights: Array | None = None) -> tuple[float, float]:
    """A weighted mean and its standard error."""
    weights = np.ones(len(values)) if weights is None else weights / weights.mean()
    mean = float((weights * values).mean())
    return mean, float((weights * (values - mean)).std(ddof=1)) / math.sqrt(len(values))


def _estimates(model: AnyModel, fresh: Array, running: Array) -> dict[str, tuple[float, float]]:
    waits, times, samples, readings = fresh.T
    ats = _average(waits + times)
    if model.first_wait is None:
        # The first wait counts as an average one. A Bernoulli bound covers its error.
        seen = (samples - 1).sum()
        later, error = _average(times)
        wait = times.sum() / seen if seen else model.chart.routine.wait / 2
        ats = later + float(wait), error + model.chart.routine.wait / 2 / math.sqrt(max(seen, 1))
    figures = {"arl": _average(samples), "ats": ats, "anos": _average(readings)}
    # A shift at a random time falls into a wait in proportion to its length, and half-way in.
    waits, times, samples, readings = running.T
    return figures | {
        "steady_arl": _average(samples),
        "aats": _average(waits / 2 + times, waits),
        "aanos": _average(readings, waits),
    }
