"""The family of charts that watch the coefficient of variation W = s/x̄ of normal subgroups.

√n/W is noncentral t, with a noncentrality √n/γ that is huge for a small CV γ. The law is therefore
integrated directly: given x̄, W is a scaled χ variable. Subgroups whose mean is not positive are
rejected by the charts, and so left out of the law.
"""

import math
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import numpy as np
from scipy import interpolate, optimize, special

from nextsample.charts.diagnosis import Array
from nextsample.charts.families.cv import CvChart, cv_moments
from nextsample.charts.maths.curve import Curve
from nextsample.charts.samples import Measurement
from nextsample.charts.steps.base import Values
from nextsample.design.base import Draw, batched
from nextsample.design.families.mean import require_variation
from nextsample.design.families.ratio import RatioModel
from nextsample.design.phase1 import assumptions
from nextsample.design.phase1.estimate import Mask, Plot, Study
from nextsample.design.phase1.history import History
from nextsample.design.process.base import SCORES, Law, Stream
from nextsample.design.process.sampled import Sampled
from nextsample.design.request import USUAL_ALPHA, DesignRequest
from nextsample.design.run_length.markov import gauss, normal_density
from nextsample.design.run_length.two_sided_cusum import Cdf
from nextsample.errors import UserError

V = TypeVar("V", bound=CvChart[Any])


class CvLaw:
    def __init__(self, cv: float, n: int) -> None:
        self._cv, self._freedom = cv, n - 1
        noise = cv / math.sqrt(n)
        if noise < 0.1:
            z, weights = special.roots_hermitenorm(20)
        else:
            z, weights = gauss(max(-8.5, -1 / noise), 8.5, 96)
            weights = weights * normal_density(z)
        self._means, self._weights = 1 + noise * z, weights / weights.sum()
        self._width = math.sqrt(0.5 / self._freedom + noise**2)

    def exact_cdf(self, w: Array | float) -> Array:
        ratio = np.multiply.outer(np.maximum(w, 0) / self._cv, self._means)
        return np.asarray(special.chdtr(self._freedom, self._freedom * ratio**2) @ self._weights)

    @cached_property
    def _spline(self) -> Any:
        ratios = np.linspace(max(0, 1 - 10 * self._width), 1 + 12 * self._width, 600)
        return interpolate.CubicSpline(ratios, self.exact_cdf(ratios * self._cv))

    def cdf(self, w: Array) -> Array:
        """Interpolated, for the thousands of values that a Markov chain needs."""
        ratio, knots = w / self._cv, self._spline.x
        chances: Array = self._spline(np.clip(ratio, knots[0], knots[-1]))
        if self._spline(knots[-1]) < 1 - 1e-12 and (far := ratio > knots[-1]).any():
            chances[far] = self.exact_cdf(w[far])
        return chances

    def quantile(self, chance: float) -> float:
        def miss(log_ratio: float) -> float:
            return float(self.exact_cdf(self._cv * math.exp(log_ratio))) - chance

        return self._cv * math.exp(optimize.brentq(miss, -60, 60, xtol=1e-10))

    @cached_property
    def quantiles(self) -> Curve:
        return Curve(SCORES, map(self.quantile, special.ndtr(SCORES)))

    def limits(self, alpha: float) -> tuple[float, float]:
        tail = max(alpha / 2, 1e-14)
        return self.quantile(tail), self.quantile(1 - tail)


cv_law = lru_cache(maxsize=64)(CvLaw)


