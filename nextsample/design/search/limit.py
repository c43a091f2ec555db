"""The limit that gives a wanted run length."""

import math
from collections.abc import Callable


def solve_limit(
    run_length: Callable[[float], float], target: float, guess: float, low: float, high: float
) -> float:
    """Where an increasing run length meets the target, or else the nearer end of the range.

    A log run length is nearly linear in its limit, so secants from a fair guess need about four
    evaluations where a bracketing method needs ten. Bisection takes over if they stray.
    """
    below, above = -math.inf, math.inf
    x, before = min(max(guess, low), high), None
    for _ in range(80):
        miss = math.log(run_length(x) / target)
        if abs(miss) < 1e-7 or x == (low if miss > 0 else high):
            break
        below, above = (below, x) if miss > 0 else (x, above)
        if above - below < 1e-9 * x:
            return above
        if before is None:
            following = x * (0.98 if miss > 0 else 1.02)
        elif (slope := (miss - before[1]) / (x - before[0])) > 0:
            following = min(max(x - miss / slope, x / 4), 2 * x)
        else:
            following = x / 2 if miss > 0 else 2 * x
        if not below < following < above:
            following = (below + above) / 2
        before, x = (x, miss), min(max(following, low), high)
    return x


def tidy(value: float) -> float:
    """Seven significant digits, which no run length can tell from more."""
    return float(f"{value:.7g}")
