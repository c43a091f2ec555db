"""The law of a count of defects or of defective items."""

import bisect
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from nextsample.charts.diagnosis import Array

_LARGEST_MEAN = 1e12
_MOST_SUMMED = 3000


def _beta_shapes(mean: Any, items: Any, dispersion: Any) -> tuple[Any, Any]:
    """Of the share defective that gives a beta-binomial count this dispersion."""
    total = np.maximum((items - dispersion) / (dispersion - 1), 0.01)
    return total * mean / items, total * (1 - mean / items)


@dataclass(frozen=True)
class CountLaw:
    """Binomial among `items`, else Poisson. With Laney's `sigma_z`, a rounded beta or gamma.

    With `dispersion`, beta-binomial or negative binomial, of that many times the variance.
    """

    mean: Any
    items: int | None = None
    sigma_z: float | None = None
    dispersion: float | None = None

    def times(self, ratio: Any) -> "CountLaw":
        top = _LARGEST_MEAN if self.items is None else self.items * (1 - 1e-12)
        return replace(self, mean=np.minimum(self.mean * ratio, top))

    @property
    def sd(self) -> float:
        variance = self.mean * (1 - self.mean / self.items if self.items else 1)
        return (self.sigma_z or 1) * math.sqrt(variance * (self.dispersion or 1))

    def _shapes(self, items: int, sigma_z: float) -> tuple[Any, Any]:
        total = max(items / sigma_z**2 - 1, 0.01)
        return total * self.mean / items, total * (1 - self.mean / items)

    def above(self, count: Any) -> Array:
        """P(X > count)."""
        items = self.items
        c = np.clip(count, 0, items - 1 if items else None)
        if items and self.dispersion and np.max(c) < _MOST_SUMMED:
            every = np.arange(np.max(c) + 1)
            mass = np.exp(self.log_chances(every, self.mean, items, self.dispersion))
            chance = np.maximum(1 - mass.cumsum(axis=-1), 0)[..., np.asarray(c, dtype=int)]
        elif items and (sigma_z := self.sigma_z or math.sqrt(self.dispersion or 0)):
            chance = special.betaincc(*self._shapes(items, sigma_z), (c + 0.5) / items)
        elif self.dispersion:
            excess = self.dispersion - 1
            chance = special.betainc(c + 1, self.mean / excess, excess / self.dispersion)
        elif items:
            chance = special.betainc(c + 1, items - c, self.mean / items)
        elif self.sigma_z:
            chance = special.gammaincc(self.mean / self.sigma_z**2, (c + 0.5) / self.sigma_z**2)
        else:
            chance = special.gammainc(c + 1, self.mean)
        return np.asarray(np.where(c == count, chance, np.less(count, 0)))

    @staticmethod
    def log_chances(counts: Array, mean: Any, items: Any, dispersion: Any) -> Array:
        """ln P(X = count). A dispersion of 1 is taken for one just above."""
        dispersion = np.maximum(dispersion, 1 + 1e-6 * np.maximum(1, 1e-3 * mean))
        if items is None:
            shape = mean / (dispersion - 1)
            ways = -special.betaln(counts + 1, shape) - np.log(counts + shape)
            return np.asarray(
                ways + counts * np.log1p(-1 / dispersion) - shape * np.log(dispersion)
            )
        a, b = _beta_shapes(mean, items, dispersion)
        ways = -special.betaln(counts + 1, items - counts + 1) - np.log(items + 1)
        return np.asarray(
            ways + special.betaln(counts + a, items - counts + b) - special.betaln(a, b)
        )

    def least(self, tail: float) -> int:
        """The least count that is exceeded with a chance of at most `tail`."""
        top = self.items or int(
            self.mean + 50 * (self.sd + (self.dispersion or (self.sigma_z or 1) ** 2))
        )
        return bisect.bisect_left(range(top), True, key=lambda c: bool(self.above(c) <= tail))

    def draw(self, rng: np.random.Generator, size: int) -> Any:
        if self.items and self.dispersion:
            shapes = _beta_shapes(self.mean, self.items, self.dispersion)
            return rng.binomial(self.items, rng.beta(*shapes, size))
        if self.dispersion:
            excess = self.dispersion - 1
            return rng.poisson(rng.gamma(self.mean / excess, excess, size))
        if self.items and self.sigma_z:
            return np.rint(self.items * rng.beta(*self._shapes(self.items, self.sigma_z), size))
        if self.sigma_z:
            return np.rint(rng.gamma(self.mean / self.sigma_z**2, self.sigma_z**2, size))
        if self.items:
            return rng.binomial(self.items, self.mean / self.items, size)
        return rng.poisson(self.mean, size)
