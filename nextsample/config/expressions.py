"""A source's expressions: JMESPath with plain literals and more functions, and what each reads."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any, NamedTuple

import jmespath
import orjson
from jmespath.exceptions import JMESPathError
from jmespath.parser import ParsedResult
from pydantic import AfterValidator

from nextsample.config.fields import topic_filter
from nextsample.config.functions import ARGUMENTS, Functions, check_pattern, check_word
from nextsample.errors import Reason, Rejected, quoted

_KEPT = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`(?:\\.|[^`\\])*`"""
_KEYWORD = re.compile(rf"{_KEPT}|([=!]=\s*)(true|false|null)\b(?!\s*[.\[(])")
_NUMBER = re.compile(rf"{_KEPT}|\[[-\d:\s]*\]|[A-Za-z_]\w*|()(-?\d+(?:\.\d+)?)")
_CHAINS = ("subexpression", "pipe", "index_expression", "flatten")
"""Here and in projections only the first part sees the value that the whole is applied to."""
_NEW_VALUES = ("function_expression", "literal", "expref")
"""These give what was not in the message, and so may be no JSON."""


class Tag(NamedTuple):
    """What `array[?key == name]` picks, where that is all that an expression reads."""

    array: tuple[str, ...]
    """The keys that lead to it."""
    key: str
    name: str | float
    is_all: bool
    """Whether the expression gives these items as they are."""


class Compiled:
    """Raises `ValueError`."""

    def __init__(self, text: str) -> None:
        self.text = text
        literal = text
        for pattern in (_KEYWORD, _NUMBER):  # JMESPath wants these between backticks
            literal = pattern.sub(lambda m: f"{m[1]}`{m[2]}`" if m[2] else m[0], literal)
        try:
            self._compiled = jmespath.compile(literal)
            tree: Any = self._compiled.parsed
            calls = [node for node in _nodes(tree) if node["type"] == "function_expression"]
            roots = set(_roots(tree))
        except (JMESPathError, RecursionError):
            raise ValueError(
                f"{quoted(text)} is no JMESPath expression: put a key that holds spaces, dashes, "
                "dots or slashes in double quotes, as in 'ports.\"a/b\".data'"
            ) from None
        self.key: str | None = tree["value"] if tree["type"] == "field" else None
        self.keys = frozenset(root for root in roots if root is not None)
        """Those that it looks up in the value that it is applied to."""
        self.takes_whole = None in roots
        self.has_filter = any(node["type"] == "filter_projection" for node in _nodes(tree))
        self.tag = _tag(tree)
        self.is_constant = not (roots or calls)
        self.topics = [topic for call in calls if (topic := _checked_call(call))]
        """The filters that it gives to `latest`."""
        self._computes = any(node["type"] in _NEW_VALUES for node in _nodes(tree))
        compared = tree["children"] if tree["type"] in ("comparator", "not_expression") else []
        if any(node["type"] == "literal" and node["value"] is None for node in compared):
            compared = []
        self._compared = [ParsedResult(text, node) for node in compared]

    def evaluate(self, value: Any, functions: Functions) -> Any:
        """Raises `Rejected`."""
        if self.key is not None:  # by far the commonest, and the interpreter is slow
            return value.get(self.key) if isinstance(value, dict) else None
        try:
            result = self._compiled.search(value, jmespath.Options(custom_functions=functions))
            if self._computes:
                orjson.dumps(result)  # such as a whole number beyond 64 bits
        except Rejected as error:
            raise Rejected(error.reason, f"{self.text} fails on this message: {error}") from None
        except (TypeError, ValueError, ArithmeticError, TimeoutError, MemoryError) as error:
            detail = f"{self.text} fails on this message: {str(error)[:200]}"
            raise Rejected(Reason.MALFORMED, detail) from None
        return result

    def is_verdict(self, value: Any, functions: Functions) -> bool:
        """`ok == false` is false too where `ok` is absent, or is "false", which is rejected."""
        options = jmespath.Options(custom_functions=functions)
        parts = [part.search(value, options) for part in self._compared]
        if None in parts:
            return False
        kinds = {float if type(part) is int else type(part) for part in parts}
        if len(kinds | ({bool} if len(parts) == 1 else set())) > 1 or any(p != p for p in parts):
            detail = f"{self.text} cannot judge {' by '.join(map(quoted, parts))}"
            raise Rejected(Reason.NOT_A_NUMBER, f"{detail}: compare with what the sender writes")
        return True


def _nodes(node: Any) -> Iterator[Any]:
    if isinstance(node, dict):
        yield node
        for child in node["children"]:
            yield from _nodes(child)


def _roots(node: Any) -> Iterator[str | None]:
    kind = node["type"]
    if kind in ("field", "current", "identity", "index", "slice"):
        yield node["value"] if kind == "field" else None
    elif kind != "expref":
        for child in node["children"][: 1 if kind in _CHAINS or "projection" in kind else None]:
            yield from _roots(child)


def _tag(tree: Any) -> Tag | None:
    node = tree
    while node["type"] in _CHAINS or "projection" in node["type"]:
        if node["type"] == "filter_projection" and (keys := _keys(node["children"][0])) is not None:
            _, taken, whole = node["children"]
            for condition in whole["children"] if whole["type"] == "and_expression" else [whole]:
                is_equality = (condition["type"], condition.get("value")) == ("comparator", "eq")
                sides = {x["type"]: x.get("value") for x in condition["children"] if is_equality}
                if "field" in sides and is_tag_name(sides.get("literal")):
                    is_all = node is tree and condition is whole and taken["type"] == "identity"
                    return Tag(keys, sides["field"], sides["literal"], is_all)
        node = node["children"][0]
    return None


def is_tag_name(value: Any) -> bool:
    return type(value) in (str, int, float)


def _keys(node: Any) -> tuple[str, ...] | None:
    """Of a path such as `a.b`. None for any other expression."""
    if node["type"] in ("current", "identity"):
        return ()
    parts = node["children"] if node["type"] == "subexpression" else [node]
    return tuple(x["value"] for x in parts) if all(x["type"] == "field" for x in parts) else None


def _checked_call(call: Any) -> str | None:
    """Returns the topic filter, if the function is `latest`."""
    name, arguments = call["value"], call["children"]
    if name not in ARGUMENTS:
        known: dict[str, Any] = Functions.FUNCTION_TABLE
        if name not in known:
            raise ValueError(
                f"there is no function {name}(): beside JMESPath's, {', '.join(ARGUMENTS)}"
            )
        return None
    least, most = ARGUMENTS[name]
    if not least <= len(arguments) <= most:
        raise ValueError(f"{name}() takes {least}{f' to {most}' * (most > least)} arguments")
    fixed = arguments if name in ("topic", "latest") else arguments[1:]
    values = [argument["value"] for argument in fixed if argument["type"] == "literal"]
    wanted = {"topic": int, "bits": int, "match": str, "latest": str}.get(name, object)
    if len(values) < len(fixed) or not all(isinstance(value, wanted) for value in values):
        what = "whole numbers" if wanted is int else "text in 'single quotes'"
        raise ValueError(f"the settings of {name}() are written as {what}")
    if name == "word":
        check_word(*values)
    elif name == "match":
        check_pattern(values[0])
    elif name == "latest" and ("#" in values[0] or values[1:] not in ([], ["bytes"])):
        raise ValueError("latest() takes a topic without #, and 'bytes' for a binary payload")
    return topic_filter(values[0]) if name == "latest" else None


compiled = cache(Compiled)
Expression = Annotated[str, AfterValidator(lambda text: compiled(text).text)]
