"""The allowance for estimation error: how much wider a chart must be to keep its promise.

Over the processes that a history allows, a few have many times the false alarms of the rest. The
allowance holds their average rate to the promise, but leaves the typical one no lower than a share
of it, since limits that wide would cost more delay than the risk is worth. It goes lower only
to keep the 90th percentile near three times the promise.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from nextsample.design.base import ASSURANCE, AnyModel
from nextsample.design.process.rates import Rates

_LEAST_TYPICAL, _MOST_LIKELY, _LEAST_EVER = 0.85, 3.1, 0.58
_NEAR, _MOST_TRIALS = 0.07, 6
_LEAST, _MOST, _MOST_UNDER_DRIFT = 0.6, 8, 1.5
"""No width holds a drift, and a chart that tried would see nothing."""


class Trial(NamedTuple):
    allowance: float
    model: AnyModel
    rates: Rates


def _excess(rates: Rates, guarantee: bool) -> float:
    if guarantee:
        return math.log(rates.quantile(ASSURANCE))
    risk = min(rates.quantile(ASSURANCE) / _MOST_LIKELY, rates.median / _LEAST_EVER)
    return math.log(min(rates.mean, max(rates.median / _LEAST_TYPICAL, risk)))


def find_allowance(attempt: Callable[[float], Trial], guarantee: bool, drifts: bool) -> Trial:
    """By secants on the logarithms, which are nearly in line. Of the trials, the nearest wins."""
    trials: list[tuple[float, float, Trial]] = []
    x, widest = 0.02, math.log(_MOST_UNDER_DRIFT if drifts else _MOST)
    while len(trials) < _MOST_TRIALS:
        trial = attempt(round(math.exp(x), 3))
        miss = _excess(trial.rates, guarantee)
        slope = -1.8 * math.log(max(trial.model.in_control.arl, 3))
        if trials:
            slope = min(max((miss - trials[-1][1]) / (x - trials[-1][0]), 2 * slope), slope / 5)
        trials.append((x, miss, trial))
        x = min(max(x - miss / slope, math.log(_LEAST)), widest)
        if abs(miss) < _NEAR or abs(x - trials[-1][0]) < 0.002:
            break
    return min(trials, key=lambda entry: abs(entry[1]))[2]
