"""Designs of the VSIFT T² chart, by its Markov chain on (slot, chosen subset).

Every path returns to a full sample at the next fixed time, so the chain needs no matrix: what a
subset leads to is summed backwards over the slots, for all subsets at once. Which subset a warning
chooses is a p-dimensional integral, taken over scrambled Sobol points with a fixed seed. Only the
subsets that occur there are kept.
"""

import math
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special, stats

from nextsample.charts.diagnosis import Array
from nextsample.charts.kinds.vsift_t2 import VsiftT2
from nextsample.charts.samples import Measurement
from nextsample.charts.steps.base import Values
from nextsample.design.base import Draw, batched
from nextsample.design.families.multivariate import VectorModel, assured_limit, chance_above
from nextsample.design.phase1.autocorrelation import INDEPENDENT_BASELINE
from nextsample.design.phase1.estimate import Study
from nextsample.design.request import DesignRequest
from nextsample.design.run_length.lanes import Lanes
from nextsample.design.run_length.markov import NEVER, RunLengths, evenly_spaced
from nextsample.design.run_length.run_rules import Indices
from nextsample.design.search.limit import solve_limit, tidy
from nextsample.errors import UserError


class Choices(NamedTuple):
    subsets: Indices
    shares: Array


@lru_cache(maxsize=2)
def _normal_points(p: int) -> Array:
    uniform = stats.qmc.Sobol(p, rng=2011).random_base2(16 if p <= 8 else 14 if p <= 100 else 12)
    return np.asarray(special.ndtri(np.clip(uniform, 1e-12, 1 - 1e-12)))


