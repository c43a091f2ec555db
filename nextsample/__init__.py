"""Control charts that say when and what to sample next.

The public API is what this module and `nextsample.design` list in `__all__`. Every other module is
private and may change in any release.
"""

from nextsample.charts.cv_cusum import CvCusum
from nextsample.charts.run import Next, Point, Run
from nextsample.charts.synthetic_xbar import SyntheticXbar
from nextsample.charts.vsi_count import VsiC, VsiNp
from nextsample.charts.vsift_t2 import VsiftT2
from nextsample.config.designs import load_design
from nextsample.errors import Rejected, UserError

__all__ = [
    "CvCusum",
    "Next",
    "Point",
    "Rejected",
    "Run",
    "SyntheticXbar",
    "UserError",
    "VsiC",
    "VsiNp",
    "VsiftT2",
    "load_design",
]
