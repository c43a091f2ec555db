"""Measured values as a history shows them: a mean, a spread, or the means of several variables.

Everything is in normal scores under the textbook's estimates, so that the textbook is true where
the scores are independent, normal and of unit variance. Each of those is weighed against its
opposite. Several variables are whitened first, and their tails are those of T².
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from nextsample.charts.diagnosis import Array
from nextsample.charts.maths.curve import Curve
from nextsample.charts.maths.t2_distribution import T2Law
from nextsample.charts.steps.base import Values
from nextsample.charts.steps.transformation import stretch
from nextsample.design.process.base import Draws, Law, Source, Trait, chance, in_some
from nextsample.design.process.dependence import USUALLY_DEPENDENT, Dependence
from nextsample.design.process.shape import LONG_TAILED, Shape, Suspicion

DRIFTS, DEPENDS = 0.2, 0.95
"""The chances from which a history is said to drift, and to be dependent."""
_BLOCKS, _MOST_SHAPES = 10, 8


def root_of(covariance: Array, power: float = 0.5) -> Array:
    """The symmetric root, whose components stay nearest to the variables."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.maximum(values, 1e-14 * values[-1]) ** power @ vectors.T)


def _unlike_one(sd: Any, error: float) -> Any:
    """The evidence that standard deviations are not 1, given the error of their logarithms.

    Most faults add a little variance, and few take any away.
    """

    def support(centre: float, width: float) -> Array:
        variance = width**2 + error**2
        return np.asarray(-((np.log(sd) - centre) ** 2 / variance + math.log(variance)) / 2)

    return np.logaddexp(support(0.25, 0.13) - 0.4, support(0.4, 0.8) - 1.1) - support(0, 0)


class Distances:
    """The normal scores of T², for each block of a series by estimates from the others."""

    def __init__(self, series: Array) -> None:
        count, p = series.shape
        exact: list[float] = []
        scores: list[float] = []
        for block in np.array_split(np.arange(count), _BLOCKS):
            others = np.delete(series, block, axis=0)
            white = (series[block] - others.mean(axis=0)) @ root_of(np.cov(others.T), -0.5)
            t2, law = (white**2).sum(axis=1), T2Law(p, 1, len(others))
            exact += map(law.score, t2)
            # The exact law would take part of a heavy tail for the error of the estimates.
            scores += map(T2Law(p, 1, None).score, t2 * p / law.scale)
        self._count, self.mean, self.sd = count, np.mean(scores), np.std(scores, ddof=1)
        wider = _unlike_one(np.std(exact, ddof=1), 1 / math.sqrt(2 * count))
        # Dependence that no recursion explains makes every held-out block lie further out.
        further = ((np.mean(exact) * count) ** 2 / (count + 10) - math.log(1 + count / 10)) / 2
        standard = (np.array(scores) - self.mean) / self.sd
        self.shape = Shape(standard, LONG_TAILED, ignored=0.4)
        together = np.logaddexp(0, np.array([wider, further, self.shape.evidence])) - math.log(2)
        # Skew shows sooner in the variables themselves than in their T².
        columns = (series / series.std(axis=0, ddof=1)).T[:_MOST_SHAPES]
        alone = in_some(np.array([Shape(x - x.mean(), Suspicion(0.5)).evidence for x in columns]))
        self.chance = chance(0.35, np.logaddexp(together.sum(), alone) - math.log(2))
        """That T² does not follow its law."""

    def draw(self, draws: Draws, allowed: bool) -> Callable[[Array], Array]:
        irregular = draws.by_lane(draws.uniform()[:, 0] < self.chance * allowed)
        shaped, bent = self.shape.draw(draws, True)
        error = ~bent * draws.normal()[:, 0] / math.sqrt(2 * self._count)
        sd = draws.by_lane(self.sd * np.exp(error))
        return lambda z: np.where(irregular, self.mean + sd * shaped(z), z)

    @property
    def quantiles(self) -> Curve:
        curve = self.shape.quantiles
        return Curve(curve.xs, self.mean + self.sd * curve.ys)


