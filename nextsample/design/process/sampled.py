"""From a history's values and the textbook's laws to streams."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from nextsample.charts.diagnosis import Array
from nextsample.charts.maths.curve import Curve
from nextsample.design.phase1 import assumptions
from nextsample.design.phase1.estimate import Study
from nextsample.design.process.base import Law, Trait
from nextsample.design.process.measured import Measured
from nextsample.design.process.shape import LONG_TAILED, Shape, Suspicion
from nextsample.design.run_length.run_rules import Indices

_MOST_SAMPLES, _MOST_VALUES = 5000, 100_000


@dataclass
class Sampled:
    """The samples of a study that show its process: the latest ones, where there are very many."""

    study: Study

    @cached_property
    def rows(self) -> Indices:
        history = self.study.history
        usual = self.study.used & (history.counts == history.usual_size)
        most = min(_MOST_SAMPLES, max(1100, _MOST_VALUES // len(history.columns)))
        return np.flatnonzero(usual if usual.sum() >= 2 else self.study.used)[-most:]

    def waits(self, rows: Indices) -> Array:
        """Before each of these samples, in spacings. One near the usual counts as that."""
        history = self.study.history
        places = rows.astype(float)
        if history.times is not None and history.spacing:
            places = history.times[rows] / history.spacing
        waits = np.abs(np.diff(places))
        return np.append(np.inf, np.where(waits < 1.2, 1, waits))

    @cached_property
    def readings(self) -> Array:
        """Of one variable: a row for each sample."""
        groups = [self.study.history.readings[i] for i in self.rows]
        return np.array([x for x in groups if len(x) == len(groups[-1])])

    @cached_property
    def _suspicion(self) -> Suspicion:
        """The many readings say more about the shape of their means than the means do."""
        readings, n = self.readings, self.readings.shape[1]
        if "cv" in self.study.keys:
            readings = readings / readings.mean(axis=1, keepdims=True)
        scatter = assumptions.scatter_within(readings)
        if n == 1 or not scatter.std():
            return Suspicion(0.25)
        bent = Shape((scatter - scatter.mean()) / scatter.std(ddof=1), Suspicion(0.25)).chance
        if bent < 0.3:
            return Suspicion(0.05 + 0.9 * bent)
        (skewness,), (kurtosis,) = assumptions.moments(scatter[:, None])
        # Taking out a subgroup's mean makes its readings look more normal than they are.
        kept = (1 - 1 / n) ** 2 if n >= 4 else 1
        return Suspicion(
            0.05 + 0.9 * bent, skewness / kept / math.sqrt(n), 1.5 * kurtosis / kept / n
        )

    def level(self, values: Array, past: Law, law: Law) -> Measured:
        """`values` has a row for each sample of the history, whose law is `past`."""
        rows = self.rows[np.isfinite(values[self.rows]).all(axis=1)]
        scores = np.array(
            [c.inverse(x) for c, x in zip(past.curves.values(), values[rows].T, strict=True)]
        )
        residuals = self.study.residuals is not None
        pooled = self.study.keys["n"] > 1 and not residuals
        freedom = self.study.freedom if pooled else None
        suspicion = self._suspicion if len(scores) == 1 else Suspicion(0.25)
        averaged = any(caution.code == "dependent_readings" for caution in self.study.cautions)
        return Measured(
            law,
            scores.T,
            self.waits(rows),
            freedom,
            suspicion,
            residuals=residuals,
            averaged=averaged,
        )

    def spread(self, values: Array, past: Law, law: Law) -> Measured:
        """A range, a standard deviation or a CV, which a coarse gauge often makes 0."""
        rows = self.rows[np.isfinite(values[self.rows])]
        (name, curve), ties = next(iter(past.curves.items())), self._ties()
        if ties:
            zero = float(special.ndtri(ties / 2))
            kept = curve.xs > zero + 0.25
            curve = Curve([zero, *curve.xs[kept]], [0, *curve.ys[kept]])
        if self.study.keys["n"] == self.readings.shape[1] and np.allclose(
            law.curves[name].ys, past.curves[name].ys, rtol=1e-9, atol=0
        ):
            law = Law({name: curve})
        else:
            ties = 0.0
        scores = curve.inverse(values[rows]).clip(-5, None)[:, None]
        faults = [check.traits for check in self.study.checks if check.caution and check.traits]
        suspicion = Suspicion(
            0.9 if any(Trait.SPREAD in traits for traits in faults) else self._suspicion.chance
        )
        if self._suspicion.kurtosis > 0:
            suspicion = LONG_TAILED._replace(chance=suspicion.chance)
        return Measured(law, scores, self.waits(rows), math.inf, suspicion, Trait.SPREAD, ties)

    def _ties(self) -> float:
        """The chance that all the readings of a subgroup are the same."""
        step, sd = assumptions.gauge_step(self.readings)
        if not step:
            return 0.0
        sigma = math.sqrt(max(sd**2 - step**2 / 12, sd**2 / 4))
        edges, width = np.linspace(-6 - step / sigma, 6, 200, retstep=True)
        inside = special.ndtr(edges + step / sigma) - special.ndtr(edges)
        expected = float((inside ** self.readings.shape[1]).sum() * width * sigma / step)
        ties = max(expected, float((np.ptp(self.readings, axis=1) == 0).mean()))
        return min(ties, 0.95) if ties > 1e-4 else 0.0
