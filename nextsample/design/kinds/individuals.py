"""Designs of the individuals chart. The moving range ties each point to the last (Crowder 1987)."""

import math
from collections import deque
from collections.abc import Mapping
from itertools import accumulate
from typing import Any

import numpy as np
from scipy import special

from nextsample.charts.diagnosis import Array
from nextsample.charts.kinds.individuals import Individuals
from nextsample.charts.samples import Measurement
from nextsample.charts.steps.base import Values
from nextsample.design.base import Draw, batched
from nextsample.design.families.mean import require_variation, single_plots
from nextsample.design.kinds.xbar import ShewhartModel
from nextsample.design.phase1 import autocorrelation
from nextsample.design.phase1.assumptions import check_independence, check_length, check_normality
from nextsample.design.phase1.autocorrelation import INDEPENDENT_BASELINE
from nextsample.design.phase1.estimate import Mask, Study
from nextsample.design.phase1.history import History
from nextsample.design.process.base import Law, straight
from nextsample.design.request import DesignRequest
from nextsample.errors import UserError


class IndividualsModel(ShewhartModel[Individuals]):
    kind = Individuals
    takes_any_size = False
    usual_n = 1
    spread_sides = 1
    options = ShewhartModel.options | {"calibrate", "residuals"}

    @classmethod
    def estimate(cls, history: History, used: Mask, request: DesignRequest) -> Study:
        if history.counts.max() > 1:
            raise UserError(
                f"{history.name} has {history.counts.max():.0f} readings in a sample, and "
                "individuals takes one: name one column with --columns, or design xbar_r"
            )
        study = super().estimate(history, used, request)
        if request.options.residuals or request.options.calibrate:
            cls._fit_dependence(study, request)
        return study

    @staticmethod
    def _fit_dependence(study: Study, request: DesignRequest) -> None:
        series, used, keys = study.history.means[:, None], study.used, study.keys
        order = autocorrelation.best_order(series, used) if request.options.residuals else 0
        fit = autocorrelation.autoregress(series, used, order)
        study.checks = [check_length(study.samples, study.samples, 100, "readings")]
        if order:
            study.residuals = fit.residuals
            keys["autoregression"] = fit.coefficients[0].tolist()
            keys["sigma"] = math.sqrt(fit.covariance[0, 0])
            require_variation(study.history, keys["sigma"], keys["mean"])
        if request.options.calibrate:
            factor, held_out, _ = autocorrelation.calibrate(
                lambda others: np.abs(
                    autocorrelation.autoregress(series, others, order).residuals[:, 0]
                ),
                used,
                order,
                lambda tail: -float(special.ndtri(tail / 2)) * keys["sigma"],
                request.alpha,
            )
            # Only the limits on the level are calibrated, so only they may signal.
            keys |= {"sigma": factor * keys["sigma"], "spread_alarm": False}
            study.facts["calibration_factor"] = factor
            study.checks.append(held_out)
        else:
            study.checks.append(check_normality(fit.residuals[fit.rows]))
        if not request.options.calibrate or request.keys.get("rules"):
            study.checks.append(check_independence(fit.residuals, fit.rows, modelled=bool(order)))
        label, centre = ("Residual", 0.0) if order else ("Value", keys["mean"])
        plotted = fit.residuals[:, 0] + centre
        ranges = np.abs(np.diff(plotted, prepend=np.nan))
        study.plots = single_plots(label, plotted, ranges, centre, keys["sigma"])

    @classmethod
    def laws(cls, keys: Mapping[str, Any]) -> list[Law]:
        centre = 0.0 if keys.get("autoregression") else keys["mean"]
        return [Law({"value": straight(centre, keys["sigma"])})]

    def measurement_of(self, values: Values, variables: tuple[str, ...]) -> Measurement:
        return values

    @property
    def baseline(self) -> str:
        return INDEPENDENT_BASELINE if self.chart.autoregression else super().baseline

    @property
    def priming(self) -> int:
        return len(self.chart.autoregression or ())

    @property
    def cells_per_zone(self) -> int:
        if not self.chart.spread_alarm:
            return super().cells_per_zone
        return 6 if self.chart.rules else 30

    @classmethod
    def sizes_to_try(cls, most: int) -> range:
        return range(0)

    def spread_cdf(self, spread: float) -> float:
        return float(special.erf(spread / 2))

    def spread_limits(self, tail: float) -> tuple[float, float]:
        return 0.0, -math.sqrt(2) * float(special.ndtri(tail / 2))

    def chances(self, moved: float) -> tuple[Array, Array | None]:
        chart, edges = self.chart, self.edges
        mass = np.diff(special.ndtr(edges - moved))
        if not chart.spread_alarm:
            return mass, None
        # The mean of a point within its cell, to second order in the cell's width.
        last = self.middles + np.diff(edges) ** 2 / 12 * (moved - self.middles)
        last = np.clip(last, edges[:-1], edges[1:])[:, None]

        def within(reach: float) -> Array:
            return np.diff(special.ndtr(np.clip(edges, last - reach, last + reach) - moved))

        return mass, within(chart.spread_ucl / chart.sigma) - within(chart.spread_lcl / chart.sigma)

    def course(self, shift: float) -> list[float]:
        """The prediction follows a step, so the residual keeps only part of it."""
        followed = accumulate(self.chart.autoregression or (), initial=0.0)
        return [shift * (1 - share) for share in followed]

    def process(self, shift: float, rng: np.random.Generator) -> Draw:
        chart, coefficients = self.chart, self.chart.autoregression
        if not coefficients:
            return super().process(shift, rng)
        noise = batched(lambda size: rng.normal(0, chart.sigma, size))
        past = deque([0.0] * len(coefficients), maxlen=len(coefficients))

        def draw(shifted: bool, variables: tuple[str, ...]) -> Measurement:
            predicted = sum(a * x for a, x in zip(coefficients, past, strict=True))
            past.appendleft(next(noise) + predicted)
            return {"value": chart.mean + past[0] + shifted * shift * chart.sigma}

        return draw
