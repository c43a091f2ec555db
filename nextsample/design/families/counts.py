"""The family of charts that watch counts of defects or of defective items."""

import math
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from nextsample.charts.diagnosis import Array
from nextsample.design.base import Draw, batched
from nextsample.design.families.mean import moving_ranges
from nextsample.design.families.ratio import RatioModel
from nextsample.design.phase1 import assumptions
from nextsample.design.phase1.assumptions import name_columns
from nextsample.design.phase1.estimate import Mask, Plot, Study
from nextsample.design.phase1.history import History
from nextsample.design.process.base import Stream
from nextsample.design.process.count_law import CountLaw
from nextsample.design.process.counted import Counted
from nextsample.design.process.sampled import Sampled
from nextsample.design.request import C, DesignRequest
from nextsample.errors import UserError


def are_counts(history: History) -> Mask:
    return np.array([bool(((x >= 0) & (x == np.rint(x))).all()) for x in history.readings])


def _tally(
    history: History, used: Mask, request: DesignRequest, of_items: bool
) -> tuple[Array, Array]:
    """Each sample's count and size. Several rows of one sample add up."""
    for i in np.flatnonzero(used & ~are_counts(history)):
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
    unsized = ~((sizes > 0) & (sizes <= 1e12))
    for i in np.flatnonzero(used & unsized):
        raise UserError(
            f"{history.place(int(i))} has the size {sizes[i]:g}: it must be above 0. Correct it, "
            f"or leave it out with --exclude {i + 1}"
        )
    for i in np.flatnonzero(used & of_items & ((counts > sizes) | (sizes != np.rint(sizes)))):
        raise UserError(
            f"{history.place(int(i))} has {counts[i]:g} defective items among {sizes[i]:g}: check "
            f"the sizes, leave it out with --exclude {i + 1}, or design u if an item can have "
            "several defects"
        )
    return np.where(unsized, np.nan, counts), np.where(unsized, np.median(sizes[used]), sizes)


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
        counts, sizes = _tally(history, used, request, cls.of_items)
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
            assumptions.check_independence(np.nan_to_num(z)[:, None], used),
        ]
        if request.options.laney:
            keys["sigma_z"] = moving_ranges(z, used)[1]
            if keys["sigma_z"] < 1e-6:
                raise UserError(f"{history.name}: the rate is constant, so --laney finds no spread")
            scatter = scatter * keys["sigma_z"]
        else:
            advice = f"--robust allows for it, as does {other} with --laney."
            checks.append(assumptions.check_dispersion(z[used], advice))
        unit = 1.0 if cls.per_unit else float(sizes[used][0])
        lower = np.maximum(0, rate - 3 * scatter)
        upper = np.minimum(1 if cls.of_items else np.inf, rate + 3 * scatter)
        label = "Count" if not cls.per_unit else "Share defective" if cls.of_items else "Per unit"
        values = rates if cls.per_unit else counts
        size = float(np.median(sizes[used]))
        law = CountLaw(rate * size, round(size) if cls.of_items else None, keys.get("sigma_z"))
        below, above = law.above(np.floor(law.mean + 3 * law.sd * np.array([-1, 1])))
        plot = Plot(label, values, unit * lower, unit * rate, unit * upper, 1 - below + above)
        evidence = total / (1 - rate * cls.of_items)
        return Study(history, used, keys, [plot], float(evidence), checks, tally=(counts, sizes))

    def streams(self, sampled: Sampled) -> list[Stream]:
        study = sampled.study
        assert study.tally is not None
        rows = np.flatnonzero(study.used)[-5000:]
        counts, sizes = (column[rows] for column in study.tally)
        size = self.readings if self.per_unit or self.of_items else float(sizes[0])
        return [Counted(counts, sizes, sampled.waits(rows), self.of_items, size)]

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
