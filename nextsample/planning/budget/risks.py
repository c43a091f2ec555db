"""What an hour of each chart's shift costs, beside that of the others."""

from collections.abc import Sequence
from statistics import median

import numpy as np
from scipy import special

from nextsample.charts.tolerances import Tolerance
from nextsample.config.chart_spec import ChartSpec
from nextsample.config.design_file import Aim
from nextsample.design.registry import model_of
from nextsample.planning.inspection.figures import shift_of

_LEAST = 1e-3
"""Of the highest weight. A very capable process can still break, so its chart is not given up."""


def _more_bad_parts(spec: ChartSpec, product: str) -> float | None:
    """In the worse direction."""
    chart, shift = spec.designs[product], shift_of(spec, product, None)
    keys, tolerances = chart.design, spec.tolerances.get(product, {})
    if chart.takes_verdicts:
        return float(keys["p"] * abs(shift - 1))
    if chart.takes_counts or "mean" not in keys or not any(x.limits for x in tolerances.values()):
        return None
    limits = [tolerances.get(name, Tolerance()) for name in chart.routine.variables or [""]]
    sigmas = np.array(chart.shift_unit or model_of(chart).sigmas)
    low = (np.array([-np.inf if x.lsl is None else x.lsl for x in limits]) - keys["mean"]) / sigmas
    high = (np.array([np.inf if x.usl is None else x.usl for x in limits]) - keys["mean"]) / sigmas
    usual, *shifted = (
        (special.ndtr(low - moved) + special.ndtr(moved - high)).sum()
        for moved in (0, shift, -shift)
    )
    return max(float(max(shifted) - usual), 1e-300)


def weights(wanted: Sequence[tuple[ChartSpec, str]]) -> dict[tuple[str, str], float]:
    """The highest is 1. Money and parts are put on one scale by their medians, and a chart with
    neither counts as a middling one."""
    losses, parts = {}, {}
    for spec, product in wanted:
        if loss := spec.budget.loss_per_hour or spec.aims.get(product, Aim()).loss_per_hour:
            losses[spec.name, product] = loss
        elif share := _more_bad_parts(spec, product):
            parts[spec.name, product] = share
    found = {(spec.name, product): 1.0 for spec, product in wanted}
    for known in filter(None, (losses, parts)):
        least = _LEAST * max(known.values())
        middle = max(median(known.values()), least)
        found |= {key: max(value, least) / middle for key, value in known.items()}
    highest = max(found.values(), default=1)
    return {key: value / highest for key, value in found.items()}
