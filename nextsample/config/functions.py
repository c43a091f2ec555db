"""What an expression can call beyond JMESPath's own functions. Each gives null for null."""

import math
import struct
import time
from typing import Any, Protocol

import numpy as np
import regex
from jmespath import functions

from nextsample.errors import quoted

_TYPES = dict(
    zip(
        ("int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"),
        "bBhHiIqQ",
        strict=True,
    ),
    float32="f",
    float64="d",
)
_ORDERS = {
    "ABCD": (0, 0),
    "DCBA": (1, 1),
    "CDAB": (1, 0),
    "BADC": (0, 1),
    "AB": (0, 0),
    "BA": (1, 1),
}
"""Whether the 16-bit words are reversed, and the two bytes within each."""
_MOST_REPEATS = 100_000

ARGUMENTS = {
    "topic": (0, 1),
    "text": (0, 0),
    "bytes": (0, 0),
    "latest": (1, 2),
    "json": (1, 1),
    "match": (2, 2),
    "lines": (1, 1),
    "word": (2, 4),
    "bits": (2, 3),
}
"""The least and the most that each takes."""
_FROM_SCOPE = ("topic", "text", "bytes", "latest")
"""Called for each item of a list, these make a result far larger than the message."""


class Scope(Protocol):
    """The message on which an expression is evaluated."""

    topic: str
    payload: bytes

    @property
    def deadline(self) -> float:
        """In the process's CPU time."""

    @property
    def text(self) -> str: ...

    def latest(self, topic_filter: str, raw: bool) -> Any: ...

    def parse(self, text: str) -> Any: ...

    def charge(self, value: Any) -> None:
        """Counts what a call has brought in. Raises `Rejected` once that is too much."""


class Functions(functions.Functions):
    def __init__(self, scope: Scope) -> None:
        self._scope = scope

    def call_function(self, function_name: str, resolved_args: Any) -> Any:
        if function_name not in ARGUMENTS:
            return super().call_function(function_name, resolved_args)
        if resolved_args and resolved_args[0] is None:
            return None
        result = getattr(self, f"_{function_name}")(*resolved_args)
        if function_name in _FROM_SCOPE:
            self._scope.charge(result)
        return result

    def _topic(self, level: int | None = None) -> str | None:
        levels = self._scope.topic.split("/")
        if level is None:
            return self._scope.topic
        return levels[level] if -len(levels) <= level < len(levels) else None

    def _text(self) -> str:
        return self._scope.text

    def _bytes(self) -> str:
        return self._scope.payload.hex()

    def _latest(self, topic_filter: str, form: str | None = None) -> Any:
        return self._scope.latest(topic_filter, form == "bytes")

    def _json(self, text: Any) -> Any:
        return self._scope.parse(text) if isinstance(text, str) else text

    def _match(self, text: Any, pattern: str) -> str | None:
        left = max(0.001, self._scope.deadline - time.process_time())
        text = text if isinstance(text, str) else str(text)
        found = regex.search(pattern, text, regex.MULTILINE, timeout=left)
        rest = text.find("\n", found.end() - 1) + 1 if found and found.end() else 0
        if 0 < rest < len(text) and regex.search(
            pattern, text, regex.MULTILINE, rest, timeout=left
        ):
            raise ValueError("several lines match: set items: lines(text()), and match each as @")
        return found[min(1, found.re.groups)] if found else None

    def _lines(self, text: Any) -> list[str]:
        return [line for line in str(text).splitlines() if line.strip()]

    def _word(self, data: Any, kind: str, offset: int = 0, order: str = "ABCD") -> int | float:
        check_word(kind, offset, order)
        size = struct.calcsize(">" + _TYPES[kind])
        raw = _as_bytes(data)[offset : offset + size]
        if len(raw) < size:
            raise ValueError(f"{quoted(data)} is too short for {kind} at byte {offset}")
        words_reversed, bytes_reversed = _ORDERS[order]
        words = [raw[i : i + 2][:: -1 if bytes_reversed else 1] for i in range(0, size, 2)]
        value: int | float
        (value,) = struct.unpack(
            ">" + _TYPES[kind], b"".join(words[:: -1 if words_reversed else 1])
        )
        return shortest_single(value) if kind == "float32" else value

    def _bits(self, data: Any, lowest: int, count: int = 1) -> int:
        if not (0 <= lowest <= 4096 and 1 <= count <= 64):
            raise ValueError("give the lowest bit from 0, and 1 to 64 bits")
        number = data
        if type(data) is not int:
            if 8 * len(raw := _as_bytes(data)) < lowest + count:
                raise ValueError(f"{quoted(data)} is too short for bit {lowest + count - 1}")
            number = int.from_bytes(raw)
        return int(number) >> lowest & (1 << count) - 1


def check_pattern(pattern: str) -> None:
    """The compiler writes out counted repeats, and those of groups may multiply."""
    repeats = regex.findall(r"(\)?)\{(\d{1,99})", pattern)
    longest = max((int(count) for group, count in repeats if not group), default=1)
    groups = math.prod(int(count) or 1 for group, count in repeats if group)
    if max(longest, 1) * groups > _MOST_REPEATS:
        raise ValueError(f"the regular expression {quoted(pattern)} repeats too often: use + or *")
    try:
        regex.compile(pattern)
    except (regex.error, ValueError, RecursionError) as error:
        raise ValueError(f"{quoted(pattern)} is no regular expression: {error}") from None


def check_word(kind: object, offset: object = 0, order: object = "ABCD") -> None:
    if kind not in list(_TYPES) or order not in list(_ORDERS):
        raise ValueError(f"word() takes one of {', '.join(_TYPES)}, and of {', '.join(_ORDERS)}")
    if type(offset) is not int or offset < 0:
        raise ValueError("the third argument of word() is the offset in bytes, from 0")


def _as_bytes(data: Any) -> bytes:
    """From hexadecimal text, or from one or more 16-bit registers."""
    try:
        if isinstance(data, str):
            return bytes.fromhex(data.strip().lower().removeprefix("0x"))
        registers = data if isinstance(data, list) else [data]
        return b"".join(register.to_bytes(2, signed=register < 0) for register in registers)
    except (ValueError, TypeError, AttributeError, OverflowError):
        raise ValueError(f"{quoted(data)} is neither hexadecimal nor 16-bit registers") from None


def shortest_single(value: float) -> float:
    """74.01, not the 74.01000213623047 that the single-precision value widens to."""
    return float(str(np.float32(value)))
