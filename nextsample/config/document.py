"""A YAML 1.2 file that can say on which line a mistake stands."""

import difflib
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar, get_args

import orjson
from pydantic import BaseModel, ValidationError
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from nextsample.config import yaml12
from nextsample.errors import UserError, quoted
from nextsample.parsing.encoding import read_text

Place = tuple[str | int, ...]
Model = TypeVar("Model", bound=BaseModel)

_MOST_VALUES = 5_000_000
_MOST_ERRORS = 10


class Document:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._text = read_text(path)
        self.data = self._parse()

    def _parse(self) -> dict[Any, Any]:
        try:
            data = self._load()
            _check_size(data, self.path)
        except YAMLError as error:
            raise UserError(self._syntax(error)) from None
        except RecursionError:
            raise UserError(f"{self.path}: nested too deeply") from None
        except UserError:
            raise
        except (ValueError, TypeError, KeyError, AssertionError) as error:
            raise UserError(f"{self.path}: not valid YAML: {error}") from None
        if not isinstance(data, dict):
            raise UserError(f"{self.path}:1: expected lines of `key: value`")
        return data

    def _load(self) -> Any:
        if self.path.suffix.lower() == ".json":
            try:
                return orjson.loads(self._text)  # generated plants are large, and YAML is slow
            except orjson.JSONDecodeError:
                pass  # JSON is YAML, whose errors name the line
        return yaml12.load(self._text)

    def _syntax(self, error: YAMLError) -> str:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        if "duplicate key" in problem:
            problem, cure = problem.split(" with value")[0], "remove or rename one of the two"
        elif "'\\t'" in problem:
            cure = "indent with spaces, not tabs"
        elif "\xa0" in self._text:
            cure = "replace the file's non-breaking spaces with plain ones"
        elif "escape" in problem:
            cure = "write a path with backslashes in single quotes"
        else:
            cure = "check the indentation, brackets and quotes on and before this line"
        return f"{self.path}:{mark.line + 1 if mark else 1}: not valid YAML: {problem}: {cure}"

    @cached_property
    def _root(self) -> Node | None:
        try:
            root: Node = YAML(typ="safe", pure=True).compose(self._text)
        except YAMLError:
            return None
        return root

    def _line(self, place: Place) -> int:
        node, line = self._root, 0
        for key in place:
            if isinstance(node, MappingNode):
                for name, value in node.value:
                    if name.value == str(key):
                        node, line = value, name.start_mark.line
                        break
            elif isinstance(node, SequenceNode) and isinstance(key, int) and key < len(node.value):
                node = node.value[key]
                line = node.start_mark.line
        return line + 1

    def _as_written(self, place: Place) -> list[str | int]:
        """Without the steps that a model adds where it takes one value for a list or mapping."""
        written: list[str | int] = []
        value: Any = self.data
        for key in place:
            if isinstance(key, int) and isinstance(value, list):
                value = value[key] if key < len(value) else None
            elif key in (0, "", "[key]"):
                continue
            else:
                value = value.get(key) if isinstance(value, dict) else None
            written.append(key)
        return written

    def error(self, place: Place, problem: str) -> UserError:
        where = ".".join(str(key) for key in self._as_written(place))
        return UserError(f"{self.path}:{self._line(place)}: {where}{where and ': '}{problem}")

    def validate(self, model: type[Model], data: object, place: Place = ()) -> Model:
        try:
            return model.model_validate(data)
        except ValidationError as error:
            lines = [
                str(self.error(place + within, problem))
                for within, problem in explain(model, error)[:_MOST_ERRORS]
            ]
            raise UserError("\n".join(lines)) from None

    def check_version(self, data: Mapping[Any, Any], known: int, place: Place = ()) -> None:
        version = data.get("version", 1)
        if type(version) is not int or version < 1:
            raise self.error((*place, "version"), f"write {known}, not {quoted(version)}")
        if version > known:
            raise self.error(
                (*place, "version"),
                f"format version {quoted(version)} is unknown to this release, which reads up to "
                f"{known}: upgrade nextsample",
            )


def explain(model: type[BaseModel], error: ValidationError) -> list[tuple[Place, str]]:
    """Each of pydantic's complaints as a place and a plain sentence."""
    problems = []
    for item in error.errors():
        place, kind = item["loc"], item["type"]
        if kind == "extra_forbidden":
            problem = f"unknown key: {suggest(str(place[-1]), _keys_at(model, place[:-1]))}"
        elif kind == "missing":
            problem = "this key is missing: add it"
        elif kind == "value_error":
            problem = item["msg"].removeprefix("Value error, ")
        elif kind in ("model_type", "dict_type"):
            problem = f"expected `key: value` entries, not {quoted(item['input'])}"
        elif kind in ("tuple_type", "list_type"):
            problem = f"expected a list such as [a, b], not {quoted(item['input'])}"
        elif kind == "greater_than_equal" and 0 < item["ctx"]["ge"] < 1e-9:
            problem = f"should be greater than 0, but is {quoted(item['input'])}"
        elif kind in ("greater_than_equal", "less_than_equal"):
            ((side, bound),) = item["ctx"].items()
            most = "most" if side == "le" else "least"
            problem = f"should be at {most} {bound:g}, but is {quoted(item['input'])}"
        elif kind == "string_type":
            problem = f"expected text, not {quoted(item['input'])}: put it in quotes"
        else:
            problem = f"{item['msg'].removeprefix('Input ')}, but is {quoted(item['input'])}"
        problems.append((place, problem))
    return problems


def suggest(word: str, known: Sequence[str]) -> str:
    close = difflib.get_close_matches(word, known, n=1) or [
        name for name in known if name.casefold() == word.casefold()
    ]
    return f"did you mean {close[0]}?" if close else f"use one of {', '.join(known[:30])}"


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


def _check_size(data: Any, path: Path) -> None:
    """YAML aliases let a small file stand for an endless one."""
    pending, seen = [data], 0
    while pending:
        value = pending.pop()
        if isinstance(value, dict | list):
            seen += len(value)
            if seen > _MOST_VALUES:
                raise UserError(f"{path}: its aliases expand to over {_MOST_VALUES:,} values")
            pending.extend(value.values() if isinstance(value, dict) else value)