class CvModel(RatioModel[V]):
    takes_any_size = True
    usual_ratio = 1.25

    @classmethod
    def estimate(cls, history: History, used: Mask, request: DesignRequest) -> Study:
        sizes, means = history.counts, history.means
        for i in np.flatnonzero(used & ((sizes < 2) | (means <= 0))):
            raise UserError(
                f"{history.place(int(i))} has one reading, and a CV needs a subgroup: name the "
                "column that groups the rows with --subgroup, or --exclude the sample"
                if sizes[i] < 2
                else f"{history.place(int(i))} has the mean {means[i]:g}, and a CV needs a mean "
                "above zero: --exclude the sample, or design xbar_s"
            )
        cvs = np.array(
            [
                x.std(ddof=1) / x.mean() if len(x) > 1 and x.mean() > 0 else np.nan
                for x in history.readings
            ]
        )
        cv = math.sqrt(np.average(cvs[used] ** 2, weights=sizes[used] - 1))
        require_variation(history, cv, 1.0)
        if cv >= 1:
            raise UserError(
                f"{history.name} has a CV of {cv:.2f}, but CV charts need one below 1: use xbar_s"
            )
        lines = {
            n: (*cv_law(cv, n).limits(USUAL_ALPHA), cv_moments(cv, n)[0])
            for n in {max(2, int(size)) for size in sizes}
        }
        lower, upper, centre = np.array([lines[max(2, int(size))] for size in sizes]).T
        relative = np.concatenate([history.readings[i] / means[i] for i in np.flatnonzero(used)])
        checks = [
            assumptions.check_length(int(used.sum()), len(relative), 100, "readings"),
            assumptions.check_normality(relative[:, None]),
            assumptions.check_independence(cvs[:, None], used),
            assumptions.check_constant_cv(means[used], cvs[used]),
            *assumptions.check_subgroups(
                [history.readings[i] for i in np.flatnonzero(used)], history.usual_size
            ),
        ]
        plot = Plot("Coefficient of variation", cvs, lower, centre, upper)
        keys = {"cv": cv, "n": history.usual_size}
        return Study(history, used, keys, [plot], float((sizes[used] - 1).sum()), checks)

    @classmethod
    def laws(cls, keys: Mapping[str, Any]) -> list[Law]:
        return [Law({"cv": cv_law(keys["cv"], max(2, keys["n"])).quantiles})]

    def streams(self, sampled: Sampled) -> list[Stream]:
        keys = sampled.study.keys
        past, law = (self.laws(keys | {"n": n})[0] for n in (keys["n"], self.chart.n))
        return [sampled.spread(sampled.study.plots[0].values, past, law)]

    def shifted(self, values: Values, shift: float) -> Values:
        return {"cv": values["cv"] * shift}

    def shift_between(self, before: Values, after: Values) -> float:
        return float(np.clip(after["cv"] / before["cv"], 1e-3, self.highest_ratio))

    def measurement_of(self, values: Values, variables: tuple[str, ...]) -> Measurement:
        return {"mean": 1.0, "sd": max(values["cv"], 0.0)}

    def law(self, ratio: float) -> CvLaw:
        return cv_law(self.chart.cv * ratio, self.chart.n)

    def standard_cdf(self, ratio: float) -> Cdf:
        """Of (W − θ)/η."""
        law, chart = self.law(ratio), self.chart
        return lambda x: law.cdf(chart.target + chart.spread * x)

    def chance_outside(self, lcl: float, ucl: float, ratio: float) -> float:
        low, high = self.law(ratio).exact_cdf(np.array([lcl, ucl]))
        return float(low + 1 - high)

    def shewhart_power(self, alpha: float, shift: float) -> float:
        return self.chance_outside(*self.law(1.0).limits(alpha), shift)

    def relative_error(self, study: Study) -> float:
        return math.sqrt((0.5 + self.chart.cv**2) / study.freedom)

    def process(self, shift: float, rng: np.random.Generator) -> Draw:
        def subgroups(cv: float, size: int) -> Array:
            readings = rng.normal(1, cv, (size, self.chart.n))
            return np.asarray(readings[readings.mean(axis=1) > 1e-9])

        usual = batched(lambda size: subgroups(self.chart.cv, size), 256)
        moved = batched(lambda size: subgroups(self.chart.cv * shift, size), 256)
        return lambda shifted, variables: {"values": next(moved if shifted else usual)}
