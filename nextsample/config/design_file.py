"""Design files: a chart's keys, with what the design promises and where it came from."""

import difflib
import math
import re
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from nextsample.charts.base import AnyChart
from nextsample.charts.learning.base import Learning
from nextsample.charts.registry import ESTIMATED, KINDS, class_for
from nextsample.charts.tolerances import KeyMistake, ToleranceKeys, Tolerances
from nextsample.config.document import Document
from nextsample.errors import UserError, quoted
from nextsample.parsing.durations import format_duration, parse_duration
from nextsample.parsing.mistakes import Place, suggest

DESIGN_VERSION = 1
_ANNOTATIONS = ("version", "performance", "provenance")


class Aim(NamedTuple):
    shift: Any = None
    loss_per_hour: float | None = None


class Promised(NamedTuple):
    chart: AnyChart
    ats0: float | None
    """The seconds between false alarms that the design states."""
    tolerances: Tolerances
    aim: Aim


def load_design(path: str | PathLike[str]) -> AnyChart:
    """The chart that a design file describes. Raises `UserError`, naming the line."""
    return load_promised(Path(path)).chart


def load_promised(path: Path) -> Promised:
    document = Document(path)
    return read_design(document, document.data, ())


def read_design(document: Document, data: dict[Any, Any], place: Place) -> Promised:
    document.check_version(data, DESIGN_VERSION, place)
    kind = data.get("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        problem = "this key is missing" if kind is None else f"{quoted(kind)} is no kind of chart"
        raise document.error((*place, "kind"), f"{problem}: {suggest(str(kind), list(KINDS))}")
    keys = chart_keys(data)
    for key in keys.keys() - KINDS[kind].model_fields.keys():
        if hint := _tolerance_meant(str(key).casefold(), list(KINDS[kind].model_fields)):
            raise document.error((*place, key), f"unknown key: {hint}")
    if "learn" in keys:
        chart: AnyChart = _learning(document, keys, place)
    else:
        chart = document.validate(KINDS[kind], keys, place)
    ats0 = chart.ats0 if isinstance(chart, Learning) else stated_ats0(data.get("performance"))
    return Promised(chart, ats0, _tolerances(document, data, chart, place), _aim(data))


def _aim(data: dict[Any, Any]) -> Aim:
    """From the design's record, which may hold anything."""

    def at(value: Any, *keys: str) -> Any:
        for key in keys:
            value = value.get(key) if isinstance(value, dict) else None
        return value

    loss = at(data, "provenance", "options", "costs", "loss_per_hour")
    is_amount = type(loss) in (int, float) and 0 < loss < 1e15
    return Aim(at(data, "performance", "shift"), loss if is_amount else None)


def chart_keys(data: dict[Any, Any]) -> dict[Any, Any]:
    beside = (*_ANNOTATIONS, *ToleranceKeys.model_fields)
    return {key: value for key, value in data.items() if key not in beside}


def _learning(document: Document, keys: dict[Any, Any], place: Place) -> AnyChart:
    known = [*KINDS[keys["kind"]].model_fields, *Learning.model_fields]
    for key in keys:
        if key in ESTIMATED or key == "any_size":
            problem = "a chart that learns has no use for this key yet: remove it, or `learn`"
            raise document.error((*place, key), problem)
        if key not in known:
            raise document.error((*place, key), f"unknown key: {suggest(str(key), known)}")
    try:
        if "interval" not in keys and {"short", "long"} <= keys.keys():
            waits = parse_duration(keys["short"]) + parse_duration(keys["long"])
            keys = keys | {"interval": format_duration(waits / 2)}
        kind = class_for(keys)
    except ValueError as error:
        raise document.error((*place, "learn"), str(error)) from None
    return document.validate(kind, keys, place)


def _tolerances(
    document: Document, data: dict[Any, Any], chart: AnyChart, place: Place
) -> Tolerances:
    if data.keys().isdisjoint(ToleranceKeys.model_fields):
        return {}
    try:
        keys = document.validate(ToleranceKeys, data, place)
        return keys.by_variable(chart.routine.variables, chart.takes_counts)
    except KeyMistake as mistake:
        raise document.error((*place, mistake.key), str(mistake)) from None


def _tolerance_meant(key: str, chart_keys: list[str]) -> str | None:
    """A tolerance must not be taken for a control limit, which judges means and not parts."""
    if re.search(r"tol|spec|^(min|max|upper|lower)|^[lu]tl?$", key):
        return "write the tolerance of single readings as lsl and usl"
    known = [*ToleranceKeys.model_fields, *chart_keys]
    close = difflib.get_close_matches(key, known, n=3, cutoff=0.65)
    if not any(
        name in ToleranceKeys.model_fields for name in close[:1] + close[1:] * (len(key) < 5)
    ):
        return None
    roles = {"lcl": " (a control limit)", "ucl": " (a control limit)"}
    roles |= dict.fromkeys(("lsl", "usl"), " (a tolerance)")
    return f"did you mean {' or '.join(name + roles.get(name, '') for name in close)}?"


def stated_ats0(performance: object) -> float | None:
    """`performance` is a record that may hold anything, so nothing in it is a mistake."""
    try:
        given = performance["ats0"] if isinstance(performance, dict) else None
        is_number = isinstance(given, int | float) and not isinstance(given, bool)
        seconds = float(given or 0) if is_number else parse_duration(given)
    except (KeyError, ValueError, OverflowError, UserError):
        return None
    return seconds if 0 < seconds < math.inf else None
