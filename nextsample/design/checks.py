"""Tests of what the formulas assume about a history.

Each warns only of a departure that is both significant at 1% and large enough to matter: in a long
history, every sensor is significantly imperfect.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import stats

from nextsample.charts.diagnosis import Array
from nextsample.charts.phrases import listed
from nextsample.design.phase1 import Caution, Mask
from nextsample.errors import quoted

_LEVEL = 0.01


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


def check_length(samples: int, evidence: float, needed: float, unit: str) -> list[Caution]:
    if samples >= 25 and evidence >= needed:
        return []
    return [
        Caution(
            "short_history",
            f"Too little history: {samples} samples with {evidence:.0f} {unit}, where at least 25 "
            f"samples and {needed:.0f} {unit} are needed. The real false-alarm rate may be several "
            "times the stated one. Collect more, or widen the limits with --guarantee.",
        )
    ]


def check_normality(values: Array, columns: Sequence[str] = ()) -> list[Caution]:
    """`values` has a row per reading and a column per variable."""
    if len(values) < 8:
        return []
    z = _standardised(values)
    skew, kurtosis = (z**3).mean(axis=0), (z**4).mean(axis=0) - 3
    flagged = ((np.abs(skew) > 0.5) | (np.abs(kurtosis) > 1)) & z.any(axis=0)
    stride = math.ceil(len(z) / 5000)  # Shapiro–Wilk's p-value holds up to 5,000
    for j in np.flatnonzero(flagged):
        thinned = z[::stride, j]
        flagged[j] = np.ptp(thinned) == 0 or stats.shapiro(thinned).pvalue < _LEVEL / z.shape[1]
    if not flagged.any():
        return []
    worst = np.argmax(np.where(flagged, skew**2 + kurtosis**2 / 4, -1))
    return [
        Caution(
            "non_normal",
            f"The readings{_of(columns, flagged)} are not normal (skewness {skew[worst]:.1f}, "
            f"excess kurtosis {kurtosis[worst]:.1f}), so the false-alarm rate will differ from the "
            "stated one. Look for outliers or mixed sources; larger subgroups or an EWMA suffer "
            "less, and --calibrate takes the limits of individuals and vsift_t2 from the data.",
        )
    ]


def check_independence(
    series: Array, used: Mask, columns: Sequence[str] = (), modelled: bool = False
) -> list[Caution]:
    """`series` has a row per sample. `modelled` says that it already holds residuals."""
    pairs = used[1:] & used[:-1]
    if pairs.sum() < 8:
        return []
    z = np.zeros_like(series)
    z[used] = _standardised(series[used])
    lag = (z[1:] * z[:-1])[pairs].sum(axis=0) / used.sum()
    significant = stats.norm.isf(_LEVEL / 2 / series.shape[1]) / math.sqrt(pairs.sum())
    flagged = np.abs(lag) > max(0.2, significant)
    if not flagged.any():
        return []
    cure = (
        "Add --calibrate to set the limits from held-out history."
        if modelled
        else "With individuals or vsift_t2, --calibrate sets the limits from held-out history, and "
        "--residuals charts what an autoregression leaves. Sampling less often helps too."
    )
    return [
        Caution(
            "autocorrelated",
            f"The {'residuals' if modelled else 'samples'}{_of(columns, flagged)} are "
            f"autocorrelated (lag 1: {lag[np.argmax(np.abs(lag))]:.2f}), so the stated false-alarm "
            f"rate will not hold. {cure}",
        )
    ]


def check_dispersion(z: Array, cure: str) -> list[Caution]:
    """`z` holds the counts standardised by their binomial or Poisson law."""
    freedom = len(z) - 1
    ratio = float(z @ z) / freedom
    if ratio < 1.25 or stats.chi2.sf(ratio * freedom, freedom) > _LEVEL:
        return []
    return [
        Caution(
            "overdispersed",
            f"The counts are overdispersed: their variance is {ratio:.1f} times what chance "
            f"explains, so false alarms will come more often than stated. {cure}",
        )
    ]


def check_constant_cv(means: Array, cvs: Array) -> list[Caution]:
    if len(means) < 8 or np.ptp(means) == 0 or np.ptp(cvs) == 0:
        return []
    rank, chance = stats.spearmanr(means, cvs)
    # Even at a constant CV, a mean that is low by chance makes its own subgroup's CV high.
    if chance > _LEVEL or abs(rank) < 0.3:
        return []
    return [
        Caution(
            "cv_varies",
            f"The CV varies with the mean: it {'rises' if rank > 0 else 'falls'} as the mean rises "
            f"(rank correlation {rank:.2f}), so a change of level will raise false alarms. Give "
            "each level its own chart, or use xbar_s if the standard deviation is what stays put.",
        )
    ]
