"""The registry of models, one for each kind of chart."""

from typing import Any

from nextsample.charts.base import AnyChart
from nextsample.design.cusum import CusumModel
from nextsample.design.cv_cusum import CvCusumModel
from nextsample.design.cv_ewma import CvEwmaModel
from nextsample.design.cv_shewhart import CvShewhartModel
from nextsample.design.ewma import EwmaModel
from nextsample.design.individuals import IndividualsModel
from nextsample.design.mewma import MewmaModel
from nextsample.design.model import AnyModel
from nextsample.design.rates import PModel, UModel
from nextsample.design.shewhart import XbarRModel, XbarSModel
from nextsample.design.synthetic_xbar import SyntheticModel
from nextsample.design.vsi_count import VsiCModel, VsiNpModel
from nextsample.design.vsift_t2 import VsiftModel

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
    return MODELS[chart.kind](chart)
