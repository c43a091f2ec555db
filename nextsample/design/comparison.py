"""A chart in force beside a new design, both on the process that a history shows."""

from typing import Any, NamedTuple

import numpy as np

from nextsample.charts.base import AnyChart
from nextsample.charts.stepper import Stepper
from nextsample.design.base import AnyModel
from nextsample.design.design_file import Design
from nextsample.design.options import DesignOptions
from nextsample.design.phase1.history import History
from nextsample.design.phase1.suspicions import count_signals
from nextsample.design.process.rates import Process
from nextsample.design.process.sampled import Sampled
from nextsample.design.registry import model_of
from nextsample.design.request import DesignRequest
from nextsample.design.robust import delay
from nextsample.errors import Rejected

_RUNS, _MOST_SAMPLES = 2000, 20_000


class Effect(NamedTuple):
    ats0: float
    """The seconds between false alarms that such data will give."""
    delay: float
    """The seconds that a fresh chart takes to find the new design's shift."""
    signals: int
    """On the history itself."""


def compare(old: AnyChart | None, new: Design, history: History) -> tuple[Effect | None, Effect]:
    model, used = model_of(new.chart), np.ones(len(history.groups), dtype=bool)
    shift = model.shift(new.performance["shift"])

    def effect(chart: AnyChart, ats0: float) -> Effect:
        return Effect(ats0, _delay(chart, model, shift), count_signals(chart, history, used))

    after = effect(new.chart, new.performance["ats0_expected"])
    if old is None:
        return None, after
    before = model_of(old)
    study = before.estimate(history, used, DesignRequest(DesignOptions(), {}))
    process = Process(before.streams(Sampled(study)), history.spacing)
    return effect(old, before.in_control.ats / process.rates(before, lambda: None).median), after


def _delay(chart: AnyChart, truth: AnyModel, shift: Any) -> float:
    """A mean moves up in half of the runs, and down in the others."""
    rng, elapsed, runs, samples = np.random.default_rng(0), 0.0, 0, 0
    shifts = [shift, -shift] if not np.any(truth.no_shift) else [shift]
    processes = [delay.process(truth, each, rng) for each in shifts]
    while runs < _RUNS and samples < _MOST_SAMPLES:
        stepper, draw, has_signalled = Stepper(chart, 0.0), processes[runs % len(shifts)](), False
        while not has_signalled and samples < _MOST_SAMPLES:
            (due, request), samples = stepper.instruction, samples + 1
            try:
                has_signalled = bool(stepper.add(draw(True, request.variables, due), due).signal)
            except Rejected:  # a CV's mean may be drawn below 0
                continue
        elapsed, runs = elapsed + due + chart.routine.wait / 2, runs + has_signalled
    return elapsed / max(runs, 1)
