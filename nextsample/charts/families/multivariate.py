"""The parameters that multivariate charts share, and distances from their mean."""

from functools import cached_property, partial
from operator import mul
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from nextsample.charts.base import Chart, State, Watched
from nextsample.charts.diagnosis import Array
from nextsample.charts.parameters import Real, Size
from nextsample.charts.samples import Vector
from nextsample.charts.steps.base import Values
from nextsample.charts.wording import figure, listed

MOST_VARIABLES = 500
_SINGULAR = 1e-12
_CACHED_SUBSETS = 64
_HUGE = 1e100


class Subset:
    """μ and Σ cut down to some variables before inverting, and standardised for conditioning."""

    __slots__ = ("errors", "means", "precision", "whitener")

    def __init__(self, means: Array, covariance: Array, n: int) -> None:
        sd = np.sqrt(np.diag(covariance))
        self.means = means
        self.errors = sd / np.sqrt(n)
        self.whitener = np.linalg.inv(np.linalg.cholesky(covariance / np.outer(sd, sd)))
        self.precision = self.whitener.T @ self.whitener

    def t2(self, z: Array) -> float:
        """The squared Mahalanobis length of standardised deviations. Always finite."""
        white: list[float] = self.whitener.dot(z).tolist()
        # Python's floats overflow without the warning that NumPy's give.
        squares: float = sum(map(mul, white, white))
        return min(squares, _HUGE * _HUGE)


class Multivariate(Chart[State, Vector]):
    variables: Annotated[
        tuple[Annotated[str, Field(min_length=1, max_length=200)], ...],
        Field(min_length=1, max_length=MOST_VARIABLES),
    ]
    mean: tuple[Real, ...]
    covariance: tuple[tuple[Real, ...], ...]
    n: Size

    @model_validator(mode="after")
    def _is_a_covariance(self) -> Self:
        p = len(self.variables)
        if len(set(self.variables)) < p:
            raise ValueError("variables holds a name twice: give each its own")
        if len(self.mean) != p:
            raise ValueError(f"mean has {len(self.mean)} numbers: give one per variable, {p}")
        if len(self.covariance) != p or any(len(row) != p for row in self.covariance):
            raise ValueError(f"covariance must be {p} rows of {p} numbers, one per variable")
        matrix = np.array(self.covariance)
        for name, variance in zip(self.variables, np.diag(matrix), strict=True):
            if variance < 1 / _HUGE:
                raise ValueError(
                    f"covariance is not positive definite: give {name} a variance above zero"
                )
        sd = np.sqrt(np.diag(matrix))
        correlation = matrix / np.outer(sd, sd)
        if not np.abs(correlation - correlation.T).max() <= 1e-6:
            raise ValueError("covariance is not symmetric: row i, column j must equal j, i")
        values, vectors = np.linalg.eigh(correlation)
        if values[0] < _SINGULAR:
            weights = np.abs(vectors[:, 0])
            tied = [self.variables[j] for j in np.flatnonzero(weights > 0.1 * weights.max())]
            raise ValueError(
                f"covariance is not positive definite: correct the entries of {listed(tied)}, or "
                "leave out one of them if it follows from the others"
            )
        return self

    @cached_property
    def watched(self) -> dict[str, Watched]:
        errors = self.subset(self.variables).errors.tolist()
        return {
            name: Watched(mean, partial(figure, noise=error))
            for name, mean, error in zip(self.variables, self.mean, errors, strict=True)
        }

    def values_of(self, sample: Vector) -> Values:
        return dict(zip(*sample, strict=True))

    def with_values(self, sample: Vector, values: Values) -> Vector:
        return Vector(sample.variables, list(values.values()))

    def whiten(self, values: Values) -> tuple[Values, Any]:
        subset = self.subset(tuple(values))
        z = np.clip(
            (np.array(list(values.values())).T - subset.means) / subset.errors, -_HUGE, _HUGE
        )
        usual = dict(zip(values, subset.means, strict=True))
        return usual, ((z @ subset.whitener.T) ** 2).sum(axis=-1)

    @cached_property
    def _subsets(self) -> dict[tuple[str, ...], Subset]:
        return {}

    def subset(self, variables: tuple[str, ...]) -> Subset:
        found = self._subsets.get(variables)
        if found is None:
            if len(self._subsets) >= _CACHED_SUBSETS:
                self._subsets.clear()
            at = [self.variables.index(name) for name in variables]
            covariance = np.array([[self.covariance[i][j] for j in at] for i in at])
            found = Subset(np.array(self.mean)[at], covariance, self.n)
            self._subsets[variables] = found
        return found
