"""A law for readings that are not normal, fitted by L-moments (Hosking 1990).

Both laws are x = ξ + α(1 − exp(−k·y))/k. With a normal y that is the lognormal of three parameters,
and with a logistic y it has heavier tails. The one with the nearer L-kurtosis is taken. L-moments
are linear in the readings, so one wild reading does not settle the shape.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from nextsample.charts.diagnosis import Array

_SHAPE_ABOVE = (2.0466534, -3.6544371, 1.8396733, -0.20360244)
_SHAPE_BELOW = (1, -2.0182173, 1.2420401, -0.21741801)
_LOGNORMAL_KURTOSIS = (0.12282, 0.77518, 0.12279, -0.13638, 0.11368)


class Law(NamedTuple):
    """Its numbers are arrays where it was fitted to many rows at once."""

    is_logistic: Any
    location: Any
    scale: Any
    shape: Any

    @property
    def name(self) -> str:
        return "log-logistic" if self.is_logistic else "lognormal"

    def quantile(self, share: float) -> Any:
        y = np.where(self.is_logistic, special.logit(share), special.ndtri(share))
        return self.location - self.scale * np.expm1(-self.shape * y) / self.shape

    def below(self, x: Any) -> Any:
        inner = np.maximum(1 - self.shape * (x - self.location) / self.scale, 1e-300)
        y = -np.log(inner) / self.shape
        return special.expit(y) if self.is_logistic else special.ndtr(y)


def fit(readings: Array) -> Law:
    """Along the last axis."""
    count, centre = readings.shape[-1], readings.mean(axis=-1)
    ordered, ranks = np.sort(readings) - centre[..., None], np.arange(count)
    weights = np.cumprod([(ranks - r) / (count - 1 - r) for r in range(3)], axis=0)
    b1, b2, b3 = (ordered @ each / count for each in weights)
    spread = np.maximum(2 * b1, 1e-300)
    skew = np.clip((6 * b2 - 6 * b1) / spread, -0.9, 0.9)
    skew = np.where(np.abs(skew) < 1e-6, 1e-6, skew)
    kurtosis = (20 * b3 - 30 * b2 + 12 * b1) / spread
    is_logistic = 2 * kurtosis > polyval(skew**2, _LOGNORMAL_KURTOSIS) + (1 + 5 * skew**2) / 6
    k = -skew * polyval(skew**2, _SHAPE_ABOVE) / polyval(skew**2, _SHAPE_BELOW)
    k = np.where(is_logistic, -skew, k)
    scale = spread * np.where(is_logistic, np.sinc(k), k * np.exp(-k * k / 2) / special.erf(k / 2))
    mean_of_exp = np.where(is_logistic, 1 / np.sinc(k), np.exp(k * k / 2))
    return Law(is_logistic, centre - scale * (1 - mean_of_exp) / k, scale, k)