@dataclass
class Measured:
    law: Law
    scores: Array
    """A row for each sample, and a column for each of the law's values."""
    waits: Array
    freedom: float | None
    """Of the textbook's scale. None where it comes from these same values."""
    suspicion: Suspicion
    trait: Trait = Trait.LEVEL
    """The one that a scale other than the textbook's is."""
    ties: float = 0.0
    """The chance that a coarse gauge makes the value 0."""
    residuals: bool = False
    """Whether the values are what a prediction has left."""
    averaged: bool = False
    """Whether they are means of readings that follow each other."""

    def __post_init__(self) -> None:
        count, p = self.scores.shape
        self.mean = self.scores.mean(axis=0)
        self.covariance = np.atleast_2d(np.cov(self.scores.T))
        spectrum = np.linalg.eigvalsh(self.covariance)
        self.is_telling = count >= max(8, 2 * p + 4) and spectrum[0] > 1e-11 * max(1, spectrum[-1])
        """Whether the history can show more than the textbook's estimates."""
        if self.is_telling:
            white = (self.scores - self.mean) @ root_of(self.covariance, -0.5)
        else:
            self.covariance, white = self.law.correlation, np.zeros((2, p))
        prior = (
            0.7
            if self.residuals or self.averaged
            else USUALLY_DEPENDENT / (1 + 2 * (self.trait is Trait.SPREAD))
        )
        self.dependence = Dependence(white, self.waits[: len(white)], prior, self.averaged)
        if not self.is_telling:
            self.dependence.forget(count)

    @cached_property
    def rescaled(self) -> float:
        """The chance that the values' own scale is the true one, and not the textbook's."""
        if self.freedom is None or not self.is_telling:
            return float(self.is_telling)
        error = math.sqrt((1 / (len(self.scores) - 1) + 1 / self.freedom) / 2)
        sds = np.sqrt(np.diag(self.covariance))
        evidence = in_some(_unlike_one(sds, error))
        if (p := len(sds)) > 1:  # lots may differ along what varies least within them
            overall = np.trace(np.linalg.solve(self.law.correlation, self.covariance)) / p
            together = _unlike_one(np.sqrt(overall), error / math.sqrt(p))
            evidence = float(np.logaddexp(evidence, together)) - math.log(2)
        bent = self.trait is Trait.SPREAD and self.suspicion.chance > 0.5
        return chance(0.95 if bent else 0.3, evidence)

    @cached_property
    def _innovations(self) -> Array:
        return self.dependence.innovations

    @cached_property
    def shape(self) -> Shape:
        suspicion = self.suspicion
        if self.trait is Trait.SPREAD:
            suspicion = suspicion._replace(chance=max(suspicion.chance, 0.05 + 0.5 * self.rescaled))
        return Shape(self._innovations[:, 0], suspicion)

    @cached_property
    def distances(self) -> Distances | None:
        count, p = self.scores.shape
        return Distances(self._innovations) if p > 1 and self.is_telling and count >= 20 else None

    @cached_property
    def by_variable(self) -> Dependence:
        """Of the values themselves, where `dependence` is of their whitened components."""
        if len(self.mean) == 1 or not self.is_telling:
            return self.dependence
        return Dependence((self.scores - self.mean) / self.sds, self.waits)

    @property
    def sds(self) -> Array:
        return np.sqrt(np.diag(self.covariance))

    def _named(self, flags: Any) -> list[str]:
        return [name for name, flag in zip(self.law.curves, flags, strict=True) if flag]

    @property
    def drifting(self) -> list[str]:
        # Among many variables, one may look so by chance.
        return self._named(self.by_variable.drift > min(DRIFTS * len(self.mean) ** 0.6, 0.6))

    @property
    def dependent(self) -> list[str]:
        return self._named(self.by_variable.chances > DEPENDS)

    def _noise(self, draws: Draws, traits: Trait) -> tuple[Callable[[Array], Array], Any]:
        """From normal noise to that of each process; and those whose noise holds their errors."""
        p, none = len(self.mean), np.zeros(draws.processes, dtype=bool)
        if p == 1:
            trait = Trait.SPREAD if self.trait is Trait.SPREAD else Trait.SHAPE
            shaped, bent = self.shape.draw(draws, trait in traits)
            return lambda z: shaped(z[:, 0])[:, None], bent
        if self.distances is None:
            return lambda z: z, none
        curve = self.distances.draw(draws, Trait.SHAPE in traits)
        return lambda z: z * stretch(np.einsum("ij,ij->i", z, z), p, curve)[:, None], none

    def source(self, draws: Draws, traits: Trait) -> Source:
        count, p = self.scores.shape
        points = self.dependence.draw(draws, Trait.DEPENDENCE in traits)
        noise, bent = self._noise(draws, traits)
        own = (draws.uniform()[:, 0] < self.rescaled) | points.any(axis=1) | bent
        own &= self.trait in traits or (self.freedom is None and Trait.DEPENDENCE in traits)
        freedom = np.where(own, count - 1, min(self.freedom or count - 1, 1e9)).clip(min=p)
        errors = _inverse_wishart_roots(draws, np.where(bent, 1e9, freedom), p)
        if p > 1 and self.dependence.chosen.any():
            errors = errors @ root_of(np.atleast_2d(np.corrcoef(self._innovations.T)))
        roots = np.where(
            own[:, None, None], root_of(self.covariance), root_of(self.law.correlation)
        )
        mean = draws.by_lane(own[:, None] * self.mean)
        follow = self.dependence.follower(draws, points, centred=bent)
        tied = special.ndtri(self.ties * (Trait.TIES in traits))

        def times(rows: Array, matrices: Array) -> Array:
            product = np.multiply if p == 1 else np.matmul
            return np.asarray(product(rows.reshape(draws.processes, -1, p), matrices)).reshape(
                -1, p
            )

        def following(waits: Array | float) -> Values:
            z = draws.rng.standard_normal((draws.total, p))
            values = self.law.values(mean + times(follow(times(noise(z), errors), waits), roots))
            if self.trait is Trait.SPREAD:
                return {name: np.maximum(x, 0) * (z[:, 0] > tied) for name, x in values.items()}
            return values

        return following


def _inverse_wishart_roots(draws: Draws, freedom: Array, p: int) -> Array:
    """For each process, what an estimated covariance's root is off by (Bartlett)."""
    diagonal = np.sqrt(special.chdtri(freedom[:, None] - np.arange(p), draws.uniform(p)))
    lower = np.tril(draws.rng.normal(size=(draws.processes, p, p)), -1)
    return np.asarray(
        np.linalg.inv(lower + diagonal[:, :, None] * np.eye(p)) * np.sqrt(freedom)[:, None, None]
    )
