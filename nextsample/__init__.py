"""Control charts that say when and what to sample next.

The public API is what this module and `nextsample.design` list in `__all__`. Every other module is
private and may change in any release.
"""

from nextsample.charts.cusum import Cusum
from nextsample.charts.cv_cusum import CvCusum
from nextsample.charts.cv_ewma import CvEwma
from nextsample.charts.cv_shewhart import CvShewhart
from nextsample.charts.ewma import Ewma
from nextsample.charts.individuals import Individuals
from nextsample.charts.mewma import Mewma
from nextsample.charts.rates import P, U
from nextsample.charts.run import Next, Point, Run
from nextsample.charts.synthetic_xbar import SyntheticXbar
from nextsample.charts.vsi_count import VsiC, VsiNp
from nextsample.charts.vsift_t2 import VsiftT2
from nextsample.charts.xbar import XbarR, XbarS
from nextsample.config.designs import load_design
from nextsample.errors import Rejected, UserError

__all__ = [
    "Cusum",
    "CvCusum",
    "CvEwma",
    "CvShewhart",
    "Ewma",
    "Individuals",
    "Mewma",
    "Next",
    "P",
    "Point",
    "Rejected",
    "Run",
    "SyntheticXbar",
    "U",
    "UserError",
    "VsiC",
    "VsiNp",
    "VsiftT2",
    "XbarR",
    "XbarS",
    "load_design",
]
