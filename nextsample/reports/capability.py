"""One variable's readings against its tolerance: the indices, the ppm and the verdict."""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from scipy import special, stats

from nextsample.charts.diagnosis import Array
from nextsample.charts.tolerances import Tolerance
from nextsample.design.families.mean import study_singles, study_subgroups
from nextsample.design.phase1.capability import capability
from nextsample.design.phase1.history import History
from nextsample.errors import UserError
from nextsample.reports.distribution import Law, fit

Indices = dict[str, dict[str, float]]

FEWEST_READINGS = 25
_LEVEL, _MOST_TESTED, _RESAMPLES, _TAIL = 0.01, 2000, 400, 0.00135


@dataclass
class Capability:
    variable: str
    tolerance: Tolerance
    readings: Array
    out_of_tolerance: int
    bad_outside_samples: int = 0
    sigma_within: float | None = None
    indices: Indices = field(default_factory=dict)
    law: Law | None = None
    """Where the readings are not normal."""
    by_percentiles: Indices = field(default_factory=dict)

    @property
    def sigma(self) -> float | None:
        return float(self.readings.std(ddof=1)) if len(self.readings) > 1 else None

    @property
    def observed_ppm(self) -> float:
        return 1e6 * self.out_of_tolerance / len(self.readings)

    def below(self, x: Array) -> Array:
        """The share of parts expected under x."""
        if self.law:
            return np.asarray(self.law.below(x))
        return np.asarray(special.ndtr((x - self.readings.mean()) / (self.sigma or 1)))

    @property
    def expected_ppm(self) -> float | None:
        lsl, usl, *_ = self.tolerance
        low, high = (
            end if x is None else float(self.below(np.array(x))) for x, end in ((lsl, 0), (usl, 1))
        )
        return 1e6 * (low + 1 - high) if self.indices else None

    @property
    def deciding(self) -> tuple[str, dict[str, float]]:
        """The index that the verdict rests on."""
        if self.by_percentiles:
            return "Ppk by percentiles", self.by_percentiles["ppk"]
        name = min(("cpk", "ppk"), key=lambda key: self.indices[key]["value"])
        return name.capitalize(), self.indices[name]

    def verdict(self, minimum: float) -> str:
        is_judged = self.indices and len(self.readings) >= FEWEST_READINGS
        if is_judged and self.deciding[1]["value"] < minimum:
            return "not capable"
        if self.out_of_tolerance or self.bad_outside_samples:
            return "bad parts"
        if not is_judged:
            return "no verdict"
        return "capable" if self.deciding[1]["low"] >= minimum else "likely capable"


def assess(
    variable: str,
    tolerance: Tolerance,
    groups: Sequence[Array],
    bad: int,
    by_range: bool,
    explained: Collection[int] = (),
) -> Capability:
    """The `explained` samples count, but say nothing of the law of the others."""
    found = Capability(variable, tolerance, np.concatenate(groups), bad)
    readings, (lsl, usl, *_) = found.readings, tolerance
    with suppress(UserError):  # one sample, or readings that never change
        history = History(("",), [group[:, None] for group in groups])
        used = np.ones(len(groups), dtype=bool)
        study = (
            study_singles(history, used)
            if history.counts.max() == 1
            else study_subgroups(history, used, by_range and history.usual_size <= 10)
        )
        found.sigma_within = study.keys["sigma"]
        if tolerance.limits:
            found.indices = capability(readings, study.keys["sigma"], study.freedom, lsl, usl)
    usual = np.concatenate([[], *(x for i, x in enumerate(groups) if i not in explained)])
    if found.indices and len(usual) >= FEWEST_READINGS and np.ptp(usual) and not _is_normal(usual):
        found.law = fit(readings)
        found.by_percentiles = _by_percentiles(readings, found.law, lsl, usl)
    return found


def _is_normal(readings: Array) -> bool:
    """By Shapiro and Wilk, with the ties of the gauge's step spread out."""
    rng = np.random.default_rng(0)
    tested = rng.permutation(readings)[:_MOST_TESTED]
    spread = tested + np.diff(np.unique(readings)).min() * rng.uniform(-0.5, 0.5, len(tested))
    return bool(stats.shapiro((spread - spread.mean()) / spread.std()).pvalue >= _LEVEL)


def _by_percentiles(readings: Array, law: Law, lsl: float | None, usl: float | None) -> Indices:
    """The 0.135% and 99.865% points stand for ±3σ (ISO 22514-2). The intervals are resampled."""

    def indices(law: Law) -> dict[str, Array]:
        low, middle, high = map(law.quantile, (_TAIL, 0.5, 1 - _TAIL))
        with np.errstate(all="ignore"):
            under = math.inf if lsl is None else (middle - lsl) / (middle - low)
            over = math.inf if usl is None else (usl - middle) / (high - middle)
            whole = {} if lsl is None or usl is None else {"pp": (usl - lsl) / (high - low)}
        return {**whole, "ppk": np.minimum(under, over)}

    rng, size = np.random.default_rng(0), min(len(readings), _MOST_TESTED)
    again = indices(fit(rng.choice(readings, (_RESAMPLES, size))))
    found = {}
    for name, value in indices(law).items():
        ends = np.quantile(again[name][np.isfinite(again[name])], (0.025, 0.975))
        low, high = value + (ends - value) * math.sqrt(size / len(readings))
        found[name] = {"value": float(value), "low": float(low), "high": float(high)}
    return found
