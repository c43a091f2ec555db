"""The registry of chart kinds."""

from collections.abc import Mapping
from typing import Any

from nextsample.charts.base import AnyChart
from nextsample.charts.kinds.cusum import Cusum
from nextsample.charts.kinds.cv_cusum import CvCusum
from nextsample.charts.kinds.cv_ewma import CvEwma
from nextsample.charts.kinds.cv_shewhart import CvShewhart
from nextsample.charts.kinds.ewma import Ewma
from nextsample.charts.kinds.individuals import Individuals
from nextsample.charts.kinds.mewma import Mewma
from nextsample.charts.kinds.p_u import P, U
from nextsample.charts.kinds.synthetic_xbar import SyntheticXbar
from nextsample.charts.kinds.vsi_count import VsiC, VsiNp
from nextsample.charts.kinds.vsift_t2 import VsiftT2
from nextsample.charts.kinds.xbar import XbarR, XbarS
from nextsample.charts.learning.counted import LearningDefects, LearningItems
from nextsample.charts.learning.measured import LearningCv, LearningMean

_PAPERS: tuple[type[AnyChart], ...] = (VsiftT2, CvCusum, SyntheticXbar, VsiC, VsiNp)
_OTHERS = (XbarR, XbarS, Individuals, P, U, Ewma, Cusum, Mewma, CvShewhart, CvEwma)
KINDS = {str(chart.model_fields["kind"].default): chart for chart in _PAPERS + _OTHERS}

ESTIMATED = {
    "mean",
    "sigma",
    "covariance",
    "cv",
    "p",
    "u",
    "estimated_from",
    "sigma_z",
    "inflation",
}
ESTIMATED |= {"lcl", "ucl", "spread_lcl", "spread_ucl", "lwl", "uwl", "autoregression"}
ESTIMATED |= {"steps", "shift_unit", "dispersion", "shared_variance"}
"""The keys that come from a process's samples."""


def class_for(keys: Mapping[str, Any]) -> type[AnyChart]:
    """Of the chart that a design's keys describe. Raises `ValueError` for one that cannot learn."""
    kind = KINDS[keys["kind"]]
    if "learn" not in keys:
        return kind
    if kind.takes_counts:
        return LearningItems if kind.takes_verdicts else LearningDefects
    if "variables" in kind.model_fields:
        raise ValueError("a chart of several variables needs a history: learn each on its own")
    return LearningCv if "cv" in kind.model_fields else LearningMean


def chart_from(keys: Mapping[str, Any]) -> AnyChart:
    """Raises `KeyError` or `ValueError`."""
    return class_for(keys).model_validate(keys)
