"""From bytes to JSON values, as devices really write them."""

import json
import math
import re
from typing import Any

import orjson

from nextsample.errors import Reason, Rejected
from nextsample.parsing.encoding import code_page, decoded, unicode_encoding

LARGEST_PAYLOAD = 2**20
DEEPEST_NESTING = 32

_PADDING = " \t\r\n\ufeff"
_C_NUMBERS = re.compile(
    r'"(?:\\.|[^"\\])*+"?|(?<=[:,\[])\s*+([-+]?(?:nan(?:\(\w+\))?|inf(?:inity)?|1\.#[a-z]+\d*))',
    re.IGNORECASE | re.DOTALL,
)
"""Not a number, as C libraries print it. Strings are matched so that they are left alone."""


class Parsed:
    """Text that is not JSON is its own value. Raises `Rejected`."""

    def __init__(self, payload: bytes) -> None:
        self._payload = payload
        self.is_json = True
        if len(payload) > LARGEST_PAYLOAD:
            raise Rejected(Reason.TOO_LARGE, "the payload is larger than 1 MiB")
        try:
            self.value: Any = orjson.loads(payload)
        except orjson.JSONDecodeError:
            self.value = self._lenient()
        brackets = payload.count(b"[") + payload.count(b"{")
        if brackets > DEEPEST_NESTING and _too_deep(self.value):
            raise _nested()

    def _lenient(self) -> Any:
        """Allows padding, and NaN, so that one dead tag does not take its neighbours with it."""
        text = text_of(self._payload)
        if not text:
            raise Rejected(Reason.MALFORMED, "the payload is empty")
        try:
            value = json.loads(_C_NUMBERS.sub(_as_json, text), parse_int=_small_int)
            json.dumps(value, ensure_ascii=False).encode()  # half a surrogate pair is no text
        except RecursionError:
            raise _nested() from None
        except ValueError as error:
            if text[0] in '{["':
                raise Rejected(Reason.MALFORMED, f"the payload is not JSON: {error}") from None
            self.is_json = False
            return text
        return value


def text_of(payload: bytes) -> str:
    """Zeros pad a text at its end. At its start they show that it is binary."""
    encoding = unicode_encoding(payload)
    if encoding == "utf-8" and decoded(payload, encoding) is None:  # such as a PLC's "°C"
        is_telling = sum(byte > 127 for byte in payload[:4096]) > 2  # one pair may be anything
        encoding = (is_telling and code_page(payload)) or "cp1252"
    return payload.decode(encoding, errors="replace").lstrip(_PADDING).rstrip(_PADDING + "\0")


def _as_json(match: re.Match[str]) -> str:
    return "NaN" if match[1] else match[0]


def _small_int(text: str) -> int | float:
    return int(text) if len(text) < 20 and abs(int(text)) < 2**63 else float(text)


def _nested() -> Rejected:
    return Rejected(Reason.TOO_LARGE, f"the payload is nested over {DEEPEST_NESTING} deep")


def _too_deep(value: Any) -> bool:
    level = [value] if isinstance(value, dict | list) else []
    for _ in range(DEEPEST_NESTING):
        level = [
            child
            for node in level
            for child in (node.values() if isinstance(node, dict) else node)
            if isinstance(child, dict | list)
        ]
    return bool(level)


def with_nulls(value: Any) -> Any:
    """With NaN for null. JMESPath cannot tell a null from an absent key; this can."""
    if isinstance(value, dict):
        return {key: with_nulls(item) for key, item in value.items()}
    if isinstance(value, list):
        return [with_nulls(item) for item in value]
    return math.nan if value is None else value
