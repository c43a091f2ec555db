"""A YAML 1.2 file that can say on which line a mistake stands."""

from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import orjson
from pydantic import BaseModel, ValidationError
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from nextsample.config import yaml12
from nextsample.errors import UserError, quoted
from nextsample.parsing.encoding import code_page, unicode_encoding
from nextsample.parsing.mistakes import Place, explain

Model = TypeVar("Model", bound=BaseModel)

_MOST_VALUES = 5_000_000
_LARGEST_FILE = 128 * 2**20


Stamp = tuple[int, ...]


def stamp(path: Path) -> Stamp:
    """Changes whenever the file does."""
    try:
        facts = path.stat()
    except (OSError, ValueError):
        return ()
    return facts.st_ino, facts.st_size, facts.st_ctime_ns, facts.st_mtime_ns


class Document:
    def __init__(self, path: Path, cut: Callable[[str], str] = str) -> None:
        self.path, self.stamp = path, stamp(path)
        self.text = cut(_read_text(path))
        self.data = self._parse()

    def _parse(self) -> dict[Any, Any]:
        try:
            data = self._load()
            if "*" in self.text:
                _check_size(data, self.path, max(_MOST_VALUES, len(self.text)))
        except YAMLError as error:
            raise UserError(self._syntax(error)) from None
        except RecursionError:
            raise UserError(f"{self.path}: nested too deeply") from None
        except UserError:
            raise
        except (ValueError, TypeError, LookupError, OverflowError, AssertionError) as error:
            raise UserError(f"{self.path}: not valid YAML: {error}") from None
        if not isinstance(data, dict):
            raise UserError(f"{self.path}:1: expected lines of `key: value`")
        return data

    def _load(self) -> Any:
        if self.path.suffix.lower() == ".json":
            try:
                return orjson.loads(self.text)
            except orjson.JSONDecodeError:
                pass  # JSON is YAML, whose errors name the line
        return yaml12.load(self.text)

    def _syntax(self, error: YAMLError) -> str:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        if "duplicate key" in problem:
            problem, cure = problem.split(" with value")[0], "remove or rename one of the two"
        elif "'\\t'" in problem:
            cure = "indent with spaces, not tabs"
        elif "\xa0" in self.text:
            cure = "replace the file's non-breaking spaces with plain ones"
        elif "escape" in problem:
            cure = "write a path with backslashes in single quotes"
        else:
            cure = "check the indentation, brackets and quotes on and before this line"
        return f"{self.path}:{mark.line + 1 if mark else 1}: not valid YAML: {problem}: {cure}"

    @cached_property
    def _root(self) -> Node | None:
        try:
            root: Node = YAML(typ="safe", pure=True).compose(self.text)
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
                for within, problem in explain(model, error)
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


def _read_text(path: Path) -> str:
    """In whichever encoding an editor saved it."""
    try:
        with path.open("rb") as file:
            raw = file.read(_LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise UserError(f"{path}: cannot be read: {cause}: check the path") from None
    if len(raw) > _LARGEST_FILE:
        raise UserError(f"{path}: larger than {_LARGEST_FILE >> 20} MiB: is this the right file?")
    try:
        text = raw.decode(unicode_encoding(raw))
    except UnicodeDecodeError as error:
        line, page = raw.count(b"\n", 0, error.start) + 1, code_page(raw, any_hangul=True)
        if page is None or page == "utf-8":
            unclear = "the text encoding is unclear: save the file as UTF-8"
            problem = "a byte on this line is not UTF-8: type it again" if page else unclear
            raise UserError(f"{path}:{line}: {problem}") from None
        text = raw.decode(page)
    return text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")


def _check_size(data: Any, path: Path, most: int) -> None:
    """YAML aliases let a small file stand for an endless one."""
    pending, seen = [data], 0
    while pending:
        value = pending.pop()
        if isinstance(value, dict | list):
            seen += len(value)
            if seen > most:
                raise UserError(f"{path}: its aliases expand to over {most:,} values")
            pending.extend(value.values() if isinstance(value, dict) else value)
