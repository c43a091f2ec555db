"""Self-starting charts of counts, by the exact test of two rates.

Given the total so far, the latest count is binomial for defects, and hypergeometric for defective
items. Whole-number limits keep the false alarms below the stated rate.
"""

from bisect import bisect_left
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from nextsample.charts.learning.base import Judged, Learning, Learnt
from nextsample.charts.parameters import Positive, Size
from nextsample.charts.samples import Measurement, count_verdicts, number, read_count, whole
from nextsample.charts.wording import percent, rounded
from nextsample.errors import Reason, Rejected

_MOST_ITEMS = 20_000
"""In a larger sample, defective items are judged as defects, which errs towards silence."""
_RATES = ("p", "u")
_LARGEST = 2**53


class Counted(NamedTuple):
    time: float
    counted: int
    size: float


def _limits_of_defects(total: float, share: float, tail: float) -> tuple[int, int]:
    """`share` is the latest sample's part of all that was inspected."""

    def first(is_reached: Callable[[int], bool]) -> int:
        return bisect_left(range(_LARGEST), True, key=is_reached)

    high = first(lambda x: bool(special.betainc(x + 1, total + 1, share) <= tail))
    low = first(lambda x: bool(special.betainc(total, x + 1, 1 - share) > tail)) if total else 0
    return low, high


def _limits_of_items(bad: float, good: float, n: int, tail: float) -> tuple[int, int]:
    x = np.arange(n + 1)

    def chances(a: float, b: float) -> np.ndarray:
        logs = special.betaln(x + a, n - x + b) - special.betaln(x + 1, n - x + 1)
        mass = np.exp(logs - logs.max())
        return np.asarray(mass / mass.sum())

    low = int((chances(bad, good + 1).cumsum() <= tail).sum()) if bad else 0
    beyond = int((chances(bad + 1, good)[::-1].cumsum() <= tail).sum()) if good else 0
    return low, n - beyond


class LearningDefects(Learning[Counted]):
    takes_counts = True
    n: Positive = 1  # type: ignore[assignment]

    @property
    def watched_names(self) -> list[str]:
        return [self.kind if self.kind in _RATES else "count"]

    @property
    def statistic_names(self) -> tuple[str, ...]:
        return (self.kind, "count", "n") if self.kind in _RATES else ("count",)

    def read(self, measurement: Measurement, variables: tuple[str, ...], time: float) -> Counted:
        count, given = read_count(measurement), measurement.get("n", self.n)
        size = whole(given, "n") if self.takes_verdicts else number(given, "n")
        if self.kind == "vsi_np" and size != self.n:
            raise Rejected(
                Reason.WRONG_SIZE, f"{size:g} items were inspected where the design needs {self.n}"
            )
        if not 1e-12 <= size <= 1e15 or (self.takes_verdicts and count > size):
            raise Rejected(Reason.OUT_OF_RANGE, f"the count is {count} in a sample of {size:g}")
        return Counted(time, count, 1 if self.kind == "vsi_c" else size)

    def combine(self, readings: Mapping[str, list[float]]) -> Measurement:
        counts = [whole(reading, "a count") for reading in readings[""]]
        return {"value": sum(counts), "n": len(counts)}

    def _unit(self, sample: Counted) -> float:
        return sample.size if self.kind in _RATES else 1

    def statistics(self, sample: Counted) -> dict[str, float]:
        figures = {
            "count": sample.counted,
            "n": sample.size,
            self.kind: sample.counted / sample.size,
        }
        return {name: figures[name] for name in self.statistic_names}

    def judge(self, state: Learnt, sample: Counted) -> list[Judged]:
        if not state.samples:
            return []
        (total, inspected), (_, count, size), tail = state.sums, sample, 0.5 / self.arl0
        if self.takes_verdicts and size <= _MOST_ITEMS:
            low, high = _limits_of_items(total, inspected - total, int(size), tail)
        else:
            low, high = _limits_of_defects(total, size / (size + inspected), tail)
        figures = (x / self._unit(sample) for x in (count, low, total / inspected * size, high))
        return [Judged(self.watched_names[0], *figures)]

    def sums_with(self, state: Learnt, sample: Counted, values: dict[str, float]) -> list[float]:
        total, inspected = state.sums or (0, 0)
        count = round(values[self.watched_names[0]] * self._unit(sample))
        return [float(total + count), float(inspected + sample.size)]

    def shown(self, value: float, judged: Judged) -> str:
        return percent(value) if self.kind == "p" else rounded(value, 4)


class LearningItems(LearningDefects):
    takes_verdicts = True
    n: Size

    def combine(self, readings: Mapping[str, list[float]]) -> Measurement:
        return {"value": count_verdicts(readings[""]), "n": len(readings[""])}
