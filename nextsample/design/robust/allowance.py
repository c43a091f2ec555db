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

_LEAST_TYPICAL, _MOST_LIKELY, _LEAST_EVER = 0.72, 3.3, 0.45
_NEAR, _MOST_TRIALS, _RANGE = 0.07, 6, (math.log(0.6), math.log(8))


class Trial(NamedTuple):
    allowance: float
    model: AnyModel
    rates: Rates


def _excess(rates: Rates, guarantee: bool) -> float:
    if guarantee:
        return math.log(rates.quantile(ASSURANCE))
    risk = min(rates.quantile(ASSURANCE) / _MOST_LIKELY, rates.median / _LEAST_EVER)
    return math.log(min(rates.mean, max(rates.median / _LEAST_TYPICAL, risk)))


def find_allowance(attempt: Callable[[float], Trial], guarantee: bool) -> Trial:
    """By secants on the logarithms, which are nearly in line. Of the trials, the nearest wins."""
    trials: list[tuple[float, float, Trial]] = []
    x = 0.02
    while len(trials) < _MOST_TRIALS:
        trial = attempt(round(math.exp(x), 3))
        miss = _excess(trial.rates, guarantee)
        slope = -1.8 * math.log(max(trial.model.in_control.arl, 3))
        if trials:
            slope = min(max((miss - trials[-1][1]) / (x - trials[-1][0]), 2 * slope), slope / 5)
        trials.append((x, miss, trial))
        x = min(max(x - miss / slope, _RANGE[0]), _RANGE[1])
        if abs(miss) < _NEAR or abs(x - trials[-1][0]) < 0.002:
            break
    return min(trials, key=lambda entry: abs(entry[1]))[2]
