"""Design files: a chart's keys, with what the design promises and where it came from."""

from os import PathLike
from pathlib import Path
from typing import Any

from nextsample.charts.base import AnyChart
from nextsample.charts.registry import KINDS
from nextsample.config.document import Document
from nextsample.errors import quoted
from nextsample.parsing.mistakes import Place, suggest

DESIGN_VERSION = 1
_ANNOTATIONS = ("version", "performance", "provenance")


def load_design(path: str | PathLike[str]) -> AnyChart:
    """The chart that a design file describes. Raises `UserError`, naming the line."""
    document = Document(Path(path))
    return read_design(document, document.data, ())


def read_design(document: Document, data: dict[Any, Any], place: Place) -> AnyChart:
    document.check_version(data, DESIGN_VERSION, place)
    kind = data.get("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        problem = "this key is missing" if kind is None else f"{quoted(kind)} is no kind of chart"
        raise document.error((*place, "kind"), f"{problem}: {suggest(str(kind), list(KINDS))}")
    keys = {key: value for key, value in data.items() if key not in _ANNOTATIONS}
    return document.validate(KINDS[kind], keys, place)
