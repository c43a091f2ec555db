"""Which kinds of chart fit a history, ranked by how soon they detect a shift.

Every candidate is designed for the same time between false alarms and the same readings an hour.
A shift of a mean cannot be weighed against one of a CV, so each is ranked among its own.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from nextsample.design.base import USUAL_ARL0, DesignRequest, Progress, silent
from nextsample.design.build import design
from nextsample.design.design_file import Design, plain
from nextsample.design.families.counts import are_counts
from nextsample.design.options import DesignOptions, checked
from nextsample.design.phase1.history import History, as_history
from nextsample.errors import UserError
from nextsample.parsing.durations import format_duration


@dataclass(frozen=True)
class Advice:
    """One candidate. `design(kind, history, **options)` designs it. Times are in seconds."""

    kind: str
    options: dict[str, Any]
    watches: str
    fits: bool
    reason: str
    rank: int | None = None
    shift: Any = None
    aats: float | None = None
    ats0: float | None = None
    readings_per_hour: float | None = None
    warnings: tuple[str, ...] = ()


class _Candidate(NamedTuple):
    kind: str
    watches: str
    reason: str
    options: dict[str, Any]
    doubt: str | None = None
    """Why it does not fit, where that is known before designing it."""


_UNFIT_REASONS = {
    "autocorrelated": "the samples are autocorrelated, so its limits would not hold",
    "overdispersed": "the counts vary more than its limits allow for",
    "cv_varies": "the CV changes with the mean",
}
_CORRECTIONS = {
    "overdispersed": [({"laney": True}, "Laney's limits allow for the overdispersion")],
    "autocorrelated": [
        ({"residuals": True, "calibrate": True}, "charts what the samples before do not predict"),
        ({"calibrate": True}, "takes its limits from held-out history, autocorrelation included"),
    ],
    "non_normal": [({"calibrate": True}, "takes its limits from the data, which are not normal")],
}
_USUAL_SHIFTS = {"relative spread": 1.25, "count": 1.5}
_CORRECTED_BY = {"individuals": "calibrate", "vsift_t2": "calibrate", "p": "laney", "u": "laney"}


def advise(
    history: Any,
    *,
    sizes: Any = None,
    shift: Any = None,
    arl0: float | None = None,
    ats0: Any = None,
    interval: Any = "1h",
    exclude: Iterable[int] = (),
    progress: Progress = silent,
) -> list[Advice]:
    """The candidates for a history: those that fit, fastest first, and then those that do not."""
    past = as_history(history, sizes)
    asked = checked(DesignOptions, plain({"arl0": arl0, "ats0": ats0, "exclude": list(exclude)}))
    request = DesignRequest(asked, plain({"interval": interval}))
    common: dict[str, Any] = {
        "interval": format_duration(request.interval),
        "ats0": format_duration(round(request.interval * (request.arl0 or USUAL_ARL0), 3)),
    }
    if asked.exclude:
        common["exclude"] = list(asked.exclude)
    candidates = list(_candidates(past.without(asked.exclude)))
    found: list[Advice] = []
    for done, candidate in enumerate(candidates):
        progress(f"Designing {candidate.kind}", done / len(candidates))
        main = candidate.watches == candidates[0].watches
        aim = (
            plain(shift) if main and shift is not None else _USUAL_SHIFTS.get(candidate.watches, 1)
        )
        options = common | {"shift": aim} | candidate.options
        found += _try(past, candidate._replace(options=options))
    if all(advice.aats is None for advice in found):
        raise UserError(found[0].reason)
    order = list(dict.fromkeys(candidate.watches for candidate in candidates))
    found.sort(key=lambda a: (not a.fits, order.index(a.watches), a.aats or np.inf))
    return [
        replace(advice, rank=sum(a.watches == advice.watches for a in found[: i + 1]))
        if advice.fits
        else advice
        for i, advice in enumerate(found)
    ]


def _try(past: History, candidate: _Candidate, corrected: bool = False) -> Iterator[Advice]:
    kind, watches, reason, options, doubt = candidate
    try:
        made = design(kind, past, **options)
        if kind == "vsift_t2" and made.chart.design["slots"] > 1:
            made, options = _at_equal_effort(past, made, options)
    except UserError as error:
        yield Advice(kind, options, watches, False, doubt or str(error))
        return
    codes = [warning["code"] for warning in made.provenance["warnings"]]
    unfit = doubt or next((_UNFIT_REASONS[code] for code in codes if code in _UNFIT_REASONS), None)
    figures = {key: made.performance[key] for key in ("shift", "aats", "ats0", "readings_per_hour")}
    warnings = tuple(made.warnings)
    yield Advice(kind, options, watches, not unfit, unfit or reason, **figures, warnings=warnings)
    if corrected or doubt or options.get("vsi") or (kind == "vsift_t2" and "slots" not in options):
        return
    # X̄ has no calibrated form, but T² of one variable is the same chart and has.
    if kind == "xbar_s" and len(past.columns) == 1 and "autocorrelated" in codes:
        kind, options = "vsift_t2", options | {"slots": 1}
    worst = next((code for code in _CORRECTIONS if code in codes), "")
    for more, why in _CORRECTIONS.get(worst, ()):
        if _CORRECTED_BY.get(kind) in more:
            yield from _try(past, _Candidate(kind, watches, why, options | more), corrected=True)


def _at_equal_effort(
    past: History, made: Design, options: dict[str, Any]
) -> tuple[Design, dict[str, Any]]:
    """Additional samples are paid for by a longer wait between the fixed ones."""
    routine = made.chart.routine
    stretch = made.performance["readings_per_hour"] * routine.wait / 3600 / past.usual_size
    options = options | {"interval": format_duration(float(f"{routine.wait * stretch:.3g}"))}
    return design(made.chart.kind, past, **options), options


def _is_one_variable(past: History) -> bool:
    """Whether several columns are the readings of one subgroup, like x1 to x5."""
    if len(past.columns) == 1:
        return True
    if any(len(group) > 1 for group in past.groups):
        return False
    if len({re.sub(r"\d+", "", name) for name in past.columns}) > 1:
        return False
    table = np.vstack(past.groups)
    spreads = table.std(axis=0)
    same_level = np.ptp(table.mean(axis=0)) <= spreads.mean() * 1.5
    return bool(same_level and spreads.max() <= 3 * spreads.min())


def _is_count(past: History) -> bool:
    """A gauge's whole numbers vary far less, or far more, than counts of that mean would."""
    if len(past.columns) > 1 or not are_counts(past).all():
        return False
    mean, variance = past.means.mean(), past.means.var(ddof=1)
    return past.sizes is not None or (past.usual_size == 1 and 0.3 * mean <= variance <= 6 * mean)


