"""The registry of chart kinds."""

from nextsample.charts.base import AnyChart
from nextsample.charts.cv_cusum import CvCusum
from nextsample.charts.synthetic_xbar import SyntheticXbar
from nextsample.charts.vsi_count import VsiC, VsiNp
from nextsample.charts.vsift_t2 import VsiftT2

KINDS: dict[str, type[AnyChart]] = {
    "vsift_t2": VsiftT2,
    "cv_cusum": CvCusum,
    "synthetic_xbar": SyntheticXbar,
    "vsi_c": VsiC,
    "vsi_np": VsiNp,
}
