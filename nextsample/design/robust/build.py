"""From a textbook design and its process to the robust design."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from nextsample.design.base import USUAL_ARL0, AnyModel, DesignRequest
from nextsample.design.options import flag
from nextsample.design.phase1.estimate import Study
from nextsample.design.process.rates import Process, Rates
from nextsample.design.robust import delay
from nextsample.design.robust.allowance import Trial, find_allowance
from nextsample.design.robust.remedy import Remedy
from nextsample.errors import UserError

Solve = Callable[[DesignRequest], AnyModel]

_SET_THE_RATE = (
    "alpha",
    "lcl",
    "lwl",
    "uwl",
    "ucl",
    "spread_lcl",
    "spread_ucl",
    "outer_k",
    "warning",
)
_FROM_HISTORY = {
    "steps",
    "shift_unit",
    "dispersion",
    "sigma_z",
    "inflation",
    "autoregression",
    "lcl",
    "ucl",
    "spread_lcl",
    "spread_ucl",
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
    targets = {"arl0": USUAL_ARL0, "alpha": None, "ats0": None, "costs": None}
    keys = {k: v for k, v in request.keys.items() if k not in (*family.limit_keys, *_SET_THE_RATE)}
    trial = replace(
        request,
        options=request.options.model_copy(update=targets),
        keys=keys,
        cautions=[],
        figures={},
    )
    try:
        return family.solve(trial).finished(trial)
    except UserError:
        return None


def make_robust(
    textbook: AnyModel,
    plain: Rates,
    process: Process,
    request: DesignRequest,
    solve: Solve,
    guarantee: bool,
) -> tuple[AnyModel, Rates]:
    study, shift = request.study, textbook.shift(request.options.shift)
    assert study is not None
    readings = np.vstack([study.history.groups[int(i)] for i in np.flatnonzero(study.used)])
    unit = readings.std(axis=0, ddof=1) if "variables" in study.keys else [readings.std(ddof=1)]
    remedy = Remedy(textbook, process, study.keys, np.array(unit))
    options, requests = request.options, {}

    def solved(allowance: float) -> tuple[AnyModel, DesignRequest]:
        remedied = replace(study, keys=remedy.keys(allowance))
        trial = replace(request, options=options, study=remedied, cautions=[], figures={})
        return solve(trial), trial

    def attempt(allowance: float) -> Trial:
        request.progress("Allowing for the error of the estimates", None)
        model, trial = solved(allowance)
        requests[allowance] = trial
        commoner = partial(at_usual_rate, type(model), trial)
        return Trial(allowance, model, remedy.process.rates(model, commoner))

    # The chart is tuned to what its steps leave of the shift.
    keys = remedy.keys(1.0)
    if "steps" in keys or "shift_unit" in keys:
        left = delay.lasting(solved(1.0)[0], shift)
        change = np.abs(left - textbook.no_shift).max() / max(
            np.abs(shift - textbook.no_shift).max(), 1e-9
        )
        if change > 0 and (options.shift is not None or abs(change - 1) > 0.2):
            options = options.model_copy(update={"shift": np.round(left, 4).tolist()})
    best = find_allowance(attempt, guarantee)
    chosen = requests[best.allowance]
    request.cautions += chosen.cautions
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
        request.figures["guarantee"] = {"arl0": best.model.in_control.arl, "probability": 0.9}
    return best.model, best.rates
