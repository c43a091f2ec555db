"""The family of charts that watch counts of defects or of defective items."""

import bisect
import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from scipy import special

from nextsample.charts.diagnosis import Array
from nextsample.design.base import C, DesignRequest, Draw, RatioModel, batched
from nextsample.design.families.mean import moving_ranges
from nextsample.design.phase1 import assumptions
from nextsample.design.phase1.assumptions import name_columns
from nextsample.design.phase1.estimate import Mask, Plot, Study
from nextsample.design.phase1.history import History
from nextsample.errors import UserError

_LARGEST_MEAN = 1e12


@dataclass(frozen=True)
class CountLaw:
    """Binomial among `items`, else Poisson. With Laney's `sigma_z`, a rounded beta or gamma."""

    mean: Any
    items: int | None = None
    sigma_z: float | None = None

    def times(self, ratio: Any) -> "CountLaw":
        top = _LARGEST_MEAN if self.items is None else self.items * (1 - 1e-12)
        return replace(self, mean=np.minimum(self.mean * ratio, top))

    @property
    def sd(self) -> float:
        variance = self.mean * (1 - self.mean / self.items if self.items else 1)
        return (self.sigma_z or 1) * math.sqrt(variance)

    def _shapes(self, items: int, sigma_z: float) -> tuple[Any, Any]:
        total = max(items / sigma_z**2 - 1, 0.01)
        return total * self.mean / items, total * (1 - self.mean / items)

    def above(self, count: Any) -> Array:
        """P(X > count)."""
        items = self.items
        c = np.clip(count, 0, items - 1 if items else None)
        if items and self.sigma_z:
            chance = special.betaincc(*self._shapes(items, self.sigma_z), (c + 0.5) / items)
        elif items:
            chance = special.betainc(c + 1, items - c, self.mean / items)
        elif self.sigma_z:
            chance = special.gammaincc(self.mean / self.sigma_z**2, (c + 0.5) / self.sigma_z**2)
        else:
            chance = special.gammainc(c + 1, self.mean)
        return np.asarray(np.where(c == count, chance, np.less(count, 0)))

    def least(self, tail: float) -> int:
        """The least count that is exceeded with a chance of at most `tail`."""
        top = self.items or int(self.mean + 50 * (self.sd + (self.sigma_z or 1) ** 2))
        return bisect.bisect_left(range(top), True, key=lambda c: bool(self.above(c) <= tail))

    def draw(self, rng: np.random.Generator, size: int) -> Any:
        if self.items and self.sigma_z:
            return np.rint(self.items * rng.beta(*self._shapes(self.items, self.sigma_z), size))
        if self.sigma_z:
            return np.rint(rng.gamma(self.mean / self.sigma_z**2, self.sigma_z**2, size))
        if self.items:
            return rng.binomial(self.items, self.mean / self.items, size)
        return rng.poisson(self.mean, size)


def are_counts(history: History) -> Mask:
    return np.array([bool(((x >= 0) & (x == np.rint(x))).all()) for x in history.readings])


def _tally(history: History, request: DesignRequest, of_items: bool) -> tuple[Array, Array]:
    """Each sample's count and size. Several rows of one sample add up."""
    for i in np.flatnonzero(~are_counts(history)):
        raise UserError(
            f"{history.place(int(i))} is not a count, which is a whole number from 0 up: name the "
            "column of counts with --columns"
        )
    if len(history.columns) > 1:
        raise UserError(
            f"{history.name}: a count chart takes one column, not {name_columns(history.columns)}: "
            "name it with --columns, and any column of sample sizes with --size"
        )
    counts = np.array([x.sum() for x in history.readings])
    if history.sizes is not None:
        sizes = history.sizes
    elif "n" in request.keys:
        sizes = np.full(len(counts), request.number("n"))
    elif of_items and history.usual_size == 1:
        raise UserError(
            f"{history.name}: say how many items each sample inspected, with --size COL or --n"
        )
    else:
        sizes = history.counts
    for i in np.flatnonzero(of_items & ((counts > sizes) | (sizes != np.rint(sizes)))):
        raise UserError(
            f"{history.place(int(i))} has {counts[i]:g} defective items among {sizes[i]:g}: check "
            "the sizes, or design u if an item can have several defects"
        )
    return counts, sizes


