"""The family of charts that watch the mean of normal readings."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from scipy import optimize, special

from nextsample.charts.diagnosis import Array
from nextsample.charts.families.mean import Location
from nextsample.charts.kinds.synthetic_xbar import SyntheticXbar
from nextsample.charts.maths.range_constants import range_moments, sd_moments
from nextsample.charts.samples import Measurement
from nextsample.charts.steps.base import Values
from nextsample.design.base import ASSURANCE, Draw, Model, batched, shift_numbers
from nextsample.design.phase1 import assumptions
from nextsample.design.phase1.capability import USUAL_MINIMUM, capability
from nextsample.design.phase1.estimate import Mask, Plot, Study
from nextsample.design.phase1.history import History
from nextsample.design.process.base import Law, Stream, straight
from nextsample.design.process.sampled import Sampled
from nextsample.design.request import DesignRequest
from nextsample.design.run_length.markov import gauss, normal_density
from nextsample.design.search.limit import solve_limit, tidy
from nextsample.errors import UserError, quoted
from nextsample.parsing.durations import describe_duration, format_duration

M = TypeVar("M", bound=Location[Any, Any] | SyntheticXbar)
L = TypeVar("L", bound=Location[Any, Any])

_FAR = 1.6
_MOVING_RANGE_VARIANCE = 0.8264
"""m times the variance of MR̄/d₂ over m readings of unit σ."""


def require_variation(history: History, sigma: float, level: float) -> None:
    if not sigma > max(1e-14 * abs(level), 1e-100):
        raise UserError(
            f"{history.name}: the readings of {', '.join(map(quoted, history.columns[:5]))} are "
            f"constant{' within each subgroup' if history.usual_size > 1 else ''}, so they give "
            "no limits: check the column and the gauge's resolution"
        )


def moving_ranges(series: Array, used: Mask) -> tuple[Array, float]:
    """The range from each sample's predecessor, and σ from the used samples."""
    sigma = float(np.abs(np.diff(series[used])).mean()) / range_moments(2)[0]
    return np.abs(np.diff(series, prepend=np.nan)), sigma


def single_plots(label: str, series: Array, ranges: Array, mean: float, sigma: float) -> list[Plot]:
    d2, d3 = range_moments(2)
    return [
        Plot(label, series, mean - 3 * sigma, mean, mean + 3 * sigma, far=_FAR),
        Plot("Moving range", ranges, 0.0, d2 * sigma, (d2 + 3 * d3) * sigma),
    ]


def study_singles(history: History, used: Mask) -> Study:
    values, count = history.means, int(used.sum())
    mean, (ranges, sigma) = float(values[used].mean()), moving_ranges(values, used)
    require_variation(history, sigma, mean)
    plots = single_plots("Value", values, ranges, mean, sigma)
    keys = {"mean": mean, "sigma": sigma, "n": 1}
    return Study(history, used, keys, plots, count / _MOVING_RANGE_VARIANCE / 2)


def study_subgroups(history: History, used: Mask, by_range: bool) -> Study:
    sizes = history.counts
    moments = range_moments if by_range else sd_moments
    usual, scatter = np.array([moments(int(n)) if n > 1 else (0, 0) for n in sizes]).T
    spread = np.ptp if by_range else partial(np.std, ddof=1)
    spreads = np.array([spread(x) if len(x) > 1 else np.nan for x in history.readings])
    within = used & (sizes > 1)
    mean = float(np.average(history.means[used], weights=sizes[used]))
    sigma = float((spreads[within] / usual[within]).mean()) if within.any() else 0.0
    require_variation(history, sigma, mean)
    reach = 3 * sigma / np.sqrt(sizes)
    lower, upper = np.maximum(0, usual - 3 * scatter) * sigma, (usual + 3 * scatter) * sigma
    # A spread is skewed, the more so the smaller its subgroup.
    tail = 0.0027 + 0.013 / max(history.usual_size, 2) + 0.002 * by_range
    plots = [
        Plot("Subgroup mean", history.means, mean - reach, mean, mean + reach, far=_FAR),
        Plot(
            "Range" if by_range else "Standard deviation",
            spreads,
            lower,
            usual * sigma,
            upper,
            tail,
        ),
    ]
    freedom = float(within.sum() / ((scatter[within] / usual[within]) ** 2).mean() / 2)
    keys = {"mean": mean, "sigma": sigma, "n": history.usual_size}
    return Study(history, used, keys, plots, freedom, judged=2)


def used_readings(study: Study) -> Array:
    return np.concatenate([study.history.readings[i] for i in np.flatnonzero(study.used)])


