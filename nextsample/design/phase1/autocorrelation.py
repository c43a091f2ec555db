"""Limits for data that the formulas do not fit: autoregressions, and held-out calibration."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from nextsample.charts.diagnosis import Array
from nextsample.design.phase1.estimate import Caution, Check, Mask
from nextsample.errors import UserError

INDEPENDENT_BASELINE = "plain Shewhart chart on independent samples"
_BLOCKS = 5
_LEAST_BEYOND = 5
"""A quantile with fewer held-out samples beyond it is mostly luck."""


class Fit(NamedTuple):
    mean: Array
    coefficients: Array
    """A row per variable; a column per lag and variable."""
    residuals: Array
    """For every sample. The first few, which have no predecessors, get NaN."""
    rows: Mask
    """The samples that were fitted: those used, whose predecessors were too."""

    @property
    def freedom(self) -> int:
        return int(self.rows.sum()) - int(self.coefficients.shape[1]) - 1

    @property
    def covariance(self) -> Array:
        fitted = self.residuals[self.rows]
        return np.asarray(fitted.T @ fitted / self.freedom)


def _complete(used: Mask, order: int) -> Mask:
    rows = np.all([np.roll(used, lag) for lag in range(order + 1)], axis=0)
    rows[:order] = False
    return np.asarray(rows)


def autoregress(series: Array, used: Mask, order: int, rows: Mask | None = None) -> Fit:
    """Least squares of each sample on those before it. Order 0 leaves deviations from the mean."""
    mean = series[used].mean(axis=0)
    centred, p = series - mean, series.shape[1]
    rows = _complete(used, order) if rows is None else rows
    if not order:
        return Fit(mean, np.zeros((p, 0)), centred, rows)
    needed = p * (order + 1) + 10
    if rows.sum() < needed:
        raise UserError(
            f"--residuals needs at least {needed} consecutive samples to fit {p} variables, and "
            f"has {rows.sum()}: use a longer history"
        )
    scale = centred[used].std(axis=0)
    scale[scale == 0] = 1
    lags = np.hstack([np.roll(centred / scale, lag, axis=0) for lag in range(1, order + 1)])
    solution = np.linalg.lstsq(lags[rows], centred[rows])[0]
    residuals = centred - lags @ solution
    residuals[:order] = np.nan
    return Fit(mean, solution.T / np.tile(scale, order), residuals, rows)


def best_order(series: Array, used: Mask) -> int:
    """The order from 1 to 5 of least BIC, for one variable."""
    highest = max(1, min(5, int(_complete(used, 5).sum()) // 20))
    rows = _complete(used, highest)

    def bic(order: int) -> float:
        residuals = autoregress(series, used, order, rows).residuals[rows]
        spread = max(float((residuals**2).mean()), 1e-300)
        return len(residuals) * math.log(spread) + order * math.log(len(residuals))

    return min(range(1, highest + 1), key=bic)


class Calibration(NamedTuple):
    factor: float
    """The held-out quantile of a score, as a multiple of the formula's."""
    check: Check
    refutes: bool
    """Whether more held-out scores passed the formula's limit than chance explains, at 1%."""


def calibrate(
    scores: Callable[[Mask], Array],
    used: Mask,
    order: int,
    formula: Callable[[float], float],
    alpha: float,
) -> Calibration:
    """Score each contiguous block by estimates from the others, and compare the tails.

    Blocks, unlike random folds, keep a sample's correlated neighbours out of its estimates.
    `scores` takes the samples to estimate from and scores them all.
    """
    if used.sum() < 50:
        raise UserError(
            f"--calibrate needs at least 50 samples and has {used.sum()}: use a longer history, or "
            "--guarantee"
        )
    scorable, held_out = _complete(used, order), []
    for block in np.array_split(np.flatnonzero(used), _BLOCKS):
        others = used.copy()
        others[block] = False
        held_out.append(scores(others)[block[scorable[block]]])
    ordered = np.sort(np.concatenate(held_out))[::-1]
    # A new score exceeds the r-th largest of m with probability r/(m + 1).
    possible = math.floor(alpha * (len(ordered) + 1) + 1e-9)
    rank = min(max(possible, _LEAST_BEYOND), len(ordered))
    tail = rank / (len(ordered) + 1)
    factor, beyond = float(ordered[rank - 1]) / formula(tail), (ordered > formula(tail)).sum()
    refutes = bool(special.bdtrc(beyond - 1, len(ordered), tail) < 0.01)
    if not factor > 1e-3:
        raise UserError("--calibrate finds almost no variation in the history: check the gauge")
    message = (
        f"The limits come from {_BLOCKS} held-out blocks of the history: {factor:.2f} times "
        "the formula's. They hold the share of samples that signal. On dependent data, signals "
        "come in bursts and the stated delays are approximate."
    )
    if possible < _LEAST_BEYOND - 1:
        message += (
            f" {len(ordered)} samples cannot show so rare an event, so the factor was measured at "
            f"a rate of {rank / len(ordered):.2g} and carried outwards; "
            f"{math.ceil(_LEAST_BEYOND / alpha):,} samples would measure it directly."
        )
    finding = f"held-out blocks need {factor:.2f} times the formula's limits"
    check = Check("The formula's limits hold on new data", finding, Caution("calibrated", message))
    return Calibration(factor, check, refutes)
