"""Run lengths of the synthetic X̄ chart in closed form, for whole arrays of designs.

A sample conforms with chance A, is nonconforming within the outer limit with chance N, and
P = 1 − A. From a conforming run of j ≤ L, the run length is 1/P + A^(L−j)·N·M/P, where
M = 1/(P − N·A^L) is the zero-state ARL.
"""

from typing import Any

import numpy as np
from scipy import special

from nextsample.charts.diagnosis import Array

NO_OUTER = 40.0
"""An outer limit that no sample passes."""
_TINY = 1e-300


def beyond(k: Any, moved: Any) -> Array:
    """The chance of a mean outside ±k, after it moved by so many standard errors."""
    return np.asarray(special.ndtr(moved - k) + special.ndtr(-moved - k))


def _log_conforming(stray: Array) -> Array:
    return np.asarray(np.log1p(-np.minimum(stray, 1 - 1e-16)))


def zero_state(stray: Array, far: Any, limit: Any) -> Array:
    """`stray` is P, and `far` the part of it beyond the outer limit."""
    return np.asarray(1 / (far - (stray - far) * np.expm1(limit * _log_conforming(stray)) + _TINY))


def steady_state(stray0: Array, far0: Any, stray: Array, far: Any, limit: Any) -> Array:
    """In control, the run is geometric with ratio a = A₀/ρ, cut off at L, where ρ = A₀ + N₀aᴸ."""
    conforming, near = np.maximum(1 - stray0, 1e-16), np.maximum(stray0 - far0, _TINY)
    # Newton's method on t = −ln a, in which eᵗ − 1 = (N₀/A₀)·e^(−Lt) is nearly linear.
    log_odds = np.log(near / conforming)
    t = np.log1p(near / conforming * (limit + 1)) / (limit + 1)
    for _ in range(4):
        grown = np.expm1(t)
        t = t * np.exp((log_odds - np.log(grown) - limit * t) / (t * (1 + 1 / grown + limit)))
    log_a1 = _log_conforming(stray)
    # Σ a^j·A^(L−j) over j < L, led by its larger end so that nothing overflows.
    gap = np.maximum(np.abs(log_a1 + t), 1e-12)
    lead = np.exp(log_a1 + (limit - 1) * np.maximum(log_a1, -t))
    unexpired = -np.expm1(-t) * lead * np.expm1(-limit * gap) / np.expm1(-gap)
    forgiven = unexpired + np.exp(-limit * t)
    fresh = zero_state(stray, far, limit)
    return np.asarray((1 + forgiven * (stray - far) * fresh) / (stray + _TINY))


def arls(k: Any, outer: Any, limit: Any, moved: Any, steady: bool) -> tuple[Array, Array]:
    """ARL₀, zero-state since every false alarm restarts the chart, and the ARL after a shift."""
    stray0, stray = 2 * special.ndtr(-k), beyond(k, moved)
    far0, far = (0.0, 0.0) if outer is None else (2 * special.ndtr(-outer), beyond(outer, moved))
    arl0 = zero_state(stray0, far0, limit)
    if steady:
        return arl0, steady_state(stray0, far0, stray, far, limit)
    return arl0, zero_state(stray, far, limit)
