"""From a textbook design and its process to the robust design."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from nextsample.design.base import ASSURANCE, AnyModel
from nextsample.design.options import flag
from nextsample.design.phase1.estimate import Study
from nextsample.design.process.rates import Process, Rates
from nextsample.design.request import USUAL_ARL0, DesignRequest
from nextsample.design.robust import delay
from nextsample.design.robust.allowance import Trial, find_allowance
from nextsample.design.robust.remedy import Remedy
from nextsample.errors import UserError

Solve = Callable[[DesignRequest], AnyModel]

_LIMITS = {"lcl", "ucl", "spread_lcl", "spread_ucl"}
SET_THE_RATE = _LIMITS | {"lwl", "uwl", "outer_k", "warning"}
_FROM_HISTORY = _LIMITS | {
    "steps",
    "shift_unit",
    "dispersion",
    "sigma_z",
    "inflation",
    "autoregression",
}


def refuse_estimates(family: type[AnyModel], request: DesignRequest, study: Study) -> None:
    for key in sorted(set(request.keys) & (set(study.keys) | _FROM_HISTORY) - {"variables"}):
        if key != "n":
            raise UserError(f"--robust takes {key} from the history: drop {flag(key)}")
        if not family.discrete and request.number(key) != study.keys[key]:
            raise UserError(
                f"the history has samples of {study.keys[key]}, and --robust can vouch for that "
                "size only: drop --n"
            )


def at_usual_rate(family: type[AnyModel], request: DesignRequest) -> AnyModel | None:
    """The same design with false alarms often enough to be counted."""
    trial = request.trial(arl0=USUAL_ARL0, alpha=None, ats0=None, costs=None)
    dropped = {*family.limit_keys, *SET_THE_RATE}
    trial.keys = {key: value for key, value in request.keys.items() if key not in dropped}
    try:
        return family.solve(trial).finished(trial)
    except UserError:
        return None


def _tuned(textbook: AnyModel, remedied: AnyModel, given: Any) -> Any:
    """The shift to aim at: what the steps leave. A default stays where they leave nearly all."""
    shift = textbook.shift(given)
    left = delay.lasting(remedied, shift)
    whole, kept = (np.abs(x - textbook.no_shift).max() for x in (shift, left))
    is_default = given is None and abs(kept - whole) <= 0.2 * whole
    return given if is_default or not kept else np.round(left, 4).tolist()


def make_robust(
    textbook: AnyModel, plain: Rates, process: Process, request: DesignRequest, solve: Solve
) -> tuple[AnyModel, Rates]:
    """`plain` holds the textbook design's rates. Leaves the cautions and figures in the request."""
    study, shift = request.study, textbook.shift(request.options.shift)
    assert study is not None
    readings = np.vstack([study.history.groups[int(i)] for i in np.flatnonzero(study.used)])
    unit = readings.std(axis=0, ddof=1) if "variables" in study.keys else [readings.std(ddof=1)]
    remedy = Remedy(textbook, process, study.keys, np.array(unit))
    aim, guarantee, requests = request.options.shift, request.options.guarantee, {}

    def solved(allowance: float) -> tuple[AnyModel, DesignRequest]:
        trial = request.trial(shift=aim, guarantee=False)
        trial.study = replace(study, keys=remedy.keys(allowance))
        return solve(trial), trial

    def attempt(allowance: float) -> Trial:
        request.progress("Allowing for the error of the estimates", None)
        model, trial = solved(allowance)
        requests[allowance] = trial
        commoner = partial(at_usual_rate, type(model), trial)
        return Trial(allowance, model, remedy.process.rates(model, commoner))

    if {"steps", "shift_unit"} & set(remedy.keys(1.0)):
        aim = _tuned(textbook, solved(1.0)[0], aim)
    best = find_allowance(attempt, guarantee, any(x.drifting for x in process.streams))
    request.cautions += requests[best.allowance].cautions
    study.keys = remedy.keys(best.allowance)
    in_textbook_units = shift
    if best.model.chart.shift_unit:
        in_textbook_units = textbook.shift(
            (shift * np.array(best.model.chart.shift_unit) / textbook.sigmas).tolist()
        )
    request.figures["robust"] = {
        "choices": remedy.choices,
        "allowance": best.allowance,
        "textbook_aats": textbook.run_lengths(in_textbook_units).aats,
        "textbook_ats0_expected": textbook.in_control.ats / plain.median,
    }
    if guarantee:
        request.figures["guarantee"] = {"arl0": best.model.in_control.arl, "probability": ASSURANCE}
    return best.model, best.rates
