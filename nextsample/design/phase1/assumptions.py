"""Tests of what the formulas assume about a history.

Each warns only of a departure that is both significant at 1% and large enough to matter: in a long
history, every sensor is significantly imperfect.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import stats

from nextsample.charts.diagnosis import Array
from nextsample.charts.wording import listed
from nextsample.design.phase1.estimate import Caution, Check, Mask
from nextsample.design.process.base import Trait
from nextsample.errors import quoted

_LEVEL = 0.01
_FEWEST = 8
_COARSE = 0.45
"""A gauge step, in σ, from which ties are common."""
ROBUST = "--robust allows for it."


def name_columns(names: Sequence[str]) -> str:
    shown = [quoted(name) for name in names[:6]]
    return listed(shown if len(names) <= 6 else [*shown[:4], f"{len(names) - 4} more"])


def _of(columns: Sequence[str], flagged: Mask) -> str:
    return f" of {name_columns(np.array(columns)[flagged].tolist())}" if len(columns) > 1 else ""


def _standardised(values: Array) -> Array:
    centred = values - values.mean(axis=0)
    spread = centred.std(axis=0)
    return np.asarray(centred / np.where(spread > 0, spread, 1))


def scatter_within(groups: Sequence[Array] | Array) -> Array:
    """The readings with each subgroup's level removed, unless subgroups are too small for that."""
    if min(map(len, groups)) < 4:
        return np.concatenate(groups)
    return np.concatenate([group - group.mean(axis=0) for group in groups])


def moments(values: Array) -> tuple[Array, Array]:
    """The skewness and the excess kurtosis of each column."""
    z = _standardised(values)
    return (z**3).mean(axis=0), (z**4).mean(axis=0) - 3


def check_length(samples: int, evidence: float, needed: float, unit: str) -> Check:
    assumption = "The history is long enough"
    finding = f"{samples:,} samples, {evidence:,.0f} {unit}"
    wanted = [] if samples >= 25 else ["25 samples"]
    wanted += [] if evidence >= needed else [f"{needed:,.0f} {unit}"]
    if not wanted:
        return Check(assumption, finding)
    message = (
        f"Too little history ({finding}): limits need at least {' and '.join(wanted)}. No "
        "promise can be made: the real false-alarm rate may be several times the stated "
        "one. Collect more, or widen the limits with --guarantee."
    )
    return Check(assumption, finding, Caution("short_history", message))


def check_normality(values: Array, columns: Sequence[str] = ()) -> Check:
    """`values` has a row per reading and a column per variable."""
    assumption = "The readings are normal"
    if len(values) < _FEWEST:
        return Check(assumption, None)
    z, (skew, kurtosis) = _standardised(values), moments(values)
    flagged = ((np.abs(skew) > 0.5) | (np.abs(kurtosis) > 1)) & z.any(axis=0)
    stride = math.ceil(len(z) / 5000)  # Shapiro–Wilk's p-value holds up to 5,000
    for j in np.flatnonzero(flagged):
        thinned = z[::stride, j]
        flagged[j] = np.ptp(thinned) == 0 or stats.shapiro(thinned).pvalue < _LEVEL / z.shape[1]
    worst = np.argmax(np.where(flagged | ~flagged.any(), skew**2 + kurtosis**2 / 4, -1))
    finding = f"skewness {skew[worst]:z.1f}, excess kurtosis {kurtosis[worst]:z.1f}"
    if not flagged.any():
        return Check(assumption, finding)
    fault = (
        "are skewed" if abs(skew[worst]) > 0.5 and kurtosis[worst] < 4 * skew[worst] ** 2 else ""
    )
    fault = fault or ("have heavy tails" if kurtosis[worst] > 0 else "are flat or have two humps")
    message = f"The readings{_of(columns, flagged)} {fault} and are not normal ({finding})"
    advice = f"{ROBUST} Look also for mistakes and for mixed sources."
    return Check(
        assumption, finding, Caution("non_normal", message), Trait.SHAPE | Trait.SPREAD, advice
    )


def gauge_step(readings: Array) -> tuple[float, float]:
    """The step of a coarse gauge, or 0; and σ within the rows, or overall for single readings."""
    rows = readings if readings.shape[1] > 1 else readings.T
    levels, sd = np.unique(readings), math.sqrt(rows.var(axis=1, ddof=1).mean())
    step = float(np.diff(levels).min()) if 1 < len(levels) <= readings.size / 3 else 0.0
    return (step if step >= _COARSE * sd > 0 else 0.0), sd


