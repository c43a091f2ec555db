"""From a history to a chart, and to the false alarms that it will really have."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from nextsample.design.base import AnyModel
from nextsample.design.options import DesignOptions
from nextsample.design.phase1.control import check_control, wild_samples
from nextsample.design.phase1.diagnosis import NO_PROMISE, findings, further_checks
from nextsample.design.phase1.estimate import Caution, Mask, Study, review
from nextsample.design.phase1.history import History
from nextsample.design.phase1.suspicions import suspicions
from nextsample.design.process.base import EVERY_TRAIT
from nextsample.design.process.rates import Process
from nextsample.design.process.sampled import Sampled
from nextsample.design.request import DesignRequest
from nextsample.design.robust.build import Solve, at_usual_rate, make_robust, refuse_estimates
from nextsample.errors import UserError

_ALIKE = {"between_lots", "autocorrelated", "dependent_readings"}


def design_from_history(
    family: type[AnyModel], past: History, request: DesignRequest, solve: Solve
) -> AnyModel:
    """Leaves the study, the cautions and the figures about false alarms in the request."""
    request.progress("Estimating from the history", None)
    options = request.options
    study, shown, wild = _studies(past, options, partial(family.estimate, past, request=request))
    request.study = study = shown if options.robust else study
    if options.robust:
        refuse_estimates(family, request, study)
    is_uneven = bool((past.counts[study.used] != past.usual_size).any())
    if is_uneven and family.takes_any_size and past.usual_size > 1:
        request.keys.setdefault("any_size", True)
    plain = request.trial(guarantee=options.guarantee and not options.robust)
    model = solve(plain)

    request.progress("Trying the chart on data like the history", None)
    process = Process(model.streams(Sampled(shown)), past.spacing)
    study.checks = [*shown.checks, *further_checks(shown, process, model)]
    rates = partial(process.rates, model, cache(partial(at_usual_rate, family, plain)))
    overall = rates(EVERY_TRAIT)
    if wild.any() and not options.robust:  # what those do to the limits is no fault's cost
        clean = replace(plain.trial(), study=shown)
        rates = partial(process.rates, solve(clean), cache(partial(at_usual_rate, family, clean)))
        found = findings(study, rates(EVERY_TRAIT), rates)
    else:
        found = findings(study, overall, rates)
    study.checks.insert(
        0, check_control(study, wild & (study.used | options.robust), options.robust)
    )
    if options.robust:
        model, overall = make_robust(model, overall, process, request, solve)
    else:
        request.cautions += plain.cautions
        request.figures |= plain.figures
    if options.robust and model.chart.any_size and _ALIKE & {x["code"] for x in found}:
        model = _with_shared_variance(model, study)
    doubts = list(suspicions(study, model, request))
    # With hardly two values, the fitted process says nothing of what they cost.
    told = {"coarse_gauge", "non_normal"} if "coarse_gauge" in dict(doubts) else set()
    others = [each for each in _cautions(study, found, request) if each.code not in told]
    request.cautions[:0] = [*doubts, *others]
    ats0 = model.in_control.ats
    request.figures |= {
        "ats0_expected": ats0 / overall.median,
        "ats0_range": [ats0 / overall.quantile(share) for share in (0.9, 0.1)],
        "promised": not any(caution.code in NO_PROMISE for caution in request.cautions),
        "findings": found,
    }
    return model


def _with_shared_variance(model: AnyModel, study: Study) -> AnyModel:
    """Where lots differ, a larger subgroup says little more about the process than a usual one."""
    history = study.history
    groups = [
        x for x, used in zip(history.readings, study.used, strict=True) if used and len(x) > 1
    ]
    within = np.mean([x.var(ddof=1) for x in groups]) / history.usual_size if groups else 0
    shared = round(1 - float(within / history.means[study.used].var(ddof=1)), 3)
    return model.but(shared_variance=shared) if shared > 0 and "sigma" in study.keys else model


def _studies(
    past: History, options: DesignOptions, estimate: Callable[[Mask], Study]
) -> tuple[Study, Study, Mask]:
    """The textbook's study, the one that shows the process, and the wild samples left out of it."""
    study = whole = review(past, options, estimate)
    if study.trimmed:  # which hides a history's faults, while the process keeps them
        whole = review(past, options.model_copy(update={"trim": False}), estimate)
    wild = wild_samples(whole, whole.used)
    if wild.any():
        with suppress(UserError):
            length, whole = whole.checks[0], estimate(whole.used & ~wild)
            whole.checks[0] = length
    faulty = any(check.caution and check.traits for check in whole.checks)
    return study, whole if faulty or not study.trimmed else study, wild


def _cautions(study: Study, found: list[dict[str, Any]], request: DesignRequest) -> list[Caution]:
    """A fault that the design allows for is no longer a warning."""
    sentences = {finding["code"]: finding["message"] for finding in found}
    options, cautions = request.options, []
    for check in sorted(study.checks, key=lambda check: check is study.checks[0] and bool(found)):
        if (caution := check.caution) is None or (
            options.guarantee and caution.code == "short_history"
        ):
            continue
        if not check.traits:
            cautions.append(caution)
        elif not options.robust or caution.code in NO_PROMISE:
            cautions.append(Caution(caution.code, f"{sentences[caution.code]} {check.advice}"))
    if "non_normal" in sentences and options.stated & {"lsl", "usl"}:
        message = (
            "The capability indices assume normal readings, which these are not. The share out of "
            "tolerance may be far larger than Cpk implies."
        )
        cautions.append(Caution("capability", message))
    history = study.history
    if (
        study.tally is None
        and not request.keys.get("any_size")
        and (other := int((history.counts[study.used] != history.usual_size).sum()))
    ):
        message = (
            f"{other} of the history's samples do not have the usual {history.usual_size} "
            "readings. The running chart rejects samples of any size but its own."
        )
        cautions.append(Caution("uneven_sizes", message))
    if study.trimmed and found:
        message = (
            "--trim has dropped samples that this history's faults explain. Unless their cause is "
            "gone, that narrows the limits and adds false alarms: use --robust in its place."
        )
        cautions.append(Caution("trim_harms", message))
    return cautions