class MeanModel(Model[M, float]):
    options = frozenset({"lsl", "usl", "costs"})
    axis = "Shift of the mean, in σ"
    no_shift = 0.0
    takes_any_size = True
    range_up_to: ClassVar[float] = 10
    """The largest subgroup whose σ is estimated from its range."""

    @classmethod
    def _study(cls, history: History, used: Mask) -> Study:
        if history.counts.max() == 1:
            return study_singles(history, used)
        return study_subgroups(history, used, history.usual_size <= cls.range_up_to)

    @classmethod
    def estimate(cls, history: History, used: Mask, request: DesignRequest) -> Study:
        study = cls._study(history, used)
        groups = [history.readings[i] for i in np.flatnonzero(used)]
        study.checks = [
            assumptions.check_length(study.samples, sum(map(len, groups)), 100, "readings"),
            assumptions.check_normality(assumptions.scatter_within(groups)[:, None]),
            assumptions.check_independence(history.means[:, None], used),
            *assumptions.check_subgroups(groups, history.usual_size),
        ]
        return study

    @staticmethod
    def standard_units(request: DesignRequest) -> dict[str, float]:
        """Defaults that let a design be explored before there is any data."""
        if request.study or {"lcl", "ucl"} <= set(request.keys):
            return {}
        defaults = {k: v for k, v in (("mean", 0.0), ("sigma", 1.0)) if k not in request.keys}
        if defaults:
            request.warn(
                "assumed",
                f"This design assumes {' and '.join(f'{k} {v:g}' for k, v in defaults.items())}. "
                "Before running it, give --mean and --sigma, or --from FILE.",
            )
        return defaults

    def shift(self, given: object) -> float:
        shift, *rest = shift_numbers(1.0 if given is None else given)
        if rest:
            raise UserError(f"--shift is {quoted(given)}: for {self.chart.kind} give one number")
        return shift

    def aim(self, request: DesignRequest) -> float:
        """The size of the shift to detect, in standard errors."""
        shift = abs(self.shift(request.options.shift))
        if shift == 0:
            raise UserError("--shift is 0: give the shift that the chart should detect, in σ")
        return shift * math.sqrt(self.chart.n)

    def describe(self, shift: float) -> str:
        return f"a shift of {shift:g}σ"

    def sweep(self, shift: float) -> list[tuple[float, float]]:
        top = max(4 / math.sqrt(self.chart.n), 1.25 * abs(shift))
        shifts = {abs(shift), *(top * (step / 14) ** 1.3 for step in range(15))}
        return [(size, size) for size in sorted(shifts)]

    def shewhart_power(self, alpha: float, shift: float) -> float:
        edge, moved = special.ndtri(alpha / 2), shift * math.sqrt(self.chart.n)
        return float(special.ndtr(edge + moved) + special.ndtr(edge - moved))

    def process(self, shift: float, rng: np.random.Generator) -> Draw:
        chart = self.chart
        usual = batched(lambda size: rng.normal(chart.mean, chart.sigma, (size, chart.n)), 256)
        moved = shift * chart.sigma

        def draw(shifted: bool, variables: tuple[str, ...]) -> Measurement:
            return {"values": [x + moved for x in next(usual)] if shifted else next(usual)}

        return draw

    @classmethod
    def laws(cls, keys: Mapping[str, Any]) -> list[Law]:
        return [Law({"mean": straight(keys["mean"], keys["sigma"] / math.sqrt(keys["n"]))})]

    def streams(self, sampled: Sampled) -> list[Stream]:
        study = sampled.study
        values = study.history.means[:, None] if study.residuals is None else study.residuals
        past, law = (self.laws(study.keys | {"n": n})[0] for n in (study.keys["n"], self.chart.n))
        return [sampled.level(values, past, law)]

    def level_keys(self, mean: Array, covariance: Array) -> dict[str, Any]:
        return {"mean": float(mean[0]), "sigma": math.sqrt(covariance[0, 0] * self.chart.n)}

    @property
    def sigmas(self) -> Array:
        return np.array([self.chart.sigma])

    def shifted(self, values: Values, shift: float) -> Values:
        name = self.chart.level_name
        return values | {name: values[name] + self.in_chart_units(shift) * self.chart.sigma}

    def shift_between(self, before: Values, after: Values) -> float:
        name = self.chart.level_name
        return float(after[name] - before[name]) / self.chart.sigma

    def measurement_of(self, values: Values, variables: tuple[str, ...]) -> Measurement:
        return {name: x if name == "mean" else max(x, 0.0) for name, x in values.items()}

    @abstractmethod
    def widened(self, factor: float) -> Self:
        """The chart that a σ this many times larger would have given."""

    def limited(self, factor: float) -> Self:
        return self.widened(factor)

    def resized(self, n: int) -> Self:
        keys = self.chart.design
        is_free = not keys.keys() & {"steps", "shift_unit", "shared_variance"}
        sizes = self.sizes_to_try(max(n, 2))
        return self._at_size(max(n, sizes[0])) if is_free and sizes and n != keys["n"] else self

    def _at_size(self, n: int) -> Self:
        return self.but(n=n)

    def standard(self) -> Self:
        chart, keys = self.chart, self.chart.design
        centre = 0 if keys.get("autoregression") else chart.mean
        levels: dict[str, float] = {
            key: (keys[key] - centre) / chart.sigma for key in ("lcl", "ucl") if key in keys
        }
        levels |= {
            key: x / chart.sigma
            for key, x in keys.items()
            if key.startswith("spread_") and key.endswith("cl")
        }
        plain = dict.fromkeys(("steps", "shift_unit", "any_size", "shared_variance"))
        return self.but(mean=0, sigma=1, **plain, **{key: round(x, 5) for key, x in levels.items()})

    def guaranteed(self, study: Study, arl0: float) -> Self:
        """Integrates over the errors of both estimates.

        For each error in the mean there is a least width that keeps the ARL₀, and the chance that
        the estimated σ gives that width is a χ² tail.
        """
        errors, weights = gauss(0, 4, 8)
        weights = weights * normal_density(errors)
        widths = [1.0]
        for error in errors / math.sqrt(len(used_readings(study))):

            def arl(factor: float, error: float = error) -> float:
                return self.widened(factor).run_lengths(error).arl

            widths.append(solve_limit(arl, arl0, widths[-1], 0.5, 8.0))

        def assurance(factor: float) -> float:
            needed = study.freedom * (np.array(widths[1:]) / factor) ** 2
            return float(np.average(special.chdtrc(study.freedom, needed), weights=weights))

        return self.widened(solve_limit(lambda c: assurance(c) + 1e-12, ASSURANCE, 1.2, 1.0, 8.0))

    def figures(self, request: DesignRequest, shift: float) -> dict[str, Any]:
        lsl, usl = request.options.lsl, request.options.usl
        figures = {}
        if request.study and (lsl is not None or usl is not None):
            study = self._study(request.study.history, request.study.used)
            indices = capability(used_readings(study), study.keys["sigma"], study.freedom, lsl, usl)
            figures["capability"], name = (
                indices,
                min(("cpk", "ppk"), key=lambda k: indices[k]["value"]),
            )
            if (least := indices[name]["value"]) < USUAL_MINIMUM:
                request.warn(
                    "not_capable",
                    f"{name.capitalize()} is {least:.2f}, under the usual minimum of "
                    f"{USUAL_MINIMUM}. Even in control, expect "
                    f"{1e6 * special.ndtr(-3 * least):,.0f} parts in a million beyond the nearer "
                    "tolerance: centre the process, or reduce its spread.",
                )
        return figures | super().figures(request, shift)