def check_gauge(tables: Sequence[Array] | Array, columns: Sequence[str] = ()) -> Check:
    """For each variable, a row of readings for each sample."""
    assumption = "The gauge is fine enough"
    if tables[0].size < 3 * _FEWEST:
        return Check(assumption, None)
    steps, sds = np.array([gauge_step(table) for table in tables]).T
    if not steps.any():
        return Check(assumption, f"its step is under {_COARSE}σ")
    worst = np.argmax(steps / np.where(sds > 0, sds, 1))
    finding = f"it reads in steps of {steps[worst]:.3g}, which is {steps[worst] / sds[worst]:.1f}σ"
    caution = Caution("coarse_gauge", f"The gauge{_of(columns, steps > 0)} is coarse: {finding}")
    advice = f"{ROBUST} A finer gauge would also find shifts sooner."
    return Check(assumption, finding, caution, Trait.TIES | Trait.SPREAD, advice)


def check_subgroup_order(readings: Array) -> Check:
    """By von Neumann's ratio: neighbours that are alike differ less than any two readings do."""
    assumption, (m, n) = "The readings within a subgroup are independent", readings.shape
    variances = readings.var(axis=1, ddof=1) if n > 2 else np.zeros(m)
    varied = variances > 0
    if varied.sum() < _FEWEST:
        return Check(assumption, None)
    alike = (
        1 - float(((np.diff(readings[varied]) ** 2).mean(axis=1) / variances[varied]).mean()) / 2
    )
    finding = f"the squared difference of neighbours is {1 - alike:.2f} times that of any two"
    error = math.sqrt((n - 2) / (n * n - 1) / varied.sum())
    if abs(alike) < max(0.1, stats.norm.isf(_LEVEL / 2) * error):
        return Check(assumption, finding)
    message = f"The readings within a subgroup follow each other: {finding}"
    caution = Caution("dependent_readings", message)
    return Check(assumption, finding, caution, Trait.LEVEL | Trait.SPREAD, ROBUST)


def check_subgroups(groups: Sequence[Array], size: int) -> list[Check]:
    """The checks that need the samples of the usual size as a table."""
    table = np.array([group for group in groups if len(group) == size]).reshape(-1, size)
    return [check_gauge([table]), *([check_subgroup_order(table)] if size > 2 else [])]


def check_independence(
    series: Array, used: Mask, columns: Sequence[str] = (), modelled: bool = False
) -> Check:
    """`series` has a row per sample. `modelled` says that it already holds residuals."""
    subject, pairs = "residuals" if modelled else "samples", used[1:] & used[:-1]
    assumption = f"The {subject} are independent"
    if pairs.sum() < _FEWEST:
        return Check(assumption, None)
    z = np.zeros_like(series)
    z[used] = _standardised(series[used])
    lag = (z[1:] * z[:-1])[pairs].sum(axis=0) / used.sum()
    significant = stats.norm.isf(_LEVEL / 2 / series.shape[1]) / math.sqrt(pairs.sum())
    flagged, worst = np.abs(lag) > max(0.2, significant), lag[np.argmax(np.abs(lag))]
    finding = f"autocorrelation at lag 1: {worst:z.2f}"
    if not flagged.any():
        return Check(assumption, finding)
    advice = (
        "Add --calibrate to set the limits from held-out history."
        if modelled
        else "--robust charts what the samples before do not predict. For individuals and "
        "vsift_t2, --residuals or --calibrate serve too, and sampling less often helps any chart."
    )
    message = f"The {subject}{_of(columns, flagged)} are autocorrelated (lag 1: {worst:.2f})"
    return Check(assumption, finding, Caution("autocorrelated", message), Trait.DEPENDENCE, advice)


def check_dispersion(z: Array, advice: str) -> Check:
    """`z` holds the counts standardised by their binomial or Poisson law."""
    assumption, freedom = "The counts vary by chance alone", len(z) - 1
    ratio = float(z @ z) / freedom
    finding = f"their variance is {ratio:.1f} times what chance explains"
    if ratio < 1.25 or stats.chi2.sf(ratio * freedom, freedom) > _LEVEL:
        return Check(assumption, finding)
    caution = Caution("overdispersed", f"The counts are overdispersed: {finding}")
    return Check(assumption, finding, caution, Trait.LEVEL, advice)


def check_constant_cv(means: Array, cvs: Array) -> Check:
    assumption = "The CV is the same at every level"
    if len(means) < _FEWEST or np.ptp(means) == 0 or np.ptp(cvs) == 0:
        return Check(assumption, None)
    rank, chance = stats.spearmanr(means, cvs)
    finding = f"rank correlation with the mean {rank:z.2f}"
    # Even at a constant CV, a mean that is low by chance makes its own subgroup's CV high.
    if chance > _LEVEL or abs(rank) < 0.3:
        return Check(assumption, finding)
    message = (
        f"The CV varies with the mean: it {'rises' if rank > 0 else 'falls'} as the mean rises "
        f"(rank correlation {rank:.2f}), so a change of level will raise false alarms. Give each "
        "level its own chart, or use xbar_s if the standard deviation is what stays put."
    )
    return Check(assumption, finding, Caution("cv_varies", message))
