"""Designs of the Shewhart CV chart, with probability limits of equal tails."""

from typing import Self

from nextsample.charts.kinds.cv_shewhart import CvShewhart
from nextsample.design.families.cv import CvModel
from nextsample.design.request import DesignRequest
from nextsample.design.run_length.lanes import Lanes
from nextsample.design.run_length.markov import NEVER, RunLengths, evenly_spaced
from nextsample.design.search.limit import tidy


class CvShewhartModel(CvModel[CvShewhart]):
    limit_keys = ("lcl", "ucl")

    @classmethod
    def solve(cls, request: DesignRequest) -> Self:
        unlimited = cls(request.chart(CvShewhart, n=5, lcl=0, ucl=1e6))
        lcl, ucl = map(tidy, unlimited.law(1.0).limits(request.alpha))
        return cls(request.chart(CvShewhart, n=5, lcl=lcl, ucl=ucl))

    def run_lengths(self, shift: float) -> RunLengths:
        chart = self.chart
        arl = 1 / max(self.chance_outside(chart.lcl, chart.ucl, shift), 1 / NEVER)
        return evenly_spaced(arl, arl, chart.interval, chart.n)

    def lanes(self, count: int) -> Lanes:
        chart = self.chart
        return lambda x: ((x["cv"] < chart.lcl) | (x["cv"] > chart.ucl), chart.interval)

    def widened(self, factor: float) -> Self:
        return self.but(lcl=tidy(self.chart.lcl / factor), ucl=tidy(self.chart.ucl * factor))