class PacedModel(MeanModel[L]):
    """A chart of a mean whose sampling interval may vary."""

    options = MeanModel.options | {"vsi"}

    @classmethod
    def unpaced(cls, request: DesignRequest) -> DesignRequest:
        """The request for the control limits, which do not depend on the intervals."""
        keys = {k: v for k, v in request.keys.items() if k not in ("warning", "short", "long")}
        return replace(request, keys=keys)

    @property
    def first_wait(self) -> float:
        return self.chart.sooner.wait

    def unvaried(self) -> Self:
        return self.but(warning=None, short=None, long=None)

    def warning_within(self, factor: float) -> float | None:
        """For control limits this many times as far out."""
        warning = self.chart.warning
        return warning and min(warning, tidy(0.98 * self.chart.reach * factor))

    def waits(self, central: Array) -> Array | float:
        """The wait after each state, from its share of the central region."""
        chart = self.chart
        if chart.warning is None:
            return chart.interval
        return chart.sooner.wait + (chart.routine.wait - chart.sooner.wait) * central

    def lane_waits(self, signal: Any, distance: Array) -> Any:
        """The wait of each lane, whose statistic is this far out in the unit of `warning`."""
        chart = self.chart
        if chart.warning is None:
            return chart.interval
        return np.where(signal | (distance > chart.warning), chart.sooner.wait, chart.routine.wait)

    def finished(self, request: DesignRequest) -> "PacedModel[L]":
        """Place the warning limit so that in control the chart samples as often as a fixed one."""
        if not request.options.vsi and not {"warning", "short", "long"} & set(request.keys):
            return self
        interval = self.chart.interval
        short, long = request.waits_around(interval)
        if not short < interval < long:
            raise UserError(
                f"variable intervals need --short below and --long above the average wait, "
                f"--interval, which is {describe_duration(interval)}"
            )

        def paced(warning: float, long: float = long) -> "PacedModel[L]":
            waits = {"short": format_duration(short), "long": format_duration(long)}
            return self.but(warning=warning, **waits)

        def excess(warning: float) -> float:
            return paced(warning).mean_wait - interval

        if "warning" in request.keys:
            return paced(request.keys["warning"])
        if (least := excess(0.0)) > 0:
            # Points at exactly zero are so common that even they cannot all get the long wait.
            fitting = short + (long - short) * (interval - short) / (least + interval - short)
            return paced(0.0, round(fitting, 3 if fitting < 600 else 0))
        if excess(self.chart.reach) < 0:
            raise UserError("--long is too close to --interval to make up for --short: raise it")
        return paced(tidy(optimize.brentq(excess, 0.0, self.chart.reach, xtol=1e-6)))
