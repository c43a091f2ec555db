"""The in-control distribution of T², for known and for estimated parameters."""

import math
from dataclasses import dataclass

from scipy import special

_TINY = 1e-280
_LEAST_PROBABILITY = 1e-16


@dataclass(frozen=True)
class T2Law:
    """T² over r variables in subgroups of n, with μ and Σ known or estimated from m subgroups.

    Known, it is χ²(r). Estimated, it is `scale`·F(r, `freedom` − r + 1): the Phase II law.
    """

    r: int
    n: int
    m: int | None

    @property
    def freedom(self) -> int:
        """Degrees of freedom of the estimated covariance."""
        assert self.m is not None
        return self.m - 1 if self.n == 1 else self.m * (self.n - 1)

    @property
    def denominator(self) -> int:
        return self.freedom - self.r + 1

    @property
    def scale(self) -> float:
        assert self.m is not None
        return self.r * (1 + 1 / self.m) * self.freedom / self.denominator

    def limit(self, tail: float) -> float:
        """The T² that is exceeded with probability `tail`."""
        if self.m is None:
            return float(special.chdtri(self.r, tail))
        x = float(special.betaincinv(self.denominator / 2, self.r / 2, tail))
        return self.scale * self.denominator * (1 - x) / (self.r * x)

    def score(self, t2: float) -> float:
        """Q = Φ⁻¹(G(T²)), taken from the upper tail, and finite for every T²."""
        if self.m is None:
            tail = special.chdtrc(self.r, t2)
        else:
            tail = special.fdtrc(self.r, self.denominator, t2 / self.scale)
        if tail < _TINY:
            return -float(special.ndtri_exp(self._log_far_tail(t2)))
        if tail > 0.5:
            return float(special.ndtri(max(1 - tail, _LEAST_PROBABILITY)))
        return -float(special.ndtri(tail))

    def _log_far_tail(self, t2: float) -> float:
        """The leading term of the incomplete gamma or beta function, where that underflows."""
        b = self.r / 2
        if self.m is None:
            x = t2 / 2
            return (b - 1) * math.log(x) - x - math.lgamma(b) - math.log1p(-(b - 1) / x)
        a = self.denominator / 2
        odds = b * t2 / self.scale / a
        log_x, log_rest = -math.log1p(odds), -math.log1p(1 / odds)
        return a * log_x + (b - 1) * log_rest - math.log(a) - float(special.betaln(a, b))
