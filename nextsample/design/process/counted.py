"""Counts as a history shows them: their rate, their dispersion, and how they follow each other."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from nextsample.charts.diagnosis import Array
from nextsample.charts.kinds.p_u import dispersion_at
from nextsample.charts.steps.base import Values
from nextsample.design.process.base import Draws, Source, Trait, chance
from nextsample.design.process.count_law import CountLaw
from nextsample.design.process.dependence import Dependence
from nextsample.design.process.measured import DEPENDS, DRIFTS

_POINTS, _APART = 150, 100.0


@dataclass
class Counted:
    counts: Array
    sizes: Array
    waits: Array
    of_items: bool
    size: float
    """Of the samples that the chart will take."""

    def __post_init__(self) -> None:
        self.rate = float(self.counts.sum() / self.sizes.sum())
        means = self.rate * self.sizes
        z = (self.counts - means) / np.sqrt(means * (1 - self.rate * self.of_items))
        ranks = special.ndtri(stats.rankdata(z) / (len(z) + 1))
        self._dependence = Dependence(ranks[:, None] / (ranks.std(ddof=1) or 1), self.waits)
        if not np.ptp(z):
            self._dependence.forget(len(z))
        # A grid that is fine near the dispersion seen, with a prior that peaks at 1.6.
        seen, error = max(float(z @ z) / (len(z) - 1), 1.0), math.sqrt(3 / len(z))
        at_size = seen if self.size == np.median(self.sizes) else self._at(seen, inverse=True)
        logs, step = np.linspace(
            max(math.log(at_size) - 5 * error, 0.01),
            math.log(at_size) + 5 * error,
            60,
            retstep=True,
        )
        most = self.most_dispersion = 0.9 * self.size if self.of_items else 1e12
        self._dispersions = np.r_[1, np.exp(logs)].clip(max=max(1.0, most))
        fits = np.array(
            [
                CountLaw.log_chances(self.counts, means, self._items, self._at(dispersion))
                for dispersion in self._dispersions
            ]
        ).sum(axis=1)
        support = fits[1:] - fits[0] + np.log(2 * step * logs) - 3 * np.log1p(logs)
        self.chance = chance(0.8, special.logsumexp(support)) if most > 1 else 0.0
        """That the counts are overdispersed."""
        self._weights = special.softmax(support)

    @property
    def _items(self) -> Array | None:
        return self.sizes if self.of_items else None

    def _at(self, dispersion: float, inverse: bool = False) -> Array:
        """From the chart's size to the history's sizes, or from their median back."""
        if inverse:
            return np.asarray(
                dispersion_at(dispersion, np.median(self.sizes), self.size, self.of_items)
            )
        return np.asarray(dispersion_at(dispersion, self.size, self.sizes, self.of_items))

    @property
    def dispersion(self) -> float:
        """At the chart's size, or 1 where chance alone is the likelier cause."""
        return float(self._weights @ self._dispersions[1:]) if self.chance > 0.5 else 1.0

    @property
    def drifting(self) -> list[str]:
        return ["count"] if self._dependence.drift[0] > DRIFTS else []

    @property
    def dependent(self) -> list[str]:
        return ["count"] if self._dependence.chances[0] > DEPENDS else []

    def source(self, draws: Draws, traits: Trait) -> Source:
        """A dependent normal score picks each count from its process's law."""
        share = self.chance * (Trait.LEVEL in traits)
        dispersions = self._dispersions[draws.choose(np.r_[1 - share, share * self._weights])]
        points = self._dependence.draw(draws, Trait.DEPENDENCE in traits)
        follow = self._dependence.follower(draws, points)
        spread = draws.by_lane(self._dependence.overall_sd(points))
        # All the laws in one table, each a fixed distance of scores above the last.
        scores, counts = [], []
        for i, dispersion in enumerate(dispersions):
            items = round(self.size) if self.of_items else None
            law = CountLaw(
                self.rate * self.size, items, dispersion=dispersion if dispersion > 1 else None
            )
            top = min(law.mean + 8 * law.sd + 8 * dispersion, items or math.inf)
            some = np.unique(np.linspace(max(0, law.mean - 6 * law.sd) - 1, top, _POINTS).round())
            scores.append(i * _APART - special.ndtri(law.above(some)).clip(-9, 9))
            counts.append(some)
        table, offsets = (np.concatenate(scores), np.concatenate(counts)), np.arange(len(scores))
        offsets = draws.by_lane(offsets * _APART)
        ends = [draws.by_lane([row[i] for row in scores]) for i in (0, -1)]

        def following(waits: Array | float) -> Values:
            z = (follow(draws.rng.standard_normal((draws.total, 1)), waits) / spread)[:, 0]
            return {"count": np.ceil(np.interp(np.clip(z + offsets, *ends), *table)).clip(min=0)}

        return following