class CountModel(RatioModel[C]):
    discrete = True
    of_items: ClassVar[bool]
    """Whether defective items are counted, rather than defects."""
    per_unit: ClassVar[bool]
    """Whether the chart plots a rate, and so copes with varying sizes."""

    @property
    @abstractmethod
    def law(self) -> CountLaw:
        """Of a count in control, at the usual size."""

    @classmethod
    def estimated_keys(cls, rate: float, size: float) -> dict[str, Any]:
        if cls.of_items:
            return {"p": rate, "n": round(size)}
        return {"u": rate, "n": size} if cls.per_unit else {"mean": rate * size}

    @classmethod
    def estimate(cls, history: History, used: Mask, request: DesignRequest) -> Study:
        counts, sizes = _tally(history, request, cls.of_items)
        other = "p" if cls.of_items else "u"
        if not cls.per_unit and np.ptp(sizes[used]):
            raise UserError(f"{history.name}: the sample sizes vary: design {other} instead")
        rate = float(counts[used].sum() / sizes[used].sum())
        if rate == 0 or (cls.of_items and rate == 1):
            raise UserError(
                f"{history.name}: {'every' if rate else 'no'} item was faulty, so there is no "
                "rate to estimate: use more history or larger samples"
            )
        rates, scatter = counts / sizes, np.sqrt(rate * (1 - rate * cls.of_items) / sizes)
        z = (rates - rate) / scatter
        keys = cls.estimated_keys(rate, float(np.median(sizes[used])))
        total, noun = counts[used].sum(), "defective items" if cls.of_items else "defects"
        checks = [
            assumptions.check_length(int(used.sum()), total, 100, noun),
            assumptions.check_independence(z[:, None], used),
        ]
        if request.options.laney:
            keys["sigma_z"] = moving_ranges(z, used)[1]
            if keys["sigma_z"] < 1e-6:
                raise UserError(f"{history.name}: the rate is constant, so --laney finds no spread")
            scatter = scatter * keys["sigma_z"]
        else:
            advice = f"Use {other} with --laney, whose limits allow for it."
            checks.append(assumptions.check_dispersion(z[used], advice))
        unit = 1.0 if cls.per_unit else float(sizes[used][0])
        lower = np.maximum(0, rate - 3 * scatter)
        upper = np.minimum(1 if cls.of_items else np.inf, rate + 3 * scatter)
        label = "Count" if not cls.per_unit else "Share defective" if cls.of_items else "Per unit"
        values = rates if cls.per_unit else counts
        plot = Plot(label, values, unit * lower, unit * rate, unit * upper)
        evidence = total / (1 - rate * cls.of_items)
        return Study(history, used, keys, [plot], float(evidence), checks)

    @property
    def highest_ratio(self) -> float:
        return min(1000.0, self.law.items / self.law.mean) if self.law.items else 1000.0

    def relative_error(self, study: Study) -> float:
        return (self.law.sigma_z or 1) / math.sqrt(study.freedom)

    def shewhart_power(self, alpha: float, shift: float) -> float:
        """Whole-number limits cannot match a rate, so those of the plain chart are interpolated."""

        def above(tail: float) -> float:
            edge = self.law.least(tail) - np.array([0, 1])
            return float(np.interp(tail, self.law.above(edge), self.law.times(shift).above(edge)))

        if self.chart.limits["lcl"] <= 0:
            return above(alpha)
        return above(alpha / 2) + 1 - above(1 - alpha / 2)

    def process(self, shift: float, rng: np.random.Generator) -> Draw:
        usual = batched(lambda size: self.law.draw(rng, size))
        moved = batched(lambda size: self.law.times(shift).draw(rng, size))
        return lambda shifted, variables: {"value": next(moved if shifted else usual)}
