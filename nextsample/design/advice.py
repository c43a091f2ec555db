"""Which kinds of chart fit a history, ranked by how soon they detect a shift.

Every candidate is designed for the same time between false alarms and the same readings an hour,
and robustly wherever the textbook's limits would not keep that time. A shift of a mean cannot be
weighed against one of a CV, so each is ranked among its own.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from nextsample.design.build import design
from nextsample.design.design_file import Design, plain
from nextsample.design.families.counts import are_counts
from nextsample.design.options import DesignOptions, checked
from nextsample.design.phase1.history import History, as_history
from nextsample.design.request import USUAL_ARL0, DesignRequest, Progress, silent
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
    ats0_range: tuple[float, float] | None = None
    promised: bool = False
    """False where the history drifts or is too short for any promise."""
    findings: tuple[str, ...] = ()
    """The history's faults, each with its cost to this kind's textbook limits."""


class _Candidate(NamedTuple):
    kind: str
    watches: str
    reason: str
    options: dict[str, Any]
    doubt: str | None = None
    """Why it does not fit, where that is known without designing it."""


_ALIKE_WHEN_CLOSE = {"autocorrelated", "dependent_readings", "between_lots"}
_USUAL_SHIFTS = {"relative spread": 1.25, "count": 1.5}
_MOST_EXPECTED, _MOST_LIKELY = 1.35, 2.7
"""The median and 90th percentile of real over stated false alarms that textbook limits may have."""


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
    for watches, group in groupby(candidates, lambda candidate: candidate.watches):
        main = watches == candidates[0].watches
        aim = plain(shift) if main and shift is not None else _USUAL_SHIFTS.get(watches, 1)
        alike = [c._replace(options=common | {"shift": aim} | c.options) for c in group]
        found += _compare(past, alike, progress)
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


def _compare(past: History, candidates: list[_Candidate], progress: Progress) -> list[Advice]:
    """All get the textbook's limits or all robust ones, so that their delays are on equal terms."""

    def tried(robust: bool) -> Iterator[tuple[Advice, Design | None]]:
        for done, candidate in enumerate(candidates):
            progress(f"Designing {candidate.kind}{' robustly' * robust}", done / len(candidates))
            yield _try(past, candidate, robust)

    found, designs = [], []
    for advice, made in tried(robust=False):
        found.append(advice)
        designs += [made] if made else []
        if made and made.performance["findings"]:
            break
    else:
        if not designs or _keeps_its_rate(min(designs, key=lambda made: made.performance["aats"])):
            return found
    if _ALIKE_WHEN_CLOSE & {finding["code"] for finding in designs[-1].performance["findings"]}:
        doubt = "a sample taken sooner would mostly repeat what the one before has said"
        candidates = [c._replace(doubt=doubt) if c.options.get("vsi") else c for c in candidates]
    return [advice for advice, _ in tried(robust=True)]


def _keeps_its_rate(made: Design) -> bool:
    ats0, shortest = made.performance["ats0"], made.performance["ats0_range"][0]
    expected = ats0 / made.performance["ats0_expected"]
    return bool(expected <= _MOST_EXPECTED and ats0 / shortest <= _MOST_LIKELY)


def _try(past: History, candidate: _Candidate, robust: bool) -> tuple[Advice, Design | None]:
    kind, watches, reason, options, doubt = candidate
    options = options | {"robust": True} if robust else options
    if doubt:
        return Advice(kind, options, watches, False, doubt), None
    try:
        made = design(kind, past, **options)
        if kind == "vsift_t2" and made.chart.design["slots"] > 1:
            made, options = _at_equal_effort(past, made, options)
    except UserError as error:
        return Advice(kind, options, watches, False, str(error)), None
    performance = made.performance
    varies = any(warning["code"] == "cv_varies" for warning in made.provenance["warnings"])
    advice = Advice(
        kind,
        options,
        watches,
        fits=not varies,
        reason="the CV changes with the mean" if varies else reason,
        **{key: performance[key] for key in ("shift", "aats", "ats0", "readings_per_hour")},
        warnings=tuple(made.warnings),
        ats0_range=tuple(performance["ats0_range"]),
        promised=performance["promised"],
        findings=tuple(finding["message"] for finding in performance["findings"]),
    )
    return advice, None if varies else made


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
    if past.groups[0].shape[1] == 1:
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
