"""From the law that a value has to the law that the chart assumes, quantile by quantile."""

from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from nextsample.charts.maths.curve import Curve
from nextsample.charts.parameters import Real
from nextsample.charts.samples import LARGEST
from nextsample.charts.steps.base import DataStep, Moment, Values

_Points = Annotated[tuple[Real, ...], Field(min_length=2, max_length=200)]


class _Mapped(DataStep):
    step: str
    given: _Points
    charted: _Points

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if len(self.given) != len(self.charted):
            raise ValueError("given and charted must hold as many numbers as each other")
        for (a, x), (b, y) in pairwise(zip(self.given, self.charted, strict=True)):
            if not (a < b and 1 / LARGEST < (y - x) / (b - a) < LARGEST):
                raise ValueError("given and charted must both rise from each number to the next")
        return self

    @cached_property
    def curve(self) -> Curve:
        return Curve(self.given, self.charted)

    def __eq__(self, other: object) -> bool:
        """Pydantic's would compare the cached curves too."""
        return isinstance(other, _Mapped) and self.model_dump() == other.model_dump()

    def __hash__(self) -> int:
        return hash((self.given, self.charted))


class Transformation(_Mapped):
    step: Literal["transformation"]
    of: str

    def forward(self, values: Values, moment: Moment) -> Values:
        return {self.of: self.curve(values[self.of])} if self.of in values else {}

    def backward(self, values: Values, moment: Moment) -> Values:
        return {self.of: self.curve.inverse(values[self.of])} if self.of in values else {}


def stretch(t2: Any, r: int, curve: Any) -> Any:
    """The factor on r deviations that takes the normal score of their T² through a curve.

    The score is Wilson and Hilferty's, since it can be turned back at little cost.
    """
    variance = 2 / (9 * r)
    root = np.maximum(np.cbrt(t2 / r), 1e-9)
    moved = 1 - variance + variance**0.5 * curve((root - 1 + variance) / variance**0.5)
    return (np.clip(moved, 1e-9, 1e50) / root) ** 1.5


class Distance(_Mapped):
    """Moves several variables together towards their means, or away, and keeps the direction."""

    step: Literal["distance"]

    def forward(self, values: Values, moment: Moment) -> Values:
        return self._moved(values, moment, self.curve)

    def backward(self, values: Values, moment: Moment) -> Values:
        return self._moved(values, moment, self.curve.inverse)

    @staticmethod
    def _moved(values: Values, moment: Moment, curve: Curve) -> Values:
        usual, t2 = moment.whiten(values)
        factor = stretch(t2, len(values), curve)
        return {name: usual[name] + (x - usual[name]) * factor for name, x in values.items()}
