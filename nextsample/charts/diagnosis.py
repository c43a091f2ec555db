"""Which variable caused a T² signal (Lee 2018; Mason, Tracy & Young).

Each variable is held against three intervals: simultaneous (S), marginal (M) and Bonferroni (B).
All three miss a broken correlation, so each variable also gets its conditional term: T² minus T²
without it, which is (Pz)ⱼ²/Pⱼⱼ for standardised deviations z and inverse correlation matrix P.
"""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from nextsample.charts.base import Signal
from nextsample.charts.maths.t2_distribution import T2Law
from nextsample.charts.wording import figure, listed

Interval = Literal["S", "M", "B"]
Array = NDArray[np.float64]


def half_widths(law: T2Law, alpha: float) -> dict[Interval, float]:
    """The half-width of each interval, in standard errors of a subgroup mean."""
    alone = T2Law(1, law.n, law.m)  # one variable's T² is its squared t or z
    return {
        "S": math.sqrt(law.limit(alpha)),
        "M": math.sqrt(alone.limit(alpha)),
        "B": math.sqrt(alone.limit(alpha / law.r)),
    }


def diagnose(
    variables: Sequence[str],
    values: Array,
    means: Array,
    errors: Array,
    precision: Array,
    widths: dict[Interval, float],
    interval: Interval = "M",
    usual: str = "usual",
    measure: str = "",
) -> Signal:
    """Explain a signal, given the standard errors and the inverse correlation matrix.

    `usual` and `measure` are the sentence's words before a mean and before a value.
    """
    z = np.clip((values - means) / errors, -1e100, 1e100)
    unexplained = precision @ z
    conditional = unexplained**2 / np.diag(precision)
    size = np.abs(z)
    alone = size > widths[interval] if len(z) > 1 else np.array([True])

    # A variable far out comes first: beside a collinear neighbour its conditional term can be
    # tiny, or be matched by the neighbour's.
    far = size > widths["B"]
    order = np.lexsort((-np.where(far, size, z**2 + conditional), ~far))
    suspects = [j for j in order if alone[j] or conditional[j] > widths["B"] ** 2]

    if suspects and alone[suspects[0]]:
        first, *others = (j for j in suspects if alone[j])
        finding = f"{variables[first]} is too {'high' if z[first] > 0 else 'low'}"
        figures = (
            f"{measure}{figure(values[first], errors[first])} against the {usual} "
            f"{figure(means[first], errors[first])}"
        )
        cause, also = "variable", _also([variables[j] for j in others])
    else:
        first = suspects[0] if suspects else order[0]
        partner = next(j for j in np.argsort(-conditional) if j != first)
        suspects = [first, partner, *(j for j in suspects if j not in (first, partner))]
        name, other = variables[first], variables[partner]
        finding = (
            f"{name} is within its own limits, but the relation between {name} and {other} "
            f"changed: {name} is {'higher' if unexplained[first] > 0 else 'lower'} than "
            f"{f'{other} predicts' if len(z) == 2 else 'the other variables predict'}"
        )
        cause, figures, also = "relation", "", ""

    terms: dict[str, Any] = {
        name: {
            "value": float(values[j]),
            "z": float(z[j]),
            "conditional": float(conditional[j]),
            "intervals": {
                key: [float(means[j] - width * errors[j]), float(means[j] + width * errors[j])]
                for key, width in widths.items()
            },
            "outside": [key for key, width in widths.items() if size[j] > width],
        }
        for j, name in enumerate(variables)
    }
    names = [variables[j] for j in suspects]
    diagnosis = {"suspects": names, "cause": cause, "variables": terms}
    return Signal(finding, figures, diagnosis, advice=also, about=variables[first])


def _also(names: list[str]) -> str:
    if not names:
        return ""
    shown = names if len(names) <= 3 else [*names[:2], f"{len(names) - 2} more"]
    return f"; also check {listed(shown)}"
