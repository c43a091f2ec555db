"""From options and a history to a design."""

import bisect
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from functools import cache, partial
from importlib.metadata import version
from typing import Any

from nextsample.charts.registry import KINDS
from nextsample.charts.steps.residual import Residual
from nextsample.charts.tolerances import KeyMistake, ToleranceKeys, Tolerances, off_centre
from nextsample.design.base import ASSURANCE, AnyModel
from nextsample.design.design_file import Design, plain
from nextsample.design.economy import cheapest_design
from nextsample.design.options import DesignOptions, checked, flag
from nextsample.design.phase1.history import History, as_history
from nextsample.design.promise import design_from_history
from nextsample.design.registry import MODELS, PRESETS
from nextsample.design.request import DesignRequest, Progress, silent
from nextsample.design.robust.delay import lasting, run_lengths
from nextsample.errors import UserError, quoted
from nextsample.parsing.durations import describe_duration, format_duration
from nextsample.parsing.mistakes import suggest

_NEED_HISTORY = ("robust", "exclude", "trim", "calibrate", "residuals", "guarantee", "laney")


def design(
    kind: str,
    history: Any = None,
    *,
    sizes: Any = None,
    progress: Progress = silent,
    **options: Any,
) -> Design:
    """Design a chart. The options are its design keys and the targets of `nextsample design`.

    >>> round(design("cusum", mean=10, sigma=2, k=0.5, headstart=0, arl0=370).chart.h, 3)
    4.774

    `history` is a list of samples, each a number or a list of readings, or a mapping of variable
    names to such lists. `sizes` are the sample sizes of counts. Raises `UserError`.
    """
    past = None if history is None else as_history(history, sizes)
    return design_from(kind, past, options, progress)


def design_from(
    kind: str, past: History | None, options: Mapping[str, Any], progress: Progress
) -> Design:
    kind, preset = resolve(kind)
    stated = plain({key: value for key, value in options.items() if value is not None})
    family, tolerances = MODELS[kind], checked(ToleranceKeys, stated)
    unused = ToleranceKeys.model_fields.keys() - family.options  # some kinds give capability
    given = {k: v for k, v in stated.items() if k not in unused}
    if "variables" not in KINDS[kind].model_fields:
        _check_tolerances(tolerances, (), KINDS[kind].takes_counts)
    request = _request(kind, preset | given, past is not None, progress)
    solve = partial(_solve, family)
    model = design_from_history(family, past, request, solve) if past else solve(request)
    chart = model.chart
    limits = _check_tolerances(tolerances, chart.routine.variables, chart.takes_counts)
    for sentence in off_centre(limits, chart.design):
        request.warn("off_centre", sentence)
    costs = request.options.costs
    shift = model.shift(costs.shift if costs else request.options.shift)
    if request.options.within:
        model = _meet_delay(model, request, shift, request.options.within)
    _check_rate(model, request)
    if past and past.spacing:
        _check_spacing(model, request, past.spacing)
    progress("Computing run lengths", None)
    left = lasting(model, shift)
    performance = {
        "arl0": model.in_control.arl,
        "ats0": model.in_control.ats,
        "readings_per_hour": model.readings_per_hour,
        "shift": shift,
        **asdict(run_lengths(model, shift)),
        "shewhart_aats": model.shewhart_aats(left),
        **model.figures(request, left),
        **request.figures,
    }
    if request.options.robust and performance["aats"] > performance["ats0"] / 2:
        request.warn(
            "blind",
            f"On such data this chart hardly sees {model.describe(shift)}: it takes over half as "
            "long as a false alarm does. Another kind may see it, or a larger shift.",
        )
    provenance = plain(_provenance(request, past, stated))
    figures, written = plain(performance, digits=8), plain(tolerances.written())
    return Design(model.chart, figures, provenance, model, request.study, written)


def _check_tolerances(
    tolerances: ToleranceKeys, variables: tuple[str, ...], of_counts: bool
) -> Tolerances:
    try:
        return tolerances.by_variable(variables, of_counts)
    except KeyMistake as mistake:
        raise UserError(f"{flag(mistake.key)}: {mistake}") from None


def resolve(kind: str) -> tuple[str, dict[str, Any]]:
    """The kind that a name stands for, and the options that the name implies."""
    name = kind.lower().replace("-", "_")
    if name not in MODELS and name not in PRESETS:
        raise UserError(f"{quoted(kind)} is no kind of chart: {suggest(name, [*MODELS, *PRESETS])}")
    return PRESETS.get(name, (name, {}))


