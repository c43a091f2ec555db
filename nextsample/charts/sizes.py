"""A sample of another size, as the one of the design's size that is just as unlikely.

So each size gets limits with the design's own chance of a false alarm. These are the steps that a
chart with `any_size` puts before its own.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from nextsample.charts.diagnosis import Array
from nextsample.charts.maths.range_constants import range_cdf

_TAILS = special.ndtr(-np.linspace(-5, 6, 45))


def _step(name: str, given: Any, charted: Any) -> dict[str, Any]:
    return {"step": "transformation", "of": name, "given": [*given], "charted": [*charted]}


def mean_step(mean: float, error: float, n: int, size: int, shared: float) -> dict[str, Any]:
    """`shared` is the part of a usual mean's variance that more readings do not shrink."""
    own = error * math.sqrt(shared + (1 - shared) * n / size)
    return _step("mean", (mean - own, mean + own), (mean - error, mean + error))


def _sds(n: int) -> Array:
    return np.asarray(np.sqrt(special.chdtri(n - 1, _TAILS) / (n - 1)))


def _ranges(n: int) -> Array:
    widths = np.geomspace(1e-7, 12, 1500)
    scores = special.ndtri(np.clip(range_cdf(widths, n), 1e-300, 1 - 1e-15))
    return np.asarray(np.exp(np.interp(-special.ndtri(_TAILS), scores, np.log(widths))))


def spread_step(name: str, sigma: float, n: int, size: int) -> dict[str, Any]:
    quantiles = _ranges if name == "range" else _sds
    return _step(name, *([0.0, *(sigma * quantiles(each)).tolist()] for each in (size, n)))


def cv_step(cv: float, n: int, size: int) -> dict[str, Any]:
    """By McKay's approximation, which is good up to a CV of a third."""

    def quantiles(n: int) -> Array:
        share = _sds(n) ** 2 * (n - 1) / n * cv**2 / (1 + cv**2)
        return np.asarray(np.sqrt(np.where(share < 0.9, share / (1 - share), np.nan) * n / (n - 1)))

    given, charted = quantiles(size), quantiles(n)
    known = np.isfinite(given + charted)
    return _step("cv", [0.0, *given[known].tolist()], [0.0, *charted[known].tolist()])
