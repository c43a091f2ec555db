"""How the delay and false alarms of a shape at a fixed interval change as its limits move."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import interpolate

from nextsample.charts.diagnosis import Array
from nextsample.design.base import AnyModel
from nextsample.errors import UserError
from nextsample.planning.inspection.shapes import HOUR, after_shift

ARL0S = np.geomspace(30, 1e7, 80)
"""Those on offer. Beyond the last, a chart is as good as switched off."""
_STEP, _DISCRETE_STEP, _MOST_STEPS = 1.22, 1.04, 40


class Curve(NamedTuple):
    factors: Array
    arl0s: Array
    delays: Array
    """In intervals."""


@lru_cache(10_000)
def _ladder(shape: AnyModel) -> list[tuple[float, AnyModel]]:
    """From narrow to wide, each with more samples between false alarms than the one before."""
    is_fine = shape.discrete and not shape.has_rules  # rules take long to compute
    rungs, step = [(1.0, shape)], _DISCRETE_STEP if is_fine else _STEP
    for way in (1, -1):
        for power in range(1, _MOST_STEPS if is_fine else _MOST_STEPS // 3):
            last = rungs[-1][1].in_control.arl
            if last >= ARL0S[-1] if way > 0 else last <= ARL0S[0]:
                break
            try:
                model = shape.limited(factor := step ** (way * power))
            except UserError:
                break
            if (model.in_control.arl / last) ** way > 1.02:
                rungs.append((factor, model))
            elif not is_fine:  # run rules set a ceiling
                break
        rungs.reverse()
    return rungs


@lru_cache(10_000)
def _measured(shape: AnyModel, shift: tuple[float, ...]) -> Array:
    rows = [
        (factor, x.in_control.arl, after_shift(x, shift).aats / HOUR)
        for factor, x in _ladder(shape)
    ]
    return np.log(rows)


def curve(shape: AnyModel, shift: tuple[float, ...], arl0s: Array) -> Curve:
    """The nearest that it can do. Whole-number limits err towards fewer false alarms."""
    logs = _measured(shape, shift)
    wanted = np.clip(np.log(arl0s), logs[0, 1], logs[-1, 1])
    if shape.discrete or len(logs) < 2:
        return Curve(*np.exp(logs[logs[:, 1].searchsorted(wanted - 1e-9)]).T)
    return Curve(*np.exp(interpolate.PchipInterpolator(logs[:, 1], logs)(wanted)).T)
