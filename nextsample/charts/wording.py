"""Numbers and names as they stand in an operator's sentence."""

import math
from collections.abc import Sequence


def figure(value: float, noise: float) -> str:
    """A value with as many decimals as its noise makes meaningful."""
    decimals = max(0, 1 - math.floor(math.log10(noise))) if noise > 0 else 0
    return f"{value:z.{decimals}f}" if decimals <= 9 and abs(value) < 1e12 else f"{value:.6g}"


def resolving(noise: float, value: float, limit: float) -> float:
    """The noise for `figure`, made finer where a value would read the same as its limit."""
    for finer in (noise, noise / 10, noise / 100, noise / 1000):
        if figure(value, finer) != figure(limit, finer):
            return finer
    return noise


def rounded(value: float, digits: int = 3) -> str:
    """So many significant digits, with no exponent for a value of everyday size."""
    return f"{float(f'{value:.{digits}g}'):.12g}"


def percent(share: float) -> str:
    return f"{rounded(100 * share)}%"


def listed(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def first_few(names: Sequence[str], most: int = 10) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if names[most:] else "")
