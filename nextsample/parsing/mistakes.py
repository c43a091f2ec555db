"""Plain words for a misspelt name, and for what pydantic refuses."""

import difflib
from collections.abc import Iterable, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from nextsample.errors import quoted

Place = tuple[str | int, ...]

MISSING = "this key is missing: add it"
_WANTED = {
    **dict.fromkeys(("int_parsing", "int_from_float", "int_type"), "a whole number"),
    **dict.fromkeys(("float_parsing", "float_type", "finite_number"), "a number, written like 1.5"),
    **dict.fromkeys(("model_type", "dict_type"), "`key: value` entries"),
    **dict.fromkeys(("tuple_type", "list_type"), "a list such as [a, b]"),
    "string_type": "text, in quotes",
}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def suggest(word: str, known: Sequence[str], also: Iterable[str] = ()) -> str:
    """`also` holds names that may be meant, but are not listed."""
    names = {name.casefold(): name for name in (*also, *known)}
    close = difflib.get_close_matches(word.casefold(), names, n=1, cutoff=0.65)
    return f"did you mean {names[close[0]]}?" if close else f"use one of {', '.join(known[:30])}"


def explain(
    model: type[BaseModel], error: ValidationError, most: int = 10
) -> list[tuple[Place, str]]:
    """The first of pydantic's complaints, each as a place and a plain sentence."""
    return [(item["loc"], _problem(model, item)) for item in error.errors()[:most]]


def _problem(model: type[BaseModel], item: Any) -> str:
    place, kind, message = item["loc"], item["type"], str(item["msg"])
    if kind == "extra_forbidden":
        return f"unknown key: {suggest(str(place[-1]), _keys_at(model, place[:-1]))}"
    if kind in ("missing", "value_error"):
        return MISSING if kind == "missing" else message.removeprefix("Value error, ")
    rule = f"should be {_WANTED[kind]}" if kind in _WANTED else message.removeprefix("Input ")
    if kind.startswith(("greater_than", "less_than")):
        ((side, bound),) = item["ctx"].items()
        rule = "should be " + ("above 0" if 0 < bound < 1e-9 else f"{_BOUNDS[side]} {bound:g}")
        rule += " (write 5% as 0.05)" if (side, bound) == ("lt", 1) else ""
    return f"{rule}, but is {quoted(item['input'])}"


def _keys_at(model: type[BaseModel], place: Place) -> list[str]:
    for key in place:
        field = model.model_fields.get(str(key))
        if field:
            model = _model_within(field.annotation) or model
    return [field.alias or name for name, field in model.model_fields.items()]


def _model_within(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_within, get_args(annotation))), None)
