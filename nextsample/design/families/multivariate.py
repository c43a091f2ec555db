"""The family of charts that watch the mean of several normal variables."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy import special, stats

from nextsample.charts.diagnosis import Array
from nextsample.charts.families.multivariate import Multivariate
from nextsample.charts.maths.t2_distribution import T2Law
from nextsample.charts.samples import Measurement
from nextsample.charts.steps.base import Values
from nextsample.design.base import ASSURANCE, Draw, Model, batched, shift_numbers
from nextsample.design.phase1.covariance import study_vectors
from nextsample.design.phase1.estimate import Mask, Study
from nextsample.design.phase1.history import History
from nextsample.design.process.base import Law, Stream, straight
from nextsample.design.process.sampled import Sampled
from nextsample.design.request import DesignRequest
from nextsample.errors import UserError, quoted

M = TypeVar("M", bound=Multivariate[Any])


def chance_above(law: T2Law, limit: float, distance: Array | float) -> Array:
    """P(T² > limit) after a shift of this squared Mahalanobis length, in standard errors.

    With estimated parameters, the chance is the average over the estimates' errors.
    """
    centrality = np.clip(distance, 1e-12, 1e7)
    if law.m is None:
        return np.asarray(stats.ncx2.sf(limit, law.r, centrality))
    centrality = centrality / (1 + 1 / law.m)
    return np.asarray(stats.ncf.sf(limit / law.scale, law.r, law.denominator, centrality))


def assured_limit(study: Study, tail: float, magnification: float = 1.0) -> float:
    """The T² limit that new samples pass at most `tail` of the time, in nine of ten histories.

    For each simulated history, a new T² is a sum of noncentral χ² weighted by the inverse
    eigenvalues of the estimated covariance, whose quantile is matched by three moments (Pearson).
    `magnification` is the factor by which the chart enlarges the variance of the mean's error.
    """
    p, rng = len(study.history.columns), np.random.default_rng(0)
    histories = 2000 if p <= 20 else 200
    # Bartlett's decomposition of a Wishart matrix.
    diagonals = np.sqrt(rng.chisquare(study.freedom - np.arange(p), (histories, p)))
    roots = (
        np.tril(rng.normal(size=(len(batch), p, p)), -1) + batch[:, :, None] * np.eye(p)
        for batch in np.array_split(diagonals, 1 + histories * p * p // 1_000_000)
    )
    weights = study.freedom / np.vstack([np.linalg.svdvals(batch) for batch in roots]) ** 2
    errors = rng.chisquare(1, weights.shape) * magnification / study.samples
    k1, k2, k3 = ((weights**j * (1 + j * errors)).sum(axis=1) for j in (1, 2, 3))
    freedom = k2**3 / k3**2
    limits = k1 + (special.chdtri(freedom, tail) - freedom) * np.sqrt(k2 / freedom)
    return float(np.quantile(limits, ASSURANCE))


class VectorModel(Model[M, Array]):
    axis = "Largest shift of a variable, in σ"

    @classmethod
    def estimate(cls, history: History, used: Mask, request: DesignRequest) -> Study:
        return study_vectors(history, used, request)

    @staticmethod
    def standard_units(request: DesignRequest) -> dict[str, Any]:
        """Defaults that let a design be explored before there is any data."""
        if request.study:
            return {}
        described = [request.keys.get(key) for key in ("variables", "mean", "covariance")]
        p = next((len(given) for given in described if isinstance(given, list | tuple)), 0)
        if not p:
            raise UserError("give --from FILE, or --variables with --mean and --covariance")
        if None in described[1:]:
            request.warn(
                "assumed",
                "This design assumes means of 0, or independent variables with a σ of 1. Before "
                "running it, give --mean and --covariance, or --from FILE.",
            )
        names = [f"x{i + 1}" for i in range(p)]
        return {"variables": names, "mean": [0.0] * p, "covariance": np.eye(p).tolist(), "n": 1}

    @cached_property
    def sd(self) -> Array:
        return np.sqrt(np.diag(self.chart.covariance))

    @cached_property
    def correlation(self) -> Array:
        return np.asarray(self.chart.covariance / np.outer(self.sd, self.sd))

    @cached_property
    def root(self) -> Array:
        return np.asarray(np.linalg.cholesky(self.correlation))

    def distance(self, moved: Array) -> float:
        """The squared Mahalanobis length of a shift in standard errors."""
        white = np.linalg.solve(self.root, moved)
        return float(white @ white)

    @property
    def no_shift(self) -> Array:
        return np.zeros(len(self.sd))

    def shift(self, given: object) -> Array:
        """One number moves the first variable alone."""
        numbers, shift = shift_numbers(1.0 if given is None else given), self.no_shift
        if len(numbers) not in (1, len(shift)):
            raise UserError(
                f"--shift is {quoted(given)}: give {len(shift)} numbers, one per variable and "
                "separated by commas, or one for the first variable alone"
            )
        shift[: len(numbers)] = numbers
        return shift

    def describe(self, shift: Array) -> str:
        moved = [f"{shift[j]:g}σ in {self.chart.variables[j]}" for j in np.flatnonzero(shift)]
        more = f" and {len(moved) - 3} more" if len(moved) > 3 else ""
        return f"a shift of {', '.join(moved[:3]) or '0'}{more}"

    def sweep(self, shift: Array) -> list[tuple[float, Array]]:
        shift = shift if shift.any() else self.shift(None)
        size = math.sqrt(self.distance(shift) * self.chart.n)
        top = max(1.25, (3 + len(shift) ** 0.35) / size)
        scales = sorted({1.0, *(top * (step / 10) ** 1.3 for step in range(11))})
        return [(scale * float(np.abs(shift).max()), scale * shift) for scale in scales]

    def shewhart_power(self, alpha: float, shift: Array) -> float:
        law = T2Law(len(shift), self.chart.n, None)
        return float(chance_above(law, law.limit(alpha), self.distance(shift) * self.chart.n))

    @classmethod
    def laws(cls, keys: Mapping[str, Any]) -> list[Law]:
        sd = np.sqrt(np.diag(keys["covariance"]))
        curves = map(straight, keys["mean"], sd / math.sqrt(keys["n"]))
        correlation = keys["covariance"] / np.outer(sd, sd)
        return [Law(dict(zip(keys["variables"], curves, strict=True)), correlation)]

    def streams(self, sampled: Sampled) -> list[Stream]:
        study, values = sampled.study, sampled.study.residuals
        if values is None:
            values = np.array([group.mean(axis=0) for group in study.history.groups])
        (past,), own = self.laws(study.keys), {"n": self.chart.n, "variables": self.chart.variables}
        return [sampled.level(values, past, self.laws(study.keys | own)[0])]

    def level_keys(self, mean: Array, covariance: Array) -> dict[str, Any]:
        return {"mean": mean.tolist(), "covariance": (covariance * self.chart.n).tolist()}

    @property
    def sigmas(self) -> Array:
        return self.sd

    def shifted(self, values: Values, shift: Array) -> Values:
        steps = zip(values.items(), self.in_chart_units(shift) * self.sd, strict=True)
        return {name: x + step for (name, x), step in steps}

    def shift_between(self, before: Values, after: Values) -> Array:
        return np.array([after[name] - before[name] for name in before]) / self.sd

    def measurement_of(self, values: Values, variables: tuple[str, ...]) -> Measurement:
        return self.measurement(np.array(list(values.values())), variables)

    def standardised(self, values: Values) -> Array:
        """A row for each lane, in standard errors from the means."""
        every = self.chart.subset(self.chart.variables)
        return np.asarray((np.array(list(values.values())).T - every.means) / every.errors)

    def distances(self, z: Array) -> Array:
        white = z @ self.chart.subset(self.chart.variables).whitener.T
        return np.asarray(np.einsum("ij,ij->i", white, white))

    def measurement(self, means: Array, variables: tuple[str, ...]) -> Measurement:
        """These charts use only a subgroup's means, so every reading is its mean."""
        named = dict(zip(self.chart.variables, means.tolist(), strict=True))
        return {"values": {name: [named[name]] * self.chart.n for name in variables}}

    def process(self, shift: Array, rng: np.random.Generator) -> Draw:
        spread = self.root.T * self.sd / math.sqrt(self.chart.n)
        noise = batched(lambda size: rng.normal(size=(size, len(shift))) @ spread)
        centres = (np.array(self.chart.mean), self.chart.mean + shift * self.sd)
        return lambda shifted, variables: self.measurement(
            centres[shifted] + next(noise), variables
        )
