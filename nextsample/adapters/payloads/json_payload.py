"""From bytes to JSON values, as devices really write them."""

import json
import math
from functools import cached_property
from typing import Any

import orjson

from nextsample.errors import Reason, Rejected
from nextsample.parsing.encoding import code_page, decoded, unicode_encoding

LARGEST_PAYLOAD = 2**20
DEEPEST_NESTING = 32

_PADDING = " \t\r\n\0\ufeff"


class Parsed:
    """A payload, parsed once for all the charts that it feeds. Raises `Rejected`."""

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

    @cached_property
    def text(self) -> str:
        payload, encoding = self._payload, unicode_encoding(self._payload)
        if encoding == "utf-8" and decoded(payload, encoding) is None:  # such as a PLC's "°C"
            encoding = code_page(payload) or "cp1252"
        return payload.decode(encoding, errors="replace").strip(_PADDING)

    def with_nulls(self, value: Any) -> Any:
        """`value` with NaN for null. JMESPath cannot tell a null from an absent key; this can."""
        return _mark_nulls(value) if "null" in self.text else value

    def _lenient(self) -> Any:
        """Allows padding, and NaN, so that one dead tag does not take its neighbours with it."""
        text = self.text
        if not text:
            raise Rejected(Reason.MALFORMED, "the payload is empty")
        try:
            value = json.loads(text, parse_int=_small_int)
            json.dumps(value, ensure_ascii=False).encode()  # half a surrogate pair is no text
        except RecursionError:
            raise _nested() from None
        except ValueError as error:
            if text[0] in '{["':
                raise Rejected(Reason.MALFORMED, f"the payload is not JSON: {error}") from None
            self.is_json = False
            return text
        return value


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


def _mark_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _mark_nulls(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_mark_nulls(item) for item in value]
    return math.nan if value is None else value
