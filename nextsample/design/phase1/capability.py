"""Capability indices with 95% confidence intervals.

Cp and Cpk use the σ within subgroups, Pp and Ppk the overall one. The intervals of Cp and Pp are
χ²; those of Cpk and Ppk are Bissell's (1990) normal approximation. A σ from ranges has fewer
degrees of freedom than there are readings, so its intervals are wider than those that most tools
print.
"""

import math

from scipy import special

from nextsample.charts.diagnosis import Array

USUAL_MINIMUM = 1.33
_PATNAIK = 0.25
"""What the degrees of freedom of a mean range have beyond 1/(2·CV²)."""


def capability(
    readings: Array, sigma: float, freedom: float, lsl: float | None, usl: float | None
) -> dict[str, dict[str, float]]:
    """`freedom` is that of `sigma`, as a study gives it."""
    count, mean = len(readings), float(readings.mean())
    margin = min(math.inf if lsl is None else mean - lsl, math.inf if usl is None else usl - mean)
    within = sigma, min(freedom + _PATNAIK, count - 1)
    indices = {}
    for name, (spread, degrees) in (
        ("cp", within),
        ("pp", (float(readings.std(ddof=1)), count - 1)),
    ):
        if lsl is not None and usl is not None:
            value = (usl - lsl) / (6 * spread)
            low, high = (math.sqrt(special.chdtri(degrees, q) / degrees) for q in (0.975, 0.025))
            indices[name] = {"value": value, "low": value * low, "high": value * high}
        value = margin / (3 * spread)
        error = math.hypot(1 / math.sqrt(9 * count), value / math.sqrt(2 * degrees))
        reach = float(special.ndtri(0.975)) * error
        indices[name + "k"] = {"value": value, "low": value - reach, "high": value + reach}
    return indices
