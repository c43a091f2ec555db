"""Designs of X̄–R and X̄–S charts, and what they share with the individuals chart.

Without a target the limits are the textbook's 3σ. With one, the level and the spread get
probability limits of equal tails, which together with any rules give the wanted ARL₀.
"""

import math
from abc import abstractmethod
from collections.abc import Mapping
from functools import cache, cached_property
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from scipy import optimize, special

from nextsample.charts.diagnosis import Array
from nextsample.charts.families.shewhart import Shewhart
from nextsample.charts.kinds.xbar import XbarR, XbarS
from nextsample.charts.maths.curve import Curve
from nextsample.charts.maths.range_constants import range_cdf
from nextsample.charts.steps.base import Values
from nextsample.design.families.mean import PacedModel
from nextsample.design.phase1.estimate import Mask, Study
from nextsample.design.phase1.history import History
from nextsample.design.process.base import SCORES, Law, Stream
from nextsample.design.process.sampled import Sampled
from nextsample.design.request import DesignRequest
from nextsample.design.run_length import lanes
from nextsample.design.run_length.lanes import Lanes
from nextsample.design.run_length.markov import Chain, RunLengths, run_lengths
from nextsample.design.run_length.run_rules import Indices, needs_order, pattern_chain
from nextsample.design.search.limit import solve_limit, tidy
from nextsample.errors import UserError

S = TypeVar("S", bound=Shewhart[Any])
X = TypeVar("X", XbarR, XbarS)

_SPREADS_SHARE = 0.05


