"""Designs of the c and np charts with two sampling intervals."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from nextsample.charts.kinds.vsi_count import VsiC, VsiCount, VsiNp
from nextsample.charts.steps.base import Values
from nextsample.design.families.counts import CountModel
from nextsample.design.process.count_law import CountLaw
from nextsample.design.request import DesignRequest
from nextsample.design.run_length.lanes import Lanes
from nextsample.design.run_length.markov import RunLengths
from nextsample.design.run_length.run_rules import Indices
from nextsample.design.search.count_limits import BAND, LIMITS, Curves, has_lower_limit, search
from nextsample.errors import UserError
from nextsample.parsing.durations import describe_duration, format_duration

V = TypeVar("V", bound=VsiCount)


def _waits(request: DesignRequest) -> tuple[float, float, float]:
    """The short, nominal and long interval."""
    interval = request.interval
    if request.options.fixed:
        if {"short", "long"} & set(request.keys):
            raise UserError("a fixed interval has no --short or --long: give --interval")
        return interval, interval, interval
    short, long = request.waits_around(interval)
    if {"short", "long"} <= set(request.keys) and "interval" not in request.keys:
        interval = interval if short < interval < long else (short + long) / 2
    if not short <= interval <= long:
        raise UserError(
            f"--short and --long must lie either side of the average wait, --interval, which is "
            f"{describe_duration(interval)}"
        )
    return short, interval, long


class VsiCountModel(CountModel[V]):
    options = frozenset({"objective", "fixed", "costs"})
    extra_keys = ("interval",)
    limit_keys = ("ucl",)
    per_unit = False
    first_wait = None
    memory = 1
    why_unmet = (
        "the limits are whole numbers, and 3σ limits take no account of the skew of counts "
        "(--objective ats does)"
    )

    @classmethod
    def solve(cls, request: DesignRequest) -> Self:
        short, interval, long = _waits(request)
        if {"short", "long"} & set(request.keys):  # a wanted ATS₀ counts in the average wait
            request.keys.setdefault("interval", format_duration(interval))
        waits = {"short": format_duration(short), "long": format_duration(long)}
        rest = replace(request, keys={k: v for k, v in request.keys.items() if k not in LIMITS})
        model = cls(rest.chart(cls.kind, **waits, **dict.fromkeys(LIMITS, 0)))
        if model.law.mean > 1e9:
            raise UserError("a sample would count over 1e9 defects: design u instead")
        given = {
            key: model.but(**dict.fromkeys(LIMITS, request.keys[key])).chart.lcl
            for key in LIMITS
            if key in request.keys
        }
        if len(given) == len(LIMITS):
            return model.but(**given)
        limits = search(model.curves, interval, request.alpha, request.options.objective, given)
        model = model._with(limits)
        model._add_warnings(request, interval)
        return model

    def _with(self, limits: Indices) -> Self:
        return self.but(**dict(zip(LIMITS, limits.tolist(), strict=True)))

    def _add_warnings(self, request: DesignRequest, interval: float) -> None:
        chart, law = self.chart, self.law
        if chart.lcl == 0 and "lcl" not in request.keys:
            why = (
                "the lower 3σ limit is below 1"
                if has_lower_limit(law, request.alpha)
                else f"even a count of 0 comes by chance in {100 * (1 - law.above(0)):.3g}% of "
                f"samples, more than {'half ' if law.dispersion else ''}the false-alarm rate of "
                f"{100 * request.alpha:.3g}%"
            )
            request.warn(
                "no_lower_limit",
                f"The chart is upper-sided, with no lower limit: {why}. To detect improvements "
                f"too, inspect enough to expect over {-math.log(request.alpha / 2):.1f} a sample.",
            )
        misses, wait = [], self.mean_wait
        if abs(wait / interval - 1) > BAND:
            fitting = chart.short + (interval - chart.short) * (chart.long - chart.short) / max(
                wait - chart.short, 1e-9
            )
            unit = 60 if fitting > 3000 else 1 if fitting > 50 else 0.001
            misses.append(
                f"its mean interval is {describe_duration(wait)} instead of "
                f"{describe_duration(interval)} (--interval {format_duration(interval)} --long "
                f"{format_duration(unit * round(fitting / unit))} fits)"
            )
        if chart.lcl and request.options.objective != "three-sigma":
            bias = self.curves.bias(self.limits)
            if bias > BAND * 1.001:
                misses.append(f"its ATS peaks {100 * bias:.1f}% away from the in-control value")
        if misses:
            request.warn(
                "unmet",
                f"No whole-number limits meet the 5% bands. This is the nearest design: "
                f"{', and '.join(misses)}.",
            )

    @cached_property
    def curves(self) -> Curves:
        return Curves(self.law, self.chart.short, self.chart.long)

    @property
    def limits(self) -> Indices:
        return np.array([getattr(self.chart, key) for key in LIMITS])

    @property
    def title(self) -> str:
        fixed = self.chart.short == self.chart.long
        return super().title.removeprefix("VSI ") if fixed else super().title

    def run_lengths(self, shift: float) -> RunLengths:
        """A shift at a random time first waits E[d²]/2E[d] for the sample already scheduled."""
        short, long = self.chart.short, self.chart.long
        q, central = self.curves.chances(self.limits[None], np.array([1, shift]))
        usual, wait = self.curves.mean_interval(central[:, 0]).tolist()
        rest = (short**2 + (long**2 - short**2) * float(central[0, 0])) / usual / 2
        arl = 1 / float(q[1, 0])
        readings = arl * self.readings
        return RunLengths(arl, arl, arl * wait, rest + (arl - 1) * wait, readings, readings)

    def lanes(self, count: int) -> Lanes:
        def step(values: Values) -> tuple[Any, Any]:
            chart, counts = self.chart, values["count"]
            central = (chart.lwl <= counts) & (counts <= chart.uwl)
            signal = (counts < chart.lcl) | (counts > chart.ucl)
            return signal, np.where(central, chart.long, chart.short)

        return step

    def widened(self, factor: float) -> Self:
        chart, mean = self.chart, self.law.mean
        lcl = max(0, math.floor(mean - (mean - chart.lcl) * factor + 1e-9))
        ucl = math.ceil(mean + (chart.ucl - mean) * factor - 1e-9)
        lcl, ucl = min(lcl, chart.lcl), max(ucl, chart.ucl)
        fixed = chart.short == chart.long
        return self.but(lcl=lcl, ucl=ucl, **({"lwl": lcl, "uwl": ucl} if fixed else {}))

    def limited(self, factor: float) -> Self:
        chart, mean = self.chart, self.law.mean
        ucl = max(round(mean + (chart.ucl + 0.5 - mean) * factor - 0.5), math.ceil(mean))
        lcl = min(
            max(0, round(mean - (mean - chart.lcl + 0.5) * factor + 0.5)), math.floor(mean)
        ) * bool(chart.lcl)
        lwl, uwl = (min(max(x, lcl), ucl) for x in (chart.lwl, chart.uwl))
        is_whole = (chart.lwl, chart.uwl) == (chart.lcl, chart.ucl)
        return self.but(
            lcl=lcl, ucl=ucl, lwl=lcl if is_whole else lwl, uwl=ucl if is_whole else uwl
        )

    def unvaried(self) -> Self:
        return self.but(short=format_duration(self.chart.long))

    def _ratings(self) -> dict[str, float]:
        ratings = {
            "mean_interval": self.mean_wait,
            "mean_ats": float(self.curves.mean_ats(self.limits[None])[0]),
        }
        if self.chart.lcl:
            unit = self.law.mean / (self.law.items or 1)
            ratings["bias"] = unit * self.curves.bias(self.limits)
        return ratings

    def figures(self, request: DesignRequest, shift: float) -> dict[str, Any]:
        """Beside the design, the others that the paper compares."""
        interval = _waits(request)[1]
        every = format_duration(interval)
        paces = {"fixed interval": self.but(short=every, long=every)}
        if self.chart.short < self.chart.long:
            paces["variable interval"] = self
        alternatives = []
        for name, objective in (("3σ", "three-sigma"), ("nearly unbiased", "ats")):
            for pace, model in paces.items():
                other = model._with(search(model.curves, interval, request.alpha, objective, {}))
                alternatives.append(
                    {
                        "name": f"{name}, {pace}",
                        "limits": other.limits.tolist(),
                        "ats0": other.in_control.ats,
                        "aats": other.run_lengths(shift).aats,
                        "aats_at_half": other.run_lengths(0.5).aats,
                    }
                )
        return self._ratings() | {"alternatives": alternatives}


class VsiCModel(VsiCountModel[VsiC]):
    kind = VsiC
    of_items = False

    @classmethod
    def sizes_to_try(cls, most: int) -> range:
        return range(0)

    @cached_property
    def law(self) -> CountLaw:
        return CountLaw(self.chart.mean, dispersion=self.chart.dispersion)


class VsiNpModel(VsiCountModel[VsiNp]):
    kind = VsiNp
    of_items = True

    @cached_property
    def law(self) -> CountLaw:
        return CountLaw(self.chart.expected, self.chart.n, dispersion=self.chart.dispersion)
