"""A chart behind its steps. It judges adjusted values, and people see their own.

A point keeps the sample's statistics as they were measured, and takes its limits back through the
steps to meet them. A signal's sentence keeps its finding and gets the measured figures.
"""

from dataclasses import replace
from typing import Any

from nextsample.charts.base import AnyChart, Signal, Step
from nextsample.charts.steps.base import Memory, Moment, Values
from nextsample.charts.steps.sequence import backward, forward


def step_adjusted(
    chart: AnyChart, state: Any, sample: Any, time: float, memory: Memory
) -> tuple[Step[Any], Memory]:
    """The chart's step, and what its steps remember after it."""
    moment, measured = Moment(time, memory, chart.whiten), chart.values_of(sample)
    charted = {name: float(x) for name, x in forward(chart.steps or (), measured, moment).items()}
    step = chart.step(state, chart.with_values(sample, charted))
    if not chart.routine.variables:
        step.statistics |= measured
        step.limits = _limits(chart, step.limits, moment)
    if step.signal and step.signal.figures:
        step.signal = _reworded(chart, step.signal, step.limits, measured, moment)
    if step.signal:
        for name, term in step.signal.diagnosis.get("variables", {}).items():
            _restore_term(chart, name, term, measured[name], charted[name], moment)
    remembered = {name: [float(x) for x in kept] for name, kept in moment.remembered.items()}
    return step, {**memory, **remembered}


def plotted_limits(chart: AnyChart) -> dict[str, float]:
    """In the sample's own units. Those that follow a prediction are given as for a first sample."""
    if not chart.steps or chart.routine.variables:
        return chart.limits
    return _limits(chart, chart.limits, Moment(0.0, {}, chart.whiten))


def _own(chart: AnyChart, name: str, value: float, moment: Moment) -> float:
    steps = [step for step in chart.steps or () if getattr(step, "of", None) == name]
    return max(chart.watched[name].lowest, float(backward(steps, {name: value}, moment)[name]))


def _limits(chart: AnyChart, limits: dict[str, float], moment: Moment) -> dict[str, float]:
    limits, centres = dict(limits), [panel.centre for panel in chart.panels]
    for panel in chart.panels:
        if (name := panel.statistics[0]) in chart.watched:
            alone = [panel.centre] if panel.centre and centres.count(panel.centre) == 1 else []
            for key in (*panel.control, *panel.warning, *alone):
                limits[key] = _own(chart, name, limits[key], moment)
    return limits


def _reworded(
    chart: AnyChart, signal: Signal, limits: dict[str, float], measured: Values, moment: Moment
) -> Signal:
    name = signal.about or next(iter(chart.watched))
    if name not in measured:  # a moving range, which is of adjusted values
        name, main = next(iter(chart.watched.items()))
        return replace(signal, figures=f"the {name} has moved to {main.shown(measured[name])}")
    watched, diagnosis = chart.watched[name], dict(signal.diagnosis)
    usual = _own(chart, name, watched.usual, replace(moment, memory={}))
    figures = f"{watched.measure}{watched.shown(measured[name])}"
    if name in moment.memory:
        expected = watched.shown(_own(chart, name, watched.usual, moment))
        figures += f" where the samples before it predict {expected} (usual {watched.shown(usual)})"
    else:
        figures += f" against the usual {watched.shown(usual)}"
        if signal.limit:
            figures += f" (limit {watched.shown(limits[signal.limit])})"
    if name in diagnosis and not chart.routine.variables:
        diagnosis[name] = _own(chart, name, diagnosis[name], moment)
    return replace(signal, figures=figures, diagnosis=diagnosis)


def _restore_term(
    chart: AnyChart, name: str, term: Values, measured: float, charted: float, moment: Moment
) -> None:
    """A variable's value and intervals, by the line that takes its charted value to its own."""
    usual = chart.watched[name].usual
    expected = _own(chart, name, usual, moment)
    slope = abs((measured - expected) / (charted - usual)) if charted != usual else 1.0
    term["value"] = (
        measured if term["value"] == charted else expected + slope * (term["value"] - usual)
    )
    for ends in term["intervals"].values():
        ends[:] = [expected + slope * (end - usual) for end in ends]