class ShewhartModel(PacedModel[S]):
    usual_n: ClassVar[int]
    spread_sides: ClassVar[int] = 2
    extra_keys = ("k",)
    limit_keys = ("k", "lcl", "ucl")

    @abstractmethod
    def spread_limits(self, tail: float) -> tuple[float, float]:
        """For a σ of 1, the limits that the spread passes with this chance."""

    @abstractmethod
    def spread_cdf(self, spread: float) -> float: ...

    @abstractmethod
    def chances(self, moved: float) -> tuple[Array, Array | None]:
        """Each cell's chance of a point without a signal; and from each cell, if that matters."""

    @classmethod
    def solve(cls, request: DesignRequest) -> "ShewhartModel[S]":
        request = cls.unpaced(request)
        defaults: dict[str, Any] = {"n": cls.usual_n, **cls.standard_units(request)}
        textbook = cls(request.chart(cls.kind, **defaults))
        if request.arl0 is None:
            return textbook

        def limited(k: float) -> "ShewhartModel[S]":
            limits = textbook.spread_limits(2 * float(special.ndtr(-k)))
            low, high = (limit * textbook.chart.sigma for limit in limits)
            return cls(request.chart(cls.kind, **defaults, k=k, spread_lcl=low, spread_ucl=high))

        def arl0(k: float) -> float:
            return limited(k).in_control.arl

        highest = 6.5
        if "nelson7" in (textbook.chart.rules or ()):
            # Wider limits widen the inner zone too, until points seem to hug the centre.
            bounds = {"bounds": (2.5, 5.0), "options": {"xatol": 0.05}}
            highest = optimize.minimize_scalar(lambda k: -arl0(k), **bounds).x
        elif textbook.chart.rules:
            highest = max(4.5, 1 - special.ndtri(0.5 / request.arl0))
        guess = -float(special.ndtri(0.25 / request.arl0))
        return limited(solve_limit(arl0, request.arl0, guess, 0.01, float(highest)))

    @property
    def baseline(self) -> str:
        return super().baseline + (" of the level alone" if self.chart.spread_alarm else "")

    @property
    def memory(self) -> int:
        return 25 if self.chart.rules else 3

    @property
    def cells_per_zone(self) -> int:
        return 6 if needs_order(self.chart.rules) else 1

    @cached_property
    def edges(self) -> Array:
        """Of the cells, in standard errors from the centre."""
        chart, parts = self.chart, 3 * self.cells_per_zone + 1
        low, high = ((x - chart.centre) / chart.standard_error for x in (chart.lcl, chart.ucl))
        warning = [] if chart.warning is None else [-chart.warning, chart.warning]
        cuts = [*np.linspace(low, 0, parts), *np.linspace(0, high, parts)]
        return np.unique([*cuts, *np.clip(warning, low, high)])

    @cached_property
    def middles(self) -> Array:
        return (self.edges[:-1] + self.edges[1:]) / 2

    def chain(self, moved: float) -> tuple[Chain, Indices]:
        thirds = 3 * self.middles / np.where(self.middles > 0, self.edges[-1], -self.edges[0])
        zones = (np.sign(thirds) * np.ceil(np.abs(thirds))).astype(np.int64)
        return pattern_chain(self.chart.rules, zones, *self.chances(moved))

    @cached_property
    def _control(self) -> tuple[Chain, Indices]:
        return self.chain(0.0)

    def course(self, shift: float) -> list[float]:
        """The plotted mean after a shift, sample by sample until it stays, in standard errors."""
        return [shift * math.sqrt(self.chart.n)]

    def run_lengths(self, shift: float) -> RunLengths:
        control, cells = self._control
        *first, lasting = [self.chain(x)[0] for x in self.course(shift)] if shift else [control]
        central = np.append(0.0, np.abs(self.middles[cells]) <= (self.chart.warning or 0))
        return run_lengths(control, lasting, self.waits(central), self.readings, transient=first)

    def lanes(self, count: int) -> Lanes:
        """With an autoregression, the values are taken for its residuals."""
        chart, rules, last = self.chart, lanes.patterns(self.chart.rules, count), np.array(np.nan)

        low, high = chart.lcl - chart.centre, chart.ucl - chart.centre

        def step(values: Values) -> tuple[Any, Any]:
            nonlocal last
            level = values[chart.level_name] - chart.centre
            signal, is_moving = (level < low) | (level > high), chart.spread_name not in values
            if chart.spread_alarm:
                spread = (
                    np.abs(level - last) if is_moving else np.maximum(values[chart.spread_name], 0)
                )
                signal |= (spread < chart.spread_lcl) | (spread > chart.spread_ucl)
            if chart.rules:
                signal = rules(3 * level / np.where(level > 0, high, -low), level - last, signal)
            if chart.rules or is_moving:
                last = np.where(signal, np.nan, level)
            if chart.warning is None:
                return signal, chart.interval
            return signal, self.lane_waits(signal, np.abs(level) / chart.standard_error)

        return step

    def widened(self, factor: float) -> Self:
        chart = self.chart
        return self.but(
            lcl=chart.centre + factor * (chart.lcl - chart.centre),
            ucl=chart.centre + factor * (chart.ucl - chart.centre),
            spread_lcl=chart.spread_lcl / max(1.0, factor),
            spread_ucl=chart.spread_ucl * factor,
        )

    @property
    def _tails(self) -> tuple[float, float]:
        """The chances of a spread beyond its lower and its upper limit."""
        low, high = (
            self.spread_cdf(x / self.chart.sigma)
            for x in (self.chart.spread_lcl, self.chart.spread_ucl)
        )
        return low * bool(self.chart.spread_lcl), 1 - high

    def _with_tails(self, below: float, above: float) -> Self:
        low, high = (
            self.spread_limits(self.spread_sides * min(max(x, 1e-11), 0.2)) for x in (below, above)
        )
        sigma = self.chart.sigma
        return self.but(
            spread_lcl=tidy(low[0] * sigma) * bool(below), spread_ucl=tidy(high[1] * sigma)
        )

    def limited(self, factor: float) -> Self:
        """The spread keeps its share of the false alarms."""
        chart, warning = self.chart, self.warning_within(factor)
        lcl, ucl = (chart.centre + factor * (x - chart.centre) for x in (chart.lcl, chart.ucl))
        model = self.but(lcl=lcl, ucl=ucl, warning=warning)
        ratio = float(special.ndtr(-chart.reach * factor) / max(special.ndtr(-chart.reach), 1e-300))
        return (
            model._with_tails(*(tail * ratio for tail in self._tails))
            if chart.spread_alarm
            else model
        )

    @classmethod
    def shaped(cls, request: DesignRequest) -> "ShewhartModel[S]":
        """The costs know only of shifts in the mean, so the spread gets few of the false alarms."""
        model = cls.solve(request.trial(arl0=None))
        return model._with_tails(0, _SPREADS_SHARE * 2 * float(special.ndtr(-3)))

    def figures(self, request: DesignRequest, shift: float) -> dict[str, Any]:
        figures = super().figures(request, shift)
        if self.chart.spread_alarm:
            figures["arl0_without_spread"] = self.but(spread_alarm=False).in_control.arl
        return figures


