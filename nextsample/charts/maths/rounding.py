"""Limits that are the numbers a person would work out."""

import math
from fractions import Fraction


def limit_at(centre: float, k: float, sigma: float, n: int) -> float:
    """centre + kσ/√n, from the decimals as they were written.

    Gauges read in steps, so points do land on limits. In floating point 3 × 0.3 is below 0.9, and
    a reading of 0.9 would signal.
    """
    reach = Fraction(str(k)) * Fraction(str(sigma)) / Fraction(math.sqrt(n))
    return float(Fraction(str(centre)) + reach)


def reproducible(value: float) -> float:
    """Without the last digits, which vary between numerical libraries and would change a hash."""
    return float(f"{value:.10g}")
