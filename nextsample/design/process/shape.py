"""Skew and tails: the chance of each law on a grid.

Most are Tukey's g-and-h laws, those of (exp(gz) − 1)/g · exp(hz²/2) for a normal z: normal at
g = h = 0, lognormal at h = 0, and close to Student's at g = 0. The others are ((1 + gz/3)³ − 1)/g,
which are close to gamma laws, and z + a·tanh(b(z − c)), which are flat or have two humps.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from nextsample.charts.diagnosis import Array
from nextsample.charts.maths.curve import Curve
from nextsample.design.process.base import Draws, chance

_SKEWS = np.array([0.07, 0.15, 0.23, 0.32, 0.45, 0.6, 0.8, 1.05])
_HUMPS = ((6, 0.9), (1, 2), (1.5, 5), (3, 6), (6, 10))
_LAWS = np.array(
    [
        (g, h, 0, 0, 0, 0)
        for h in (0, 0.02, 0.045, 0.08, 0.13, 0.2, 0.3)
        for g in (1e-9, *_SKEWS, *-_SKEWS)
    ]
    + [(g, 0, 1, 0, 0, 0) for g in (*_SKEWS, *-_SKEWS)]
    + [(1e-9, 0, 0, a, b, c) for a, b in _HUMPS for c in (0, -0.2, 0.2, -0.5, 0.5, -0.9, 0.9)]
)
_G, _H, _CUBED, _APART, *_ = _LAWS.T
_Z = np.linspace(-6, 6, 241)
_MASS = np.exp(-(_Z**2) / 2) / np.exp(-(_Z**2) / 2).sum()
_FEWEST, _MOST = 15, 1000


def _bent(z: Array, laws: Array) -> Array:
    g, h, cubed, a, b, c = laws
    gz = g * z
    skewed = np.where(cubed, gz * (1 + gz / 3 + gz * gz / 27), np.expm1(gz))
    return np.asarray(skewed / g * np.exp(h * z * z / 2) + a * np.tanh(b * (z - c)))


_TABLE = _bent(_Z, _LAWS.T[..., None])
_SLOPES = np.gradient(_TABLE, _Z, axis=1)


class Suspicion(NamedTuple):
    """What is thought of the shape before the values themselves are seen."""

    chance: float
    """That it is not normal."""
    skewness: float | None = None
    kurtosis: float = 0.0

    @property
    def prior(self) -> Array:
        def around(g: float, g_width: float, h: float, h_width: float) -> Array:
            weights = np.exp(-(((_G - g) / g_width) ** 2) / 2 - np.abs(_H - h) / h_width)
            weights *= 1 + 2 * _CUBED  # pure skew is common, and has few points of the grid
            weights[(np.abs(_G) > 0.1) & (h + 0.01 < _H)] /= 2  # one cause is likelier than two
            weights[_APART > 0], weights[0] = 0.002 * weights.sum(), 0
            return np.asarray(weights / weights.sum())

        broad = around(0, 0.7, 0, 0.25)
        if self.skewness is None:
            return broad
        g, h = np.clip(self.skewness / 3, -1, 1), (self.kurtosis - 1.8 * self.skewness**2) / 12
        return 0.1 * broad + 0.9 * around(g, 0.06 + abs(g) / 4, np.clip(h, 0, 0.3), 0.025)


LONG_TAILED = Suspicion(0.97, 0.7, 1.8)
"""Of the normal scores of a sum of squares, where the readings are skewed or heavy-tailed."""


def _untied(values: Array) -> Array:
    """In order, with equal values spread over the step of the gauge that made them equal."""
    levels, counts = np.unique(values, return_counts=True)
    gaps = np.diff(levels)
    widths = np.minimum(np.r_[gaps[:1], gaps], np.r_[gaps, gaps[-1:]])
    places = np.arange(len(values)) - np.repeat(np.cumsum(counts) - counts, counts)
    shares = (places + 0.5) / np.repeat(counts, counts) - 0.5
    return np.asarray(np.repeat(levels, counts) + np.repeat(widths, counts) * shares)


class Shape:
    """Of values with a mean of 0 and a standard deviation of 1.

    Of the `ignored` lowest share, only the number counts.
    """

    def __init__(self, values: Array, suspicion: Suspicion, ignored: float = 0) -> None:
        self._values, self._ignored, self.evidence = values, ignored, 0.0
        self._centres, self._scales = np.zeros(len(_G)), np.ones(len(_G))
        self._weights, self.chance = suspicion.prior, 0.0
        if len(values) < _FEWEST or np.ptp(values) == 0:
            return
        ordered = _untied(values)
        if len(values) > _MOST:
            ordered = np.quantile(ordered, (np.arange(_MOST) + 0.5) / _MOST)
        share = (np.arange(len(ordered)) + 0.625) / (len(ordered) + 0.25)
        low = int(ignored * len(ordered))
        ordered, share = ordered[low:], share[low:]
        z, fits = special.ndtri(share), np.zeros(len(_G))
        for i, (table, slopes) in enumerate(zip(_TABLE, _SLOPES, strict=True)):
            # A line through the quantile plot, with each point weighted by its precision.
            expected = np.interp(z, _Z, table)
            weights = np.exp(-z * z) / (share * (1 - share)) / np.interp(z, _Z, slopes) ** 2
            x, y = (v - weights @ v / weights.sum() for v in (expected, ordered))
            scale = self._scales[i] = (weights * x) @ y / ((weights * x) @ x)
            centre = self._centres[i] = (ordered - y - scale * (expected - x))[0]
            scores = np.interp((ordered - centre) / scale, table, _Z)
            fits[i] = -(scores**2 / 2 + np.log(scale * np.interp(scores, _Z, slopes))).sum()
            fits[i] += low * special.log_ndtr(scores[0])
        # Spreading ties adds variance that the values do not have.
        self._scales *= values.std() / _untied(values).std()
        support = fits - fits[0] + np.log(np.maximum(suspicion.prior, 1e-300))
        self.evidence = float(special.logsumexp(support))
        self.chance = chance(suspicion.chance, self.evidence)
        """That the values are not normal."""
        self._weights = special.softmax(support)

    def draw(self, draws: Draws, allowed: bool) -> tuple[Callable[[Array], Array], Any]:
        """From a normal score for each lane to a value of its process; and which are not normal.

        Those carry the errors of their centre and scale as errors of the score, since a short tail
        is known much better than a long one.
        """
        weights = self._weights * self.chance * allowed
        weights[0] = 1 - self.chance * allowed
        at, count = draws.choose(weights), len(self._values)
        errors = draws.normal(2) / np.sqrt([count, 2 * count])
        lanes = np.flatnonzero(draws.by_lane(at))
        laws = draws.by_lane(_LAWS[at])[lanes].T.copy()
        centre, scale = (draws.by_lane(x[at])[lanes] for x in (self._centres, self._scales))
        moved, stretched = draws.by_lane(errors)[lanes].T

        def shaped(z: Array) -> Array:
            values = z.copy()
            values[lanes] = centre + scale * _bent(moved + (1 + stretched) * z[lanes], laws)
            return values

        return shaped, at > 0

    @cached_property
    def quantiles(self) -> Curve:
        """From a normal score to a value, over every shape, centre and scale that may be true."""
        draws = Draws(200, len(_Z))
        values = self.draw(draws, True)[0](np.tile(_Z, draws.processes))
        mass = np.tile(_MASS, draws.processes)
        order = values.argsort()
        below = (np.cumsum(mass[order]) - mass[order] / 2) / mass.sum()
        z = np.arange(-10, 11) / 2
        curve = Curve(z, np.interp(special.ndtr(z), below, values[order]))
        if self._ignored:
            return curve
        # A sum would add up any bias that the fit leaves in the scores.
        return Curve(z - curve.inverse(self._values).mean(), curve.ys)