class XbarModel(ShewhartModel[X]):
    usual_n = 5

    @classmethod
    def sizes_to_try(cls, most: int) -> range:
        return range(2, max(most, 2) + 1)

    def _at_size(self, n: int) -> Self:
        limits = dict.fromkeys(("lcl", "ucl", "spread_lcl", "spread_ucl"))
        return self.but(n=n, k=tidy(self.chart.reach), **limits)._with_tails(*self._tails)

    @classmethod
    def estimate(cls, history: History, used: Mask, request: DesignRequest) -> Study:
        if history.usual_size == 1:
            raise UserError(
                f"{history.name} has one reading a sample, and this chart needs subgroups: name "
                "the column that groups the rows with --subgroup, or design individuals"
            )
        return super().estimate(history, used, request)

    @classmethod
    def laws(cls, keys: Mapping[str, Any]) -> list[Law]:
        spreads = keys["sigma"] * cls._spread_quantiles(keys["n"])
        return [*super().laws(keys), Law({cls.kind.spread_name: Curve(SCORES, spreads)})]

    @classmethod
    @cache
    def _spread_quantiles(cls, n: int) -> Array:
        model = cls(cls.kind(mean=0, sigma=1, n=n, interval="1h"))
        pairs = [model.spread_limits(tail) for tail in 2 * special.ndtr(-np.abs(SCORES))]
        return np.array([pair[bool(z > 0)] for pair, z in zip(pairs, SCORES, strict=True)])

    def streams(self, sampled: Sampled) -> list[Stream]:
        keys = sampled.study.keys
        past, law = (self.laws(keys | {"n": n})[1] for n in (keys["n"], self.chart.n))
        return [*super().streams(sampled), sampled.spread(sampled.study.plots[1].values, past, law)]

    def chances(self, moved: float) -> tuple[Array, None]:
        """The spread of a normal subgroup is independent of its mean."""
        chart, passes = self.chart, 1.0
        if chart.spread_alarm:
            low, high = chart.spread_lcl / chart.sigma, chart.spread_ucl / chart.sigma
            passes = min(1.0, self.spread_cdf(high) - self.spread_cdf(low))
        return passes * np.diff(special.ndtr(self.edges - moved)), None


class XbarRModel(XbarModel[XbarR]):
    kind = XbarR
    range_up_to = math.inf

    def spread_cdf(self, spread: float) -> float:
        return float(range_cdf(spread, self.chart.n))

    def spread_limits(self, tail: float) -> tuple[float, float]:
        def quantile(chance: float) -> float:
            return float(optimize.brentq(lambda w: self.spread_cdf(w) - chance, 0, 20, xtol=1e-14))

        return quantile(tail / 2), quantile(1 - tail / 2)


class XbarSModel(XbarModel[XbarS]):
    kind = XbarS
    range_up_to = 0

    def spread_cdf(self, spread: float) -> float:
        return float(special.chdtr(self.chart.n - 1, (self.chart.n - 1) * spread * spread))

    def spread_limits(self, tail: float) -> tuple[float, float]:
        freedom = self.chart.n - 1
        low, high = np.sqrt(special.chdtri(freedom, [1 - tail / 2, tail / 2]) / freedom)
        return float(low), float(high)
