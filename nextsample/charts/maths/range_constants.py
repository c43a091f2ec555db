"""The range and the standard deviation of n normal readings whose σ is 1."""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from nextsample.charts.diagnosis import Array


def range_cdf(width: ArrayLike, n: int) -> Array:
    """n ∫ φ(x) (Φ(x + w) − Φ(x))ⁿ⁻¹ dx. The trapezoid rule converges geometrically here."""
    x, step = np.linspace(-9, 9, 181, retstep=True)
    inside = special.ndtr(np.add.outer(width, x)) - special.ndtr(x)
    return np.asarray(n * step / math.sqrt(2 * math.pi) * inside ** (n - 1) @ np.exp(-x * x / 2))


@cache
def range_moments(n: int) -> tuple[float, float]:
    """d₂ and d₃. d₂ has the three decimals of the printed tables, so limits match other tools'."""
    nodes, weights = np.polynomial.legendre.leggauss(80)
    width = 7 * (nodes + 1)
    beyond = 7 * weights * (1 - range_cdf(width, n))
    mean = float(beyond.sum())
    return round(mean, 3), math.sqrt(2 * beyond @ width - mean**2)


def sd_moments(n: int) -> tuple[float, float]:
    """c₄ and √(1 − c₄²)."""
    c4 = math.sqrt(2 / (n - 1)) * float(special.poch((n - 1) / 2, 0.5))
    return c4, math.sqrt(max(0.0, 1 - c4 * c4))
