"""What a budget may choose for one chart: its limits, its sample size and its pace."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from nextsample.charts.base import AnyChart
from nextsample.charts.diagnosis import Array
from nextsample.config.chart_spec import ChartSpec
from nextsample.design.base import AnyModel
from nextsample.design.registry import model_of
from nextsample.planning.budget.curves import ARL0S, curve
from nextsample.planning.budget.optimiser import Options
from nextsample.planning.inspection.figures import SHIFT, Line, duty, sample_takes
from nextsample.planning.inspection.shapes import HOUR, after_shift, predicts, seen_shift, shape_of

_T = TypeVar("_T")

_SIZES = (1, 0.4, 0.6, 1.6)
_WAITS = tuple(60 * minutes for minutes in (5, 10, 15, 20, 30, 45, 60, 90, 120, 180, 240, 360, 480))
_SAME = 0.03
"""A smaller change in the rate is not worth restarting a chart for."""


def of_product(values: Mapping[str, _T], product: str) -> _T | None:
    return values.get(product, values.get(""))


def paces(specs: Sequence[ChartSpec], usual: float, longest: Mapping[str, float]) -> list[float]:
    """The factors on today's waits that give round intervals. `longest` has today's by product."""
    allowed = [
        bound / longest[product]
        for spec in specs
        for product in spec.designs
        if (bound := of_product(spec.budget.longest_interval, product))
    ]
    lowest = 1 if any(predicts(x) for spec in specs for x in spec.designs.values()) else 0.25
    highest = min(allowed, default=8)
    factors = {1, *allowed, *(wait / usual for wait in _WAITS)}
    if all(spec.sampling == "tap" for spec in specs):
        return [1]
    return sorted(x for x in factors if lowest <= x <= highest) or [
        max(highest, lowest * (lowest == 1))
    ]


@dataclass
class Choices:
    spec: ChartSpec
    lines: Sequence[Line]
    """Today's, of the products that have limits."""
    weights: Mapping[tuple[str, str], float]
    may_resize: bool

    @cached_property
    def _sized(self) -> list[list[AnyModel]]:
        """For each size on offer, a model for each line."""
        found: dict[tuple[int, ...], list[AnyModel]] = {}
        for factor in _SIZES if self.may_resize and self.spec.sampling != "tap" else (0,):
            models = []
            for line in self.lines:
                model, least = (
                    model_of(self.spec.designs[line.product]),
                    of_product(self.spec.budget.least_n, line.product),
                )
                models.append(
                    model.resized(max(round(line.n * factor), least or 1)) if factor else model
                )
            found.setdefault(tuple(model.chart.routine.n for model in models), models)
        return list(found.values())

    @cached_property
    def _shifts(self) -> list[tuple[float, ...]]:
        """To two digits, so that charts share their curves."""
        return [seen_shift(model_of(self.spec.designs[x.product]), x.shift, 2) for x in self.lines]

    def _gain(self, line: Line, shift: tuple[float, ...]) -> float:
        """What variable intervals and steps make of a delay. It is taken to stay as today."""
        if line.aats is None:
            return 1
        shape = shape_of(model_of(self.spec.designs[line.product]).unvaried())
        return line.aats / (after_shift(shape, shift).aats / HOUR * line.interval)

    @cached_property
    def _at_todays_pace(self) -> Array:
        """By size and limit: the loss, the rate, the minutes of measuring and the trips."""
        table = np.zeros((4, len(self._sized), len(ARL0S)))
        for place, (line, shift) in enumerate(zip(self.lines, self._shifts, strict=True)):
            weight = self.weights[line.chart, line.product] * self._gain(line, shift)
            samples = np.full(len(ARL0S), SHIFT / line.interval)
            for size, model in enumerate(models[place] for models in self._sized):
                _, arl0s, delays = curve(shape_of(model.unvaried()), shift, ARL0S)
                loss, rates = (
                    weight * delays * line.interval,
                    duty(self.spec.hours) / (arl0s * line.interval),
                )
                minutes = samples * sample_takes(self.spec, model.chart) / 60
                table[:, size] += line.share * np.array([loss, rates, minutes, samples])
        return table.reshape(4, -1)

    def options(self, factors: Sequence[float], trip: float) -> Options:
        loss, rate, minutes, trips = self._at_todays_pace
        return np.hstack([[loss * x, rate / x, (minutes + trips * trip / 60) / x] for x in factors])

    @property
    def is_stepless(self) -> bool:
        return not any(model.discrete for model in self._sized[0])

    def designs(self, factors: Sequence[float], pick: int, stretch: float) -> dict[str, AnyChart]:
        """`stretch` moves the chosen ARL₀ off the grid."""
        place: Any = np.unravel_index(pick, (len(factors), len(self._sized), len(ARL0S)))
        arl0, found = np.array([ARL0S[place[2]] * (stretch if self.is_stepless else 1)]), {}
        for model, line, shift in zip(self._sized[place[1]], self.lines, self._shifts, strict=True):
            shape = shape_of(model.unvaried())
            factor, reached, *_ = (float(x[0]) for x in curve(shape, shift, arl0))
            if abs(np.log(reached / shape.in_control.arl)) > _SAME:
                model = model.limited(factor)
            found[line.product] = model.paced(factors[place[0]]).chart
        return found
