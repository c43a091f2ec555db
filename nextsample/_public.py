"""What `nextsample` offers to programs."""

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
from nextsample.charts.run import Next, Point, Run
from nextsample.config.design_file import load_design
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