class VsiftModel(VectorModel[VsiftT2]):
    options = frozenset({"calibrate", "residuals"})
    limit_keys = ()

    @classmethod
    def solve(cls, request: DesignRequest) -> Self:
        defaults = cls.standard_units(request)
        known = defaults | (request.study.keys if request.study else {}) | request.keys
        if request.study and "n" in request.keys and request.number("n") != request.study.keys["n"]:
            raise UserError(
                f"the history has subgroups of {request.study.keys['n']}, and limits from "
                "estimates hold for that size only: drop --n"
            )
        plain = "autoregression" in known or str(known.get("slots")) == "1"
        defaults |= {
            "alpha": request.alpha,
            "warning_probability": 0.0 if plain else min(0.2, (1 - request.alpha) / 2),
            "slots": 1 if plain else 5,
            "subset_size": len(known["variables"]),
        }
        if request.options.ats0:
            defaults["alpha"] = 1e-6
        model = cls(request.chart(VsiftT2, **defaults))
        if request.options.ats0:

            def ats(arl: float) -> float:
                return model.but(alpha=1 / arl).in_control.ats

            least = 1.001 / (1 - model.chart.warning_probability)
            arl = solve_limit(ats, request.options.ats0, 1 / request.alpha, least, 1e11)
            model = model.but(alpha=tidy(1 / arl))
        chart = model.chart
        if chart.inflation and chart.subset_size < len(model.sd) and chart.slots > 1:
            request.warn(
                "calibrated_subsets",
                "The calibration was measured on full samples, and is only assumed for subsets.",
            )
        return model

    @property
    def title(self) -> str:
        return "T²" if self.chart.slots == 1 else super().title

    @property
    def baseline(self) -> str:
        return INDEPENDENT_BASELINE if self.chart.autoregression else "plain T² chart"

    @property
    def memory(self) -> int:
        return 5 + min(2 * self.chart.slots, 30)

    @property
    def priming(self) -> int:
        return int(self.chart.autoregression is not None)

    def moved(self, shift: Array) -> Array:
        """A shift in the standard errors that the limits allow for."""
        return shift * math.sqrt(self.chart.n / (self.chart.inflation or 1))

    def _regions(self, r: int, distance: Array | float) -> tuple[Array, Array]:
        """The chances of a warning and of a signal."""
        chart, law = self.chart, self.chart.law(r)
        signal = chance_above(law, law.limit(chart.alpha), distance)
        outside = chance_above(law, law.limit(chart.alpha + chart.warning_probability), distance)
        return np.maximum(outside - signal, 0), signal

    def _choices(self, moved: Array) -> Choices:
        """The subsets that a warning on a full sample asks for."""
        chart, p = self.chart, len(moved)
        if chart.subset_size == p:
            return Choices(np.arange(p)[None], np.ones(1))
        law = chart.law(p)
        white = _normal_points(p) * math.sqrt(1 + 1 / law.m if law.m else 1)
        white += np.linalg.solve(self.root, moved)
        t2 = (white**2).sum(axis=1)
        g, h = law.limit(chart.alpha + chart.warning_probability), law.limit(chart.alpha)
        if law.m is None:
            weights = ((g < t2) & (t2 <= h)).astype(float)
        else:
            below = (special.chdtr(law.denominator, law.freedom * t2 / x) for x in (g, h))
            weights = np.subtract(*below)
        # In control the choice depends on the direction alone, so every point can serve.
        if not moved.any() or not weights.any():
            weights = np.ones(len(t2))
        kept = weights > 1e-4 * weights.max()
        furthest = np.argsort(-np.abs(white[kept] @ self.root.T), axis=1)[:, : chart.subset_size]
        rows = np.ascontiguousarray(np.sort(furthest, axis=1))
        # Whole rows as single byte strings sort many times faster than `unique(axis=0)`.
        codes = rows.astype(np.uint16).view(f"V{2 * chart.subset_size}").ravel()
        _, first, which = np.unique(codes, return_index=True, return_inverse=True)
        return Choices(rows[first], np.bincount(which, weights[kept]) / weights[kept].sum())

    @cached_property
    def _usual_choices(self) -> Choices:
        return self._choices(self.no_shift)

    def _ahead(self, choices: Choices, moved: Array) -> Array:
        """From a warning at each slot up to the next full sample, averaged over the subsets.

        The columns are the slots waited, the samples taken, and the chance of a signal.
        """
        slots, r = self.chart.slots, self.chart.subset_size
        distances = []
        for subsets in np.array_split(choices.subsets, 1 + choices.subsets.size * r // 2_000_000):
            cut, part = self.correlation[subsets[:, :, None], subsets[:, None, :]], moved[subsets]
            distances.append((part * np.linalg.solve(cut, part[..., None])[..., 0]).sum(axis=1))
        distinct, which = np.unique(np.concatenate(distances), return_inverse=True)
        warning, signal = self._regions(r, distinct)
        shares = np.bincount(which, choices.shares)
        ahead = np.array([1.0, 0.0, 0.0])[:, None] * np.ones(len(distinct))
        averages = [ahead @ shares]
        for left in range(1, slots):
            waited = 1 + (1 - warning - signal) * left
            ahead = np.array([waited, np.ones_like(waited), signal]) + warning * ahead
            averages.append(ahead @ shares)
        return np.array(averages[::-1])

    def run_lengths(self, shift: Array) -> RunLengths:
        chart, moved, p = self.chart, self.moved(shift), len(shift)
        warning, signal = map(float, self._regions(p, self.distance(moved)))
        if chart.autoregression is not None:
            # The prediction follows a step, so from the second sample on only part of it is left.
            kept = moved - np.array(chart.autoregression) @ (moved * self.sd) / self.sd
            arl = 1 + (1 - signal) / max(float(self._regions(p, self.distance(kept))[1]), 1 / NEVER)
            return evenly_spaced(arl, arl, chart.interval, self.readings)

        slots, slot = chart.slots, chart.interval / chart.slots
        # In control every subset behaves alike, so any one of them serves.
        any_one = Choices(np.arange(chart.subset_size)[None], np.ones(1))
        usual = self._usual_choices if moved.any() else any_one
        chosen = self._choices(moved) if moved.any() else any_one
        waited, added, caught = self._ahead(chosen, moved)[0]
        # From just before a full sample to the signal: slots waited, full and additional samples.
        cycle = [(1 - warning - signal) * slots + warning * waited, 1, warning * added]
        fresh = np.array(cycle) / max(signal + warning * caught, 1 / NEVER)

        # What a shift meets: at each slot, a wait for the next fixed time or for the next slot.
        ahead, left = self._ahead(usual, moved), np.arange(slots, 0, -1)
        routine = fresh + np.outer(left, [1, 0, 0])
        warned = np.insert(ahead[:, :2], 1, 0, axis=1) + np.outer(1 - ahead[:, 2], fresh)
        totals = np.vstack([routine, warned])
        again = chart.warning_probability / (1 - chart.alpha)
        visits = np.outer([1 - again, again], again ** np.arange(slots)).ravel()
        waits = np.append(left, np.ones(slots))
        met = visits * waits / (visits @ waits)
        readings = chart.n * np.array([0, p, chart.subset_size])
        return RunLengths(
            arl=float(fresh[1:].sum()),
            steady_arl=float(visits @ totals[:, 1:].sum(axis=1) / visits.sum()),
            ats=float(slot * (slots + fresh[0])),
            aats=float(slot * met @ (totals[:, 0] - waits / 2)),
            anos=float(fresh @ readings),
            aanos=float(met @ totals @ readings),
        )

    def shewhart_power(self, alpha: float, shift: Array) -> float:
        law = self.chart.law(len(shift))
        return float(chance_above(law, law.limit(alpha), self.distance(self.moved(shift))))

    def process(self, shift: Array, rng: np.random.Generator) -> Draw:
        """With estimated parameters, each sample also carries a fresh draw of their error."""
        chart, m = self.chart, self.chart.estimated_from
        variance = (chart.inflation or 1) * (1 + 1 / m if m else 1) / chart.n
        spread = self.root.T * self.sd * math.sqrt(variance)
        noise = batched(lambda size: rng.normal(size=(size, len(shift))) @ spread)
        mean, step = np.array(chart.mean), shift * self.sd
        carried = None if chart.autoregression is None else np.array(chart.autoregression)
        last, was_shifted = np.zeros(len(shift)), False

        def draw(shifted: bool, variables: tuple[str, ...]) -> Measurement:
            nonlocal last, was_shifted
            error = step * shifted + next(noise)
            if carried is not None and was_shifted and shifted:
                error -= carried @ step
            if m:
                law = chart.law(len(variables))
                error *= math.sqrt(law.freedom / rng.chisquare(law.denominator))
            last = error if carried is None else carried @ last + error
            was_shifted = shifted
            return self.measurement(mean + last, variables)

        return draw

    def lanes(self, count: int) -> Lanes:
        """With an autoregression, the values are taken for its residuals."""
        chart, p, r = self.chart, len(self.sd), self.chart.subset_size
        tails = (chart.alpha + chart.warning_probability, chart.alpha)
        limits = np.array([[chart.law(size).limit(tail) for size in (p, r)] for tail in tails])
        slot, chosen = np.zeros(count, dtype=int), np.zeros((count, r), dtype=int)

        def step(values: Values) -> tuple[Any, Any]:
            z, partial = self.standardised(values), slot > 0
            t2 = self.distances(z)
            if r < p:
                at = chosen[partial]
                cut, part = (
                    self.correlation[at[:, :, None], at[:, None]],
                    np.take_along_axis(z[partial], at, 1),
                )
                t2[partial] = (part * np.linalg.solve(cut, part[..., None])[..., 0]).sum(axis=1)
                chosen[~partial] = np.argsort(-np.abs(z[~partial]), axis=1)[:, :r]
            warned, signal = t2 / (chart.inflation or 1) > limits[:, partial.astype(int)]
            waited = np.where(warned & ~signal, 1, chart.slots - slot)
            slot[:] = (slot + waited) % chart.slots
            return signal, waited * chart.interval / chart.slots

        return step

    def limited(self, factor: float) -> Self:
        alpha = 2 * float(special.ndtr(factor * special.ndtri(self.chart.alpha / 2)))
        return self.but(alpha=tidy(max(alpha, 1e-12)))

    def unvaried(self) -> Self:
        return self.but(slots=1)

    def guaranteed(self, study: Study, arl0: float) -> Self:
        law = self.chart.law(len(self.sd))
        alpha = float(chance_above(law, assured_limit(study, 1 / arl0), 0.0))
        return self.but(alpha=tidy(min(max(alpha, 1e-12), self.chart.alpha)))

    def figures(self, request: DesignRequest, shift: Array) -> dict[str, Any]:
        """The delay and the inspection effort of other subset sizes and slots, at the same α."""
        chart, p = self.chart, len(shift)
        figures: dict[str, Any] = {"t2_limit": chart.limits["t2"]}
        if chart.slots == 1 or chart.warning_probability == 0 or chart.steps:
            return figures
        sizes = sorted({chart.subset_size, p, *(size for size in (1, 2, 3, 5) if size < p)})
        slots = sorted({chart.slots, *(n for n in (2, 5, 10) if chart.interval / n >= 0.01)})
        figures["alternatives"] = []
        for done, size in enumerate(sizes):
            request.progress("Comparing subset sizes", done / len(sizes))
            for count in slots:
                other = self.but(subset_size=size, slots=count)
                lengths = other.run_lengths(shift)
                figures["alternatives"].append(
                    {
                        "subset_size": size,
                        "slots": count,
                        "ats0": other.in_control.ats,
                        "aats": lengths.aats,
                        "aanos": lengths.aanos,
                        "readings_per_hour": other.readings_per_hour,
                    }
                )
        return figures
