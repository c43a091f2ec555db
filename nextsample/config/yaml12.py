"""Loading YAML 1.2.

ruamel decides what a text means, but takes over a millisecond for each chart. So libyaml, which
knows only YAML 1.1, finds the structure wherever the two agree, and ruamel reads the scalars. All
else, and every mistake, goes to ruamel whole.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import yaml as pyyaml
from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.nodes import ScalarNode

_MOST_BITS = 14_000
"""Python refuses to print a longer number, so no message could quote it."""
_READ_DIFFERENTLY = re.compile(r"[\t\x85\u2028\u2029\ufeff]|[&*][\w-]+[?:%@`]|[|>][-+\d]*#")
_END, _MERGE = object(), object()


class _Constructor(SafeConstructor):
    def construct_yaml_int(self, node: Any) -> Any:
        value = super().construct_yaml_int(node)
        if value.bit_length() > _MOST_BITS:
            raise ValueError(f"the number on line {node.start_mark.line + 1} is too long")
        return value


_Constructor.add_constructor("tag:yaml.org,2002:int", _Constructor.construct_yaml_int)
# Dates stay the text that they were written in, as in the YAML 1.2 core schema.
_Constructor.add_constructor("tag:yaml.org,2002:timestamp", SafeConstructor.construct_yaml_str)


def _ruamel() -> YAML:
    yaml = YAML(typ="safe", pure=True)
    yaml.Constructor = _Constructor
    yaml.composer.warn_double_anchors = False
    return yaml


class _Unusual(Exception):
    pass


class _Builder:
    """Values from libyaml's events. Raises on all that is not plain."""

    def __init__(self, text: str) -> None:
        self._events: Iterator[Any] = pyyaml.parse(text, Loader=pyyaml.CBaseLoader)
        self._ruamel = _ruamel()
        self._scalars: dict[str, Any] = {"<<": _MERGE}
        self._anchors: dict[str, Any] = {}

    def document(self) -> Any:
        _, start = next(self._events), next(self._events)
        if start.version or start.tags:
            raise _Unusual
        value, (_, end) = self._value(), self._events
        if not isinstance(value, dict) or not isinstance(end, pyyaml.StreamEndEvent):
            raise _Unusual
        return value

    def _node(self) -> Any:
        event = next(self._events)
        kind = type(event)
        if kind is pyyaml.ScalarEvent:
            value = event.value
            if not event.style:
                value = self._scalars[value] if value in self._scalars else self._plain(value)
        elif kind is pyyaml.MappingStartEvent:
            value = self._mapping()
        elif kind is pyyaml.SequenceStartEvent:
            value = list(iter(self._value, _END))
        else:
            return self._anchors[event.anchor] if kind is pyyaml.AliasEvent else _END
        if event.tag or event.anchor in self._anchors:
            raise _Unusual
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _value(self) -> Any:
        if (value := self._node()) is _MERGE:
            raise _Unusual
        return value

    def _plain(self, text: str) -> Any:
        tag = self._ruamel.resolver.resolve(ScalarNode, text, (True, False))
        value = self._scalars[text] = self._ruamel.constructor.construct_document(
            ScalarNode(tag, text)
        )
        return value

    def _mapping(self) -> dict[Any, Any]:
        found: dict[Any, Any] = {}
        while (key := self._node()) is not _END:
            if key is None or key in found:
                raise _Unusual
            found[key] = self._value()
        if _MERGE not in found:
            return found
        merged, given = dict[Any, Any](), found.pop(_MERGE)
        for each in reversed(given) if isinstance(given, list) else [given]:
            merged = {**merged, **each}
        return merged | found


def load(text: str) -> Any:
    if not _READ_DIFFERENTLY.search(text):
        with suppress(Exception):
            return _Builder(text).document()
    return _ruamel().load(text)