def _request(
    kind: str, given: Mapping[str, Any], has_history: bool, progress: Progress
) -> DesignRequest:
    family, common = MODELS[kind], DesignOptions.model_fields
    names = [key for key in (*KINDS[kind].model_fields, *family.extra_keys) if key != "kind"]
    options = checked(DesignOptions, {key: value for key, value in given.items() if key in common})
    keys = {key: value for key, value in given.items() if key not in common}
    for key in keys:
        if key not in names:
            close = suggest(flag(key), [flag(name) for name in names], map(flag, common))
            raise UserError(f"{flag(key)} is no key of {kind}: {close}")
    for option in sorted(options.stated - family.options):
        if able := [name for name, other in MODELS.items() if option in other.options]:
            raise UserError(f"{flag(option)} does not apply to {kind}, only to {', '.join(able)}")
    for option in _NEED_HISTORY:
        if option in options.stated and not has_history:
            raise UserError(f"{flag(option)} works on a history: add --from FILE")
    for key in family.limit_keys:
        if key in keys and (targets := options.targets):
            raise UserError(
                f"{flag(key)} and {flag(targets[0])} each set the false-alarm rate: give one"
            )
    return DesignRequest(options, keys, progress)


def _solve(family: type[AnyModel], request: DesignRequest) -> AnyModel:
    request.progress("Solving for the limits", None)
    if request.options.costs and "run_length" not in family.options:  # that kind has its own search
        return cheapest_design(family, request, request.options.costs)
    model = family.solve(request)
    if request.options.guarantee and request.study:
        request.progress("Widening the limits", None)
        arl0 = min(request.arl0 or model.in_control.arl, model.in_control.arl)
        model = model.guaranteed(request.study, arl0)
        request.figures["guarantee"] = {"arl0": arl0, "probability": ASSURANCE}
    return model.finished(request)


def _meet_delay(model: AnyModel, request: DesignRequest, shift: Any, within: float) -> AnyModel:
    """Meet the wanted delay with the least subgroup size, where the size is free to choose."""
    free = "n" not in request.keys and request.study is None
    delay = run_lengths(model, shift).aats
    if delay <= within and not free:
        return model

    def resized(n: int, trial: DesignRequest) -> AnyModel:
        return _solve(type(model), replace(trial, keys=request.keys | {"n": n}))

    def fast_enough(n: int) -> bool:
        try:
            trial = request.trial()
            return run_lengths(resized(n, trial), shift).aats <= within
        except UserError:  # this kind takes no subgroups of that size
            return False

    max_n = request.options.max_n
    sizes = range(1, (max_n if free else max(max_n, 10 * model.chart.routine.n)) + 1)
    place = bisect.bisect_left(sizes, True, key=fast_enough)
    if free:
        with suppress(UserError):
            trial = replace(request, cautions=[])
            model = resized(sizes[min(place, len(sizes) - 1)], trial)
            request.cautions, delay = trial.cautions, model.run_lengths(shift).aats
    if delay > within:
        larger = (
            f"samples of {sizes[place]}, "
            if place < len(sizes) and not request.options.robust
            else ""
        )
        if free and not larger and model.chart.routine.n == max_n:
            larger = "a larger --max-n, "
        request.warn(
            "unmet",
            f"Detection within {describe_duration(within)} is out of reach at this false-alarm "
            f"rate, sample size and interval. The nearest design takes {describe_duration(delay)}. "
            f"To meet the wish, allow {larger}a shorter --interval or more false alarms.",
        )
    return model


def _check_rate(model: AnyModel, request: DesignRequest) -> None:
    options, lengths = request.options, model.in_control
    if request.arl0 is None:
        return
    ratio = lengths.ats / options.ats0 if options.ats0 else lengths.arl / request.arl0
    early = options.ats0 and options.ats0 <= request.interval
    if early or ratio < 0.99 or (ratio > 1.02 and not model.discrete and not options.guarantee):
        wanted = describe_duration(options.ats0) if options.ats0 else f"{request.arl0:,.6g} samples"
        got = describe_duration(lengths.ats) if options.ats0 else f"{lengths.arl:,.4g} samples"
        why = "that is no longer than the sampling interval" if early else model.why_unmet
        request.warn(
            "unmet",
            f"One false alarm in {wanted} is out of reach, since {why}. The nearest design has "
            f"one in {got}.",
        )


def _check_spacing(model: AnyModel, request: DesignRequest, spacing: float) -> None:
    """Sampling at another pace than the history's is the user's choice, if it is a choice."""
    wait, residuals = model.mean_wait, request.options.residuals
    residuals |= any(isinstance(step, Residual) for step in model.chart.steps or ())
    chosen = request.options.costs or {"interval", "short", "long"} & set(request.keys)
    if 1 / 1.5 < wait / spacing < 1.5 or (chosen and not residuals):
        return
    why = "an autoregression holds only at the pace it was fitted at"
    request.warn(
        "spacing",
        f"The history's samples are {describe_duration(spacing)} apart and the design's "
        f"{describe_duration(wait)}, but {why if residuals else 'that is only the default'}. To "
        f"sample as the history did, give --interval {format_duration(spacing)}.",
    )


@cache
def _release() -> str:
    return version("nextsample")


def _provenance(
    request: DesignRequest, past: History | None, options: dict[str, Any]
) -> dict[str, Any]:
    provenance: dict[str, Any] = {"nextsample": _release(), "options": options}
    if past and request.study:
        provenance |= {
            "data": past.name,
            "sha256": past.sha256,
            "table": {**past.reading, "columns": past.columns},
            "phase1": request.study.record(),
        }
    return provenance | {"warnings": [caution._asdict() for caution in request.cautions]}
