"""Design files: a chart's keys, with what the design promises and where it came from."""

import math
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from nextsample.charts.base import AnyChart
from nextsample.charts.registry import KINDS
from nextsample.config.document import Document
from nextsample.errors import UserError, quoted
from nextsample.parsing.durations import parse_duration
from nextsample.parsing.mistakes import Place, suggest

DESIGN_VERSION = 1
_ANNOTATIONS = ("version", "performance", "provenance")


class Promised(NamedTuple):
    chart: AnyChart
    ats0: float | None
    """The seconds between false alarms that the design states."""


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
    keys = {key: value for key, value in data.items() if key not in _ANNOTATIONS}
    return Promised(document.validate(KINDS[kind], keys, place), _ats0(data.get("performance")))


def _ats0(performance: object) -> float | None:
    """`performance` is a record that may hold anything, so nothing in it is a mistake."""
    try:
        given = performance["ats0"] if isinstance(performance, dict) else None
        is_number = isinstance(given, int | float) and not isinstance(given, bool)
        seconds = float(given or 0) if is_number else parse_duration(given)
    except (KeyError, ValueError, OverflowError, UserError):
        return None
    return seconds if 0 < seconds < math.inf else None
