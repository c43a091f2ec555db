"""One message, parsed once for all the charts that it feeds, as expressions see it."""

import time
from collections.abc import Mapping
from functools import cached_property, reduce
from typing import Any, cast

import orjson

from nextsample.adapters.payloads.json_payload import LARGEST_PAYLOAD, Parsed, text_of, with_nulls
from nextsample.config.expressions import Compiled, Tag, is_tag_name
from nextsample.config.functions import Functions
from nextsample.errors import Reason, Rejected

_CPU_SECONDS = 3.0
_MOST_COPIED = 2**26


class Message:
    def __init__(self, topic: str, payload: bytes, held: Mapping[str, bytes]) -> None:
        """`held` has the latest payloads of other topics."""
        self.topic, self.payload, self._held = topic, payload, held
        self.value: Any = None
        self.is_json = False
        self.problem: tuple[Reason, str] | None = None
        """Why it has no `value`. An expression on its text or bytes can do without."""
        self.levels: list[str] = []
        """What the `+` in the source's topic stand for."""
        self.copied = 0
        """The bytes that the source's expressions have brought in."""
        self._deadline = 0.0
        self._known: dict[Any, Any] = {}
        try:
            parsed = Parsed(payload)
            self.value, self.is_json = parsed.value, parsed.is_json
        except Rejected as error:
            self.problem = error.reason, error.detail

    @property
    def is_too_large(self) -> bool:
        return len(self.payload) > LARGEST_PAYLOAD

    @cached_property
    def text(self) -> str:
        return text_of(self.payload)

    def start_source(self, levels: list[str]) -> None:
        """Each source has limits of its own, or the last of a thousand charts would be refused."""
        self.levels, self.copied, self._deadline = levels, 0, 0.0

    @property
    def deadline(self) -> float:
        self._deadline = self._deadline or time.process_time() + _CPU_SECONDS
        return self._deadline

    @cached_property
    def _has_null(self) -> bool:
        return "null" in self.text

    def latest(self, topic_filter: str, raw: bool) -> Any:
        key = (fill(topic_filter, self.levels), raw)
        if key not in self._known:
            payload = self._held.get(key[0])
            self._known[key] = payload and (payload.hex() if raw else _as_sent(payload))
        return self._known[key]

    def parse(self, text: str) -> Any:
        return Parsed(text.encode()).value

    def charge(self, value: Any) -> None:
        if self.copied <= _MOST_COPIED:
            self.copied += len(value if isinstance(value, str) else orjson.dumps(value))
        if self.copied > _MOST_COPIED:
            detail = f"it copies over {_MOST_COPIED >> 20} MiB: do not call that for each item"
            raise Rejected(Reason.TOO_LARGE, detail)

    def evaluate(self, expression: Compiled, value: Any) -> Any:
        if expression.key is not None:
            return value.get(expression.key) if isinstance(value, dict) else None
        if (tag := expression.tag) and (items := self._tagged(tag, value)) is not None:
            if tag.is_all:
                return items
            value = reduce(lambda inner, key: {key: inner}, reversed(tag.array), cast(Any, items))
        if time.process_time() > self.deadline:
            raise Rejected(Reason.TOO_LARGE, f"the message takes over {_CPU_SECONDS:g} s to read")
        return expression.evaluate(value, Functions(self))

    def _tagged(self, tag: Tag, value: Any) -> list[Any] | None:
        """An array is gone through once, however many charts pick their tags from it."""
        for key in tag.array:
            value = value.get(key) if isinstance(value, dict) else None
        if not isinstance(value, list):
            return None
        if (place := (id(value), tag.key)) not in self._known:
            by_name: dict[Any, list[Any]] = {}
            for item in value:
                if isinstance(item, dict) and is_tag_name(name := item.get(tag.key)):
                    by_name.setdefault(name, []).append(item)
            self._known[place] = by_name, value  # while it is held, its id is not used again
        items: list[Any] = self._known[place][0].get(tag.name, [])
        return items

    def once(self, expression: Compiled) -> Any:
        """On the whole message, however many readings and charts ask."""
        if expression.key is not None:
            return self.value.get(expression.key) if isinstance(self.value, dict) else None
        key = (expression, *self.levels)
        if key not in self._known:
            try:
                self._known[key] = self.evaluate(
                    expression, {} if self.value is None else self.value
                )
            except Rejected as error:
                self._known[key] = Rejected(error.reason, error.detail)
        if isinstance(known := self._known[key], Rejected):
            raise Rejected(known.reason, known.detail)
        return known

    def look_up(self, expression: Compiled, item: Any) -> Any:
        """Each key in the reading, else in the message around it."""
        if expression.key is not None:
            value = item.get(expression.key) if isinstance(item, dict) else None
            return self.once(expression) if value is None and item is not self.value else value
        own = expression.keys & item.keys() if isinstance(item, dict) else ()
        if item is self.value or not (own or expression.takes_whole):
            return self.once(expression)
        if len(own) < len(expression.keys) and isinstance(self.value, dict) and own:
            item = {key: self.value.get(key) for key in expression.keys} | item
        value = self.evaluate(expression, item)
        return self.once(expression) if value is None else value

    def with_nulls(self, item: Any) -> Any:
        if not self._has_null:
            return item
        if item is self.value and "nulls" not in self._known:
            self._known["nulls"] = with_nulls(item)
        return self._known["nulls"] if item is self.value else with_nulls(item)

    def size_of(self, value: Any) -> int:
        """As JSON. A large part of the message that many readings share is measured once."""
        if id(value) not in self._known:
            self._known[id(value)] = len(orjson.dumps(value)), value
        size: int = self._known[id(value)][0]
        return size


def _as_sent(payload: bytes) -> Any:
    """A lot called 1E5 or 12.10 stays text."""
    value = Parsed(payload).value
    return text if type(value) is float and (text := text_of(payload)) != str(value) else value


def wild_levels(topic_filter: str, topic: str) -> list[str]:
    pairs = zip(topic_filter.split("/"), topic.split("/"), strict=False)
    return [level for wanted, level in pairs if wanted == "+"]


def fill(topic_filter: str, levels: list[str]) -> str:
    """The topic that has these levels in place of the filter's `+`."""
    rest = iter(levels)
    return "/".join(next(rest, "+") if level == "+" else level for level in topic_filter.split("/"))