def _candidates(past: History) -> Iterator[_Candidate]:
    if _is_count(past):
        yield from _for_counts(past)
    elif _is_one_variable(past):
        yield from _for_readings(past)
    else:
        p = len(past.columns)
        yield _Candidate("vsift_t2", "means", f"Hotelling's T² of {p} variables", {"slots": 1})
        yield _Candidate("vsift_t2", "means", "T² that looks again soon after a warning", {})
        reason = f"averages {p} variables over time, for small shifts"
        yield _Candidate("mewma", "means", reason, {})


def _for_counts(past: History) -> Iterator[_Candidate]:
    sizes = past.sizes
    varying = "the sample sizes vary" if sizes is not None and np.ptp(sizes) else None
    yield _Candidate("u", "count", "defects per unit, for samples of any size", {})
    reason = "defects in equal samples, sooner after a warning"
    yield _Candidate("vsi_c", "count", reason, {}, varying)
    if sizes is not None and (past.means * past.counts <= sizes).all():
        items = "if the counts are of defective items"
        yield _Candidate("p", "count", f"{items}: their share, for samples of any size", {})
        yield _Candidate("vsi_np", "count", f"{items}: sooner after a warning", {}, varying)


def _for_readings(past: History) -> Iterator[_Candidate]:
    n = past.usual_size
    if n == 1:
        plain_charts = {"individuals": "single readings; simple, and quick on large shifts"}
    else:
        plain_charts = {
            "xbar_s": f"subgroups of {n}; simple, and watches their spread too",
            "xbar_r": f"subgroups of {n}; simple, and watches their range too",
        }
    charts = plain_charts | {
        "cusum": "adds up small deviations, and dates the change",
        "ewma": "averages over time, for small shifts and drift",
        "synthetic_xbar": "signals when stray samples come close together",
    }
    for kind, reason in charts.items():
        wasteful = kind == "xbar_r" and n > 10
        doubt = f"the range wastes information in subgroups of {n}" if wasteful else None
        yield _Candidate(kind, "mean", reason, {}, doubt)
    for kind in ("cusum", "ewma"):
        reason = f"{kind} that samples sooner after a warning, and later otherwise"
        yield _Candidate(kind, "mean", reason, {"vsi": True})
    if n > 1 and past.means.min() > 0:
        yield from _for_relative_spread(past)


def _for_relative_spread(past: History) -> Iterator[_Candidate]:
    full = past.counts > 1
    spreads = [x.std(ddof=1) for x in past.readings if len(x) > 1]
    varied = np.ptp(spreads) > 0 and np.ptp(past.means[full]) > 0
    rank, chance = stats.spearmanr(past.means[full], spreads) if varied else (0.0, 1.0)
    steady = not (rank > 0 and chance < 0.05)
    doubt = (
        "the spread does not grow with the mean, so xbar_s watches it as well" if steady else None
    )
    for kind, how in (("cv_cusum", "small"), ("cv_ewma", "small"), ("cv_shewhart", "large")):
        reason = f"the spread grows with the mean; for {how} changes of their ratio"
        yield _Candidate(kind, "relative spread", reason, {}, doubt)
