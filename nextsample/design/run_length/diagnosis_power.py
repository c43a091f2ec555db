"""How often the intervals of a T² diagnosis point at each variable (Lee 2018)."""

from typing import Any

import numpy as np

from nextsample.charts.diagnosis import half_widths
from nextsample.charts.kinds.vsift_t2 import VsiftT2
from nextsample.charts.maths.t2_distribution import T2Law
from nextsample.design.families.multivariate import chance_above
from nextsample.design.kinds.vsift_t2 import VsiftModel
from nextsample.design.robust.delay import lasting
from nextsample.errors import UserError


def diagnosis_power(chart: VsiftT2, shift: Any) -> dict[str, Any]:
    """For one full sample after a shift: the chance that T² signals (`t2`), and the chance of each
    variable to lie outside its simultaneous (`S`), marginal (`M`) and Bonferroni (`B`) interval.
    """
    if not isinstance(chart, VsiftT2):
        raise UserError("the power of a diagnosis is defined for vsift_t2 charts")
    model = VsiftModel(chart)
    shift, law = lasting(model, model.shift(shift)), chart.law(len(chart.variables))
    alone = T2Law(1, chart.n, chart.estimated_from)
    power: dict[str, Any] = {"t2": model.shewhart_power(chart.alpha, shift)}
    for name, width in half_widths(law, chart.alpha).items():
        chances = chance_above(alone, width**2, np.square(model.moved(shift))).tolist()
        power[name] = dict(zip(chart.variables, chances, strict=True))
    return power
