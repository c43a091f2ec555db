"""An increasing function given by points, for one number or an array of them."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np


class Curve:
    """Straight between its points, and straight on beyond the first and the last."""

    def __init__(self, xs: Iterable[float], ys: Iterable[float]) -> None:
        self.xs, self.ys = np.fromiter(xs, float), np.fromiter(ys, float)
        self.slopes = np.diff(self.ys) / np.diff(self.xs)

    @property
    def is_straight(self) -> bool:
        return len(self.xs) == 2

    @cached_property
    def _is_even(self) -> bool:
        return not self.is_straight and np.ptp(np.diff(self.xs)) == 0

    @cached_property
    def inverse(self) -> "Curve":
        return Curve(self.ys, self.xs)

    def __call__(self, x: Any) -> Any:
        if self._is_even and np.size(x) > 100:  # a search takes five times as long
            places = (x - self.xs[0]) / (self.xs[1] - self.xs[0])
            part: Any = np.fmin(np.fmax(places, 0), len(self.slopes) - 1).astype(np.intp)
        else:
            part = 0 if self.is_straight else self.xs[1:-1].searchsorted(x)
        return self.ys[part] + (x - self.xs[part]) * self.slopes[part]
