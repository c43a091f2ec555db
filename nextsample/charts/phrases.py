"""Numbers and names as they stand in an operator's sentence."""

import math
from collections.abc import Sequence


def figure(value: float, noise: float) -> str:
    """A value with as many decimals as its noise makes meaningful."""
    decimals = max(0, 1 - math.floor(math.log10(noise))) if noise > 0 else 0
    return f"{value:.{decimals}f}" if decimals <= 9 and abs(value) < 1e12 else f"{value:.6g}"


def listed(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
