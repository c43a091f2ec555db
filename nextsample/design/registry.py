"""The registry of models, one for each kind of chart."""

from typing import Any

from nextsample.charts.base import AnyChart
from nextsample.charts.learning.base import Learning
from nextsample.design.base import AnyModel
from nextsample.design.kinds.cusum import CusumModel
from nextsample.design.kinds.cv_cusum import CvCusumModel
from nextsample.design.kinds.cv_ewma import CvEwmaModel
from nextsample.design.kinds.cv_shewhart import CvShewhartModel
from nextsample.design.kinds.ewma import EwmaModel
from nextsample.design.kinds.individuals import IndividualsModel
from nextsample.design.kinds.mewma import MewmaModel
from nextsample.design.kinds.p_u import PModel, UModel
from nextsample.design.kinds.synthetic_xbar import SyntheticModel
from nextsample.design.kinds.vsi_count import VsiCModel, VsiNpModel
from nextsample.design.kinds.vsift_t2 import VsiftModel
from nextsample.design.kinds.xbar import XbarRModel, XbarSModel
from nextsample.errors import UserError

MODELS: dict[str, type[AnyModel]] = {
    "vsift_t2": VsiftModel,
    "cv_cusum": CvCusumModel,
    "synthetic_xbar": SyntheticModel,
    "vsi_c": VsiCModel,
    "vsi_np": VsiNpModel,
    "xbar_r": XbarRModel,
    "xbar_s": XbarSModel,
    "individuals": IndividualsModel,
    "p": PModel,
    "u": UModel,
    "ewma": EwmaModel,
    "cusum": CusumModel,
    "mewma": MewmaModel,
    "cv_shewhart": CvShewhartModel,
    "cv_ewma": CvEwmaModel,
}

PRESETS: dict[str, tuple[str, dict[str, Any]]] = {
    "c": ("vsi_c", {"objective": "three-sigma", "fixed": True}),
    "np": ("vsi_np", {"objective": "three-sigma", "fixed": True}),
    "t2": ("vsift_t2", {"slots": 1}),
}
"""Textbook charts that are special cases of a kind."""


def model_of(chart: AnyChart) -> AnyModel:
    if isinstance(chart, Learning):
        raise UserError(
            "this design learns its limits, so it has no run lengths yet: rebaseline it"
        )
    return MODELS[chart.kind](chart)
