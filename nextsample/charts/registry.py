"""The registry of chart kinds."""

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

_PAPERS: tuple[type[AnyChart], ...] = (VsiftT2, CvCusum, SyntheticXbar, VsiC, VsiNp)
_OTHERS = (XbarR, XbarS, Individuals, P, U, Ewma, Cusum, Mewma, CvShewhart, CvEwma)
KINDS = {str(chart.model_fields["kind"].default): chart for chart in _PAPERS + _OTHERS}
