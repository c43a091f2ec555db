"""What the charts of CVs and of counts share."""

from abc import abstractmethod
from typing import ClassVar, Self

import numpy as np

from nextsample.design.base import Model, shift_numbers
from nextsample.design.phase1.estimate import Study
from nextsample.design.request import C
from nextsample.design.search.limit import solve_limit
from nextsample.errors import UserError, quoted


class RatioModel(Model[C, float]):
    """A model of what shifts by a factor: a CV, or a rate of defects."""

    axis = "Ratio to the in-control value"
    usual_ratio: ClassVar[float] = 1.5
    no_shift = 1.0

    @property
    def highest_ratio(self) -> float:
        return 1000.0

    def shift(self, given: object) -> float:
        if given is None:
            return min(self.usual_ratio, (1 + self.highest_ratio) / 2)
        ratio, *rest = shift_numbers(given)
        if rest or not 1e-6 <= ratio <= self.highest_ratio:
            raise UserError(
                f"--shift is {quoted(given)}: for {self.chart.kind} it is one ratio to the "
                f"in-control value, above 0 and up to {self.highest_ratio:.4g}; 1 is no change"
            )
        return ratio

    def in_chart_units(self, shift: float) -> float:
        return shift

    def describe(self, shift: float) -> str:
        return f"a change to {shift:g} times the usual"

    def sweep(self, shift: float) -> list[tuple[float, float]]:
        ratios = {shift, *(step / 20 for step in (*range(4, 30), *range(30, 42, 2)))}
        return [(ratio, ratio) for ratio in sorted(ratios) if ratio <= self.highest_ratio]

    @abstractmethod
    def widened(self, factor: float) -> Self: ...

    def limited(self, factor: float) -> Self:
        return self.widened(factor)

    @abstractmethod
    def relative_error(self, study: Study) -> float:
        """The standard error of the estimate, as a share of it."""

    def guaranteed(self, study: Study, arl0: float) -> Self:
        """The run length has one peak, so it is enough to hold it at both ends of an interval."""
        reach = float(np.exp(1.6449 * self.relative_error(study)))
        ends = (1 / reach, min(reach, self.highest_ratio))

        def worst(factor: float) -> float:
            model = self.widened(factor)
            return min(model.run_lengths(ratio).arl for ratio in ends)

        return self.widened(solve_limit(worst, arl0, 1.1, 1.0, 20.0))
