"""Designs of the MEWMA, by its integral equations (Rigdon 1995; Knoth 2017).

Whitened and in units of λ, the average moves from z to (1 − λ)z plus a unit normal vector. In
control only its length matters. After a shift, its part along the shift and the length of the rest
do: a half disc, whose nodes are laid out so that the integrand is smooth at the rim.
"""

import math
from functools import cache, cached_property
from typing import Self

import numpy as np
from scipy import special

from nextsample.charts.diagnosis import Array
from nextsample.charts.kinds.ewma import settled_spread
from nextsample.charts.kinds.mewma import Mewma
from nextsample.design.families.multivariate import VectorModel, assured_limit
from nextsample.design.kinds.ewma import WEIGHTS, ewma_chain, ewma_memory, first_total
from nextsample.design.phase1.estimate import Mask, Study
from nextsample.design.phase1.history import History
from nextsample.design.request import USUAL_ARL0, DesignRequest
from nextsample.design.run_length import lanes, markov
from nextsample.design.run_length.lanes import Lanes
from nextsample.design.run_length.markov import Chain, RunLengths
from nextsample.design.search.limit import solve_limit, tidy

_triangle = cache(np.triu_indices)


def _length_density(p: int, weight: float, lengths: Array) -> Array:
    """The noncentral χ density of the next length at each node, from zero and from each node."""
    rows, columns = _triangle(len(lengths))
    order, x = p / 2 - 1, np.maximum((1 - weight) * lengths[rows] * lengths[columns], 1e-100)
    # ln ₀F₁(; p/2; x²/4), which is symmetric in the two lengths. The Bessel form underflows for
    # small x and the series overflows for large.
    bessel = special.ive(order, x)
    logs = np.log(np.maximum(bessel, 1e-300)) + x - order * np.log(x / 2) + math.lgamma(p / 2)
    if (small := bessel < 1e-280).any():
        logs[small] = np.log(special.hyp0f1(p / 2, x[small] ** 2 / 4))
    exponent = np.zeros((len(lengths) + 1, len(lengths)))
    exponent[rows + 1, columns] = exponent[columns + 1, rows] = logs
    exponent[1:] -= ((1 - weight) * lengths[:, None]) ** 2 / 2
    central = (p - 1) * np.log(lengths) - lengths**2 / 2 - order * math.log(2) - math.lgamma(p / 2)
    return np.asarray(np.exp(exponent + central))


def _radius(weight: float, h: float) -> float:
    return math.sqrt(h) * settled_spread(weight) / weight


def _radial_rows(p: int, weight: float, h: float) -> Array:
    radius = _radius(weight, h)
    lengths, weights = markov.gauss(0, radius, markov.check_size(2 * radius + 8))
    return weights * _length_density(p, weight, lengths)


def mewma_limit(p: int, weight: float, arl0: float) -> float:
    guess = float(special.chdtri(p, min(0.9, (1 + 2 * (1 - weight) ** 6) / arl0)))
    highest = float(special.chdtri(p, 1e-11))
    return solve_limit(
        lambda h: first_total(_radial_rows(p, weight, h)), arl0, guess, 1e-4, highest
    )


class _HalfDisc:
    def __init__(self, p: int, weight: float, h: float) -> None:
        radius = _radius(weight, h)
        angles, angle_weights = markov.gauss(0, math.pi / 2, int(2 * radius + 6))
        # A ring's chord shrinks towards the rim, and its nodes with it.
        halves = radius * np.cos(angles)
        chords = [markov.gauss(-half, half, int(3.3 * half + 4)) for half in halves]
        ring = np.repeat(np.arange(len(angles)), [len(nodes) for nodes, _ in chords])
        markov.check_size(len(ring))
        self._along = np.concatenate([nodes for nodes, _ in chords])
        self._kept = (1 - weight) * np.append(0.0, self._along)[:, None]
        across = _length_density(p - 1, weight, radius * np.sin(angles)) * angle_weights * halves
        chord_weights = np.concatenate([weights for _, weights in chords])
        self._across = across[np.append(0, ring + 1)][:, ring] * chord_weights

    def chain(self, distance: float) -> Chain:
        return Chain.entered(
            self._across * markov.normal_density(self._along - self._kept - distance)
        )

    @cached_property
    def control(self) -> Chain:
        return self.chain(0.0)


class MewmaModel(VectorModel[Mewma]):
    limit_keys = ("h",)

    @classmethod
    def estimate(cls, history: History, used: Mask, request: DesignRequest) -> Study:
        study = super().estimate(history, used, request)
        del study.keys["estimated_from"]
        return study

    @classmethod
    def solve(cls, request: DesignRequest) -> "MewmaModel":
        model = cls(request.chart(Mewma, **cls.standard_units(request), weight=0.2, h=1))
        if "h" in request.keys:
            return model
        p, arl0 = len(model.sd), request.arl0 or USUAL_ARL0

        def limited(weight: float) -> "MewmaModel":
            return model.but(weight=weight, h=tidy(mewma_limit(p, weight, arl0)))

        if "weight" in request.keys or request.options.shift is None:
            return limited(model.chart.weight)
        # The delay has one valley. Start from the short memories, which are cheap to compute.
        shift, best, least = model.shift(request.options.shift), model, math.inf
        for done, weight in enumerate(w for w in reversed(WEIGHTS) if p <= 20 or w >= 0.1):
            request.progress("Comparing weights", done / len(WEIGHTS))
            candidate = limited(weight)
            if (delay := candidate.run_lengths(shift).steady_arl) > least:
                break
            best, least = candidate, delay
        return best

    @property
    def memory(self) -> int:
        return ewma_memory(self.chart.weight)

    @cached_property
    def _disc(self) -> _HalfDisc:
        return _HalfDisc(len(self.sd), self.chart.weight, self.chart.h)

    def run_lengths(self, shift: Array) -> RunLengths:
        chart, distance = self.chart, math.sqrt(self.distance(shift) * self.chart.n)
        if distance == 0:
            control = shifted = Chain.entered(_radial_rows(len(shift), chart.weight, chart.h))
        elif len(shift) == 1:
            edges = [-math.sqrt(chart.h), math.sqrt(chart.h)]
            control, shifted = (ewma_chain(chart.weight, edges, x)[0] for x in (0.0, distance))
        else:
            control, shifted = self._disc.control, self._disc.chain(distance)
        return markov.run_lengths(control, shifted, chart.interval, self.readings)

    def lanes(self, count: int) -> Lanes:
        chart, limit = self.chart, self.chart.h * settled_spread(self.chart.weight) ** 2
        add = lanes.averages(0.0, chart.weight, lambda average: self.distances(average) > limit)
        return lambda values: (add(self.standardised(values))[0], chart.interval)

    def limited(self, factor: float) -> Self:
        return self.but(h=tidy(self.chart.h * factor))

    def guaranteed(self, study: Study, arl0: float) -> Self:
        """Holds the chance that a settled average is beyond h, which sets the ARL₀ nearly alone."""
        chart = self.chart
        tail = float(special.chdtrc(len(self.sd), chart.h))
        h = assured_limit(study, tail, settled_spread(chart.weight) ** -2)
        return self.but(h=tidy(max(h, chart.h)))
