"""Capability indices with 95% confidence intervals.

Cp and Cpk use the σ within subgroups, Pp and Ppk the overall one. The intervals of Cp and Pp are
χ²; those of Cpk and Ppk are Bissell's (1990) normal approximation.
"""

import math

from scipy import special

from nextsample.charts.diagnosis import Array


def capability(
    readings: Array, sigma: float, lsl: float | None, usl: float | None
) -> dict[str, dict[str, float]]:
    count, mean = len(readings), float(readings.mean())
    freedom = count - 1
    margin = min(math.inf if lsl is None else mean - lsl, math.inf if usl is None else usl - mean)
    indices = {}
    for name, spread in (("cp", sigma), ("pp", float(readings.std(ddof=1)))):
        if lsl is not None and usl is not None:
            value = (usl - lsl) / (6 * spread)
            low, high = (math.sqrt(special.chdtri(freedom, q) / freedom) for q in (0.975, 0.025))
            indices[name] = {"value": value, "low": value * low, "high": value * high}
        value = margin / (3 * spread)
        error = math.hypot(1 / math.sqrt(9 * count), value / math.sqrt(2 * freedom))
        reach = float(special.ndtri(0.975)) * error
        indices[name + "k"] = {"value": value, "low": value - reach, "high": value + reach}
    return indices
