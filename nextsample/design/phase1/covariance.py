"""Phase I for several variables: the mean, the covariance, and the T² of each sample."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from nextsample.charts.diagnosis import Array
from nextsample.charts.families.multivariate import MOST_VARIABLES, Subset
from nextsample.charts.maths.t2_distribution import T2Law
from nextsample.design.phase1 import assumptions
from nextsample.design.phase1.assumptions import name_columns
from nextsample.design.phase1.autocorrelation import Calibration, Fit, autoregress, calibrate
from nextsample.design.phase1.estimate import Mask, Plot, Study
from nextsample.design.phase1.history import History
from nextsample.design.request import DesignRequest
from nextsample.errors import UserError

_COLLINEAR = 1e-10
"""The least eigenvalue of a correlation matrix that is still more than rounding."""


def _stacked(history: History, used: Mask) -> Array:
    """Samples by readings by variables. An excluded sample of another size becomes its mean."""
    n = history.usual_size // len(history.columns)
    for i in np.flatnonzero(used & (history.counts != history.usual_size)):
        raise UserError(
            f"{history.place(int(i))} has {len(history.groups[int(i)])} rows where the others have "
            f"{n}: complete the subgroup, or leave it out with --exclude {i + 1}"
        )
    return np.array([x if len(x) == n else np.tile(x.mean(axis=0), (n, 1)) for x in history.groups])


def _require_full_rank(history: History, covariance: Array, mean: Array, where: str) -> None:
    names, sd = np.array(history.columns), np.sqrt(np.diag(covariance))
    if (constant := sd <= np.maximum(1e-14 * np.abs(mean), 1e-49)).any():
        raise UserError(
            f"{history.name}: {name_columns(names[constant].tolist())} "
            f"{'is' if constant.sum() == 1 else 'are'} constant{where}, so the covariance is "
            "singular: name only the other columns in --columns"
        )
    values, vectors = np.linalg.eigh(covariance / np.outer(sd, sd))
    if values[0] < _COLLINEAR:
        involved = np.linalg.norm(vectors[:, values < _COLLINEAR], axis=1) > 1e-3
        raise UserError(
            f"{history.name}: {name_columns(names[involved].tolist())} are collinear{where}: one "
            "follows from the others, so the covariance is singular. Leave one of them out of "
            "--columns"
        )


class _Estimates:
    def __init__(self, history: History, data: Array, used: Mask, order: int, where: str) -> None:
        m, (_, n, p) = int(used.sum()), data.shape
        self.pooled = n > 1 and not order
        self.freedom = m * (n - 1) if n > 1 else m - 1
        if self.freedom < p + (n == 1):
            needed = p + 2 if n == 1 else -(-p // (n - 1))
            raise UserError(
                f"{history.name}: {m} samples{where} cannot give the covariance of {p} variables, "
                f"which takes at least {needed}: use more history or fewer columns"
            )
        means = data.mean(axis=1)
        self.fit: Fit = autoregress(means, used, order)
        if self.pooled:
            deviations = (data - means[:, None])[used].reshape(-1, p)
            self.covariance = deviations.T @ deviations / self.freedom
            where += " within subgroups"
        else:
            self.covariance, self.freedom = n * self.fit.covariance, self.fit.freedom
        _require_full_rank(history, self.covariance, self.fit.mean, where)
        subset = Subset(self.fit.mean, self.covariance, n)
        white = (self.fit.residuals / subset.errors) @ subset.whitener.T
        self.t2: Array = (white**2).sum(axis=1)

    def phase1_limit(self, alpha: float, n: int) -> float:
        """A sample is part of its own estimates, which bounds its T²."""
        p, m = len(self.covariance), int(self.fit.rows.sum())
        if self.pooled:
            return T2Law(p, n, m).limit(alpha) * (m - 1) / (m + 1)
        share = special.betainccinv(p / 2, (self.freedom - p) / 2, alpha)
        return float(self.freedom**2 / m * share)

    def residual_limit(self, alpha: float) -> float:
        """For a new residual, which also carries the error of the fitted coefficients."""
        p, m = len(self.covariance), int(self.fit.rows.sum())
        leverage = (1 + 1 / m) * (m - 2) / (m - p - 2)
        return T2Law(p, 1, self.freedom + 1).limit(alpha) * leverage / (1 + 1 / (self.freedom + 1))


def study_vectors(history: History, used: Mask, request: DesignRequest) -> Study:
    if len(history.columns) > MOST_VARIABLES:
        raise UserError(f"{history.name} has over {MOST_VARIABLES} columns: choose with --columns")
    data, order, alpha = _stacked(history, used), int(request.options.residuals), request.alpha
    m, (_, n, p) = int(used.sum()), data.shape
    estimates = _Estimates(history, data, used, order, "")
    fit, law = estimates.fit, T2Law(p, n, m)
    keys: dict[str, Any] = {
        "variables": history.columns,
        "mean": fit.mean.tolist(),
        "covariance": estimates.covariance.tolist(),
        "n": n,
        "estimated_from": m,
    }
    plot = Plot("T²", estimates.t2, 0.0, float(p), estimates.phase1_limit(alpha, n), alpha)
    checks = [assumptions.check_length(m, m * n, max(100, 5 * p), "rows")]
    study = Study(history, used, keys, [plot], estimates.freedom, checks)
    checks.append(assumptions.check_gauge(np.moveaxis(data[used], 2, 0), history.columns))
    if order:
        study.residuals = fit.residuals + fit.mean
        keys["autoregression"] = fit.coefficients.tolist()
        keys["inflation"] = estimates.residual_limit(alpha) / law.limit(alpha)

    def held_out() -> Calibration:
        return calibrate(
            lambda others: _Estimates(history, data, others, order, " without one block").t2,
            used,
            order,
            estimates.residual_limit if order else law.limit,
            alpha,
        )

    calibration = held_out() if request.options.calibrate else None
    if order and calibration is None:
        # p² coefficients can fit a history far better than what follows it, so the formula's
        # limit is put to the test wherever the history is long enough for that.
        with suppress(UserError):
            calibration = trial if (trial := held_out()).refutes else None
    if calibration:
        factor = calibration.factor
        keys["inflation"] = factor * keys.get("inflation", 1)
        study.facts["calibration_factor"] = factor
        study.plots = [replace(plot, upper=plot.upper * max(1.0, factor))]
        checks.append(calibration.check)
    else:
        readings = fit.residuals[fit.rows] if order else assumptions.scatter_within(data[used])
        checks.append(assumptions.check_normality(readings, history.columns))
        checks.append(
            assumptions.check_independence(fit.residuals, fit.rows, history.columns, bool(order))
        )
    return study
