"""The registry of chart kinds."""

from nextsample.charts.base import AnyChart
from nextsample.charts.cusum import Cusum
from nextsample.charts.cv_cusum import CvCusum
from nextsample.charts.cv_ewma import CvEwma
from nextsample.charts.cv_shewhart import CvShewhart
from nextsample.charts.ewma import Ewma
from nextsample.charts.individuals import Individuals
from nextsample.charts.mewma import Mewma
from nextsample.charts.rates import P, U
from nextsample.charts.synthetic_xbar import SyntheticXbar
from nextsample.charts.vsi_count import VsiC, VsiNp
from nextsample.charts.vsift_t2 import VsiftT2
from nextsample.charts.xbar import XbarR, XbarS

KINDS: dict[str, type[AnyChart]] = {
    "vsift_t2": VsiftT2,
    "cv_cusum": CvCusum,
    "synthetic_xbar": SyntheticXbar,
    "vsi_c": VsiC,
    "vsi_np": VsiNp,
    "xbar_r": XbarR,
    "xbar_s": XbarS,
    "individuals": Individuals,
    "p": P,
    "u": U,
    "ewma": Ewma,
    "cusum": Cusum,
    "mewma": Mewma,
    "cv_shewhart": CvShewhart,
    "cv_ewma": CvEwma,
}
