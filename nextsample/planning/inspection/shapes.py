"""A design without its units. Most of a plant's charts have one of a few shapes."""

from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from nextsample.charts.base import AnyChart
from nextsample.charts.steps.residual import Residual
from nextsample.design.base import AnyModel
from nextsample.design.registry import model_of
from nextsample.design.robust import delay
from nextsample.design.run_length.markov import RunLengths
from nextsample.errors import UserError

HOUR = 3600.0
_shapes: dict[str, AnyModel] = {}


def shape_of(model: AnyModel) -> AnyModel:
    """Its routine wait is an hour. The same shape is the same object, with what it has computed."""
    shape = model.standard().paced(HOUR / model.chart.routine.wait)
    return _shapes.setdefault(shape.chart.hash, shape)


def predicts(chart: AnyChart) -> bool:
    """Such a chart's limits hold only at the pace of its history, or a slower one."""
    has_residuals = any(isinstance(step, Residual) for step in chart.steps or ())
    return has_residuals or bool(chart.design.get("autoregression"))


def aim_of(model: AnyModel, *wishes: Any) -> Any:
    """The first of these that is a shift for this kind, or else its usual one."""
    for wish in (x for x in wishes if x is not None):
        with suppress(UserError):
            return model.shift(wish)
    return model.shift(None)


def seen_shift(model: AnyModel, shift: Any, digits: int) -> tuple[float, ...]:
    """What its shape is given of a shift."""
    return tuple(float(f"{x:.{digits}g}") for x in np.atleast_1d(delay.lasting(model, shift)))


@lru_cache(100_000)
def after_shift(shape: AnyModel, shift: tuple[float, ...]) -> RunLengths:
    return shape.run_lengths(shape.shift(shift))


def alone(chart: AnyChart, shift: Any) -> tuple[float, float, float]:
    """On its own clock: its mean wait, the samples between false alarms, and its delay."""
    model = model_of(chart)
    shape, scale = shape_of(model), chart.routine.wait / HOUR
    if predicts(chart):
        aats = delay.run_lengths(model, shift).aats
    else:
        aats = scale * after_shift(shape, seen_shift(model, shift, 4)).aats
    return scale * shape.mean_wait, shape.in_control.arl, aats
