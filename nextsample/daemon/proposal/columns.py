"""The places in a topic's messages that hold something, and what each has held."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from nextsample.adapters.payloads.message import Message

_TAG_KEYS = ("tag", "tagname", "name", "metric", "key", "address", "nodeid", "id")
_MOST_POSITIONS, _DEEPEST = 8, 12


class Column(NamedTuple):
    values: list[Any]
    path: str = "@"
    """From the item, where there are `items`."""
    parent: str = ""
    key: str = ""
    items: str | None = None
    tag: str = ""

    @property
    def word(self) -> str:
        """Its key, without case and separators."""
        return re.sub(r"[\W_]", "", self.key).lower()

    @property
    def names(self) -> list[str]:
        return [name.lower() for name in (self.tag, self.key, self.parent) if name]

    @property
    def varies(self) -> bool:
        return any(value != self.values[0] for value in self.values)

    def describes(self, other: "Column") -> bool:
        """Whether it stands beside the other, or in an object around it."""
        if self.items not in (None, other.items) or self is other:
            return False
        place = other.path if self.items == other.items else other.items or ""
        return not self.parent or place.startswith((self.parent + ".", self.parent + "["))


def literal(text: str) -> str:
    return "'" + text.replace("'", "\\'") + "'"


def columns_in(whole: Column, depth: int = 0) -> Iterator[Column]:
    values = [value for value in whole.values if value is not None]
    if not values or depth > _DEEPEST:
        return
    if all(isinstance(value, str) and value.lstrip()[:1] in ("{", "[") for value in values):
        inner = [Message("", value.encode(), {}).value for value in values]
        if any(inner):
            yield from columns_in(
                whole._replace(values=inner, path=f"json({whole.path})"), depth + 1
            )
            return
    objects = [value for value in values if isinstance(value, dict)]
    lists = [value for value in values if isinstance(value, list)]
    items = [item for each in lists for item in each if isinstance(item, dict)]
    if not (objects or items):
        yield whole._replace(values=values)
    if objects:
        parts = _members(whole, objects)
    elif items:
        parts = _items(whole, lists, items)
    else:
        parts = _positions(whole, lists)
    for part in parts:
        yield from columns_in(part, depth + 1)


def _members(whole: Column, objects: list[dict[str, Any]]) -> Iterator[Column]:
    by_key = defaultdict(list)
    for each in objects:
        for key, value in each.items():
            by_key[key].append(value)
    parent = "" if whole.path == "@" else whole.path
    for key, values in by_key.items():
        path = f"{parent}.{_identifier(key)}" if parent else _identifier(key)
        yield whole._replace(values=values, path=path, parent=parent, key=key)


def _identifier(key: str) -> str:
    is_plain = re.fullmatch(r"[A-Za-z_]\w*", key, re.ASCII)
    return key if is_plain else json.dumps(key, ensure_ascii=False)


def _positions(whole: Column, lists: list[list[Any]]) -> Iterator[Column]:
    if len({len(each) for each in lists}) == 1 and 1 < len(lists[0]) <= _MOST_POSITIONS:
        for i, values in enumerate(zip(*lists, strict=True)):
            yield whole._replace(values=list(values), path=f"{whole.path}[{i}]")


def _items(whole: Column, lists: list[list[Any]], items: list[dict[str, Any]]) -> Iterator[Column]:
    """A list of tags gives a column for each tag; a list of readings gives one for all."""
    key = _tag_key(items, len(lists))
    if key is None:
        if whole.items is None:
            yield Column(items, items=whole.path)
        return
    by_tag = defaultdict(list)
    for item in items:
        by_tag[item[key]].append({name: v for name, v in item.items() if name != key})
    for tag, found in by_tag.items():
        chosen = f"{whole.path}[?{_identifier(key)} == {literal(tag)}]"
        if whole.items is None:
            yield Column(found, items=chosen, tag=tag)
        else:
            yield whole._replace(values=found, path=f"({chosen} | [0])", tag=tag)


def _tag_key(items: list[dict[str, Any]], messages: int) -> str | None:
    """An `id` that never comes again names a part, and not a tag."""
    keys = {key.lower().replace("_", ""): key for key in items[0]}
    for key in (keys[word] for word in _TAG_KEYS if word in keys):
        tags = [item.get(key) for item in items]
        if all(isinstance(tag, str) for tag in tags) and (
            key.lower() != "id" or messages == 1 or len(set(tags)) < len(tags)
        ):
            return key
    return None
