"""Finding a source's readings in a parsed message."""

import re
from collections.abc import Callable
from datetime import tzinfo
from functools import lru_cache
from typing import Any

import jmespath
from jmespath.exceptions import JMESPathError

from nextsample.adapters.payloads.conversion import Converter
from nextsample.adapters.payloads.json_payload import Parsed
from nextsample.config.fields import SINGLE_VARIABLE
from nextsample.config.sources import Source
from nextsample.errors import Reason, Rejected, quoted
from nextsample.monitor.readings import Reading
from nextsample.parsing.times import parse_stamp

Path = Callable[[Any], Any]

MOST_ITEMS = 20_000
_LONGEST_NAME = 200
_GOOD = (True, 192, "true", "good", "ok", "1", "192")
_BAD = (False, "false", "bad", "0")


@lru_cache(maxsize=4096)
def _path(expression: str) -> Path:
    compiled = jmespath.compile(expression)
    tree: Any = compiled.parsed
    if tree["type"] == "field":  # by far the commonest, and the interpreter is slow
        key = tree["value"]
        return lambda value: value.get(key) if isinstance(value, dict) else None

    def search(value: Any) -> Any:
        try:
            return compiled.search(value)
        except (JMESPathError, TypeError, ValueError, ArithmeticError) as error:
            detail = f"{expression} fails on this message: {str(error)[:200]}"
            raise Rejected(Reason.MALFORMED, detail) from None

    return search


def _context_product(value: Any) -> Any:
    context = value.get("context") if isinstance(value, dict) else None
    return context.get("product") if isinstance(context, dict) else None


class Mapper:
    """One source's way through a message.

    Only the contract's own payload has its `id` and `time` read by default: in a device's payload
    `id` is as likely to name the device, and every sample but the first would be a duplicate.
    """

    def __init__(self, source: Source, zone: tzinfo) -> None:
        own = source.value is None

        def path(expression: str | None, default: str | None = None) -> Path | None:
            chosen = expression or (default if own else None)
            return _path(chosen) if chosen else None

        self._source = source
        self._zone = source.timezone or zone
        self._convert = Converter(source)
        self._items, self._good, self._seq = path(source.items), path(source.good), path(source.seq)
        self._time, self._id = path(source.time, "time"), path(source.id, "id")
        self._n = path(source.n, "n")
        self._product = path(source.product) or _context_product
        self._value = {name: _path(text) for name, text in (source.value or {}).items()}
        self._context = {name: _path(text) for name, text in (source.context or {}).items()}
        self._needs_text = bool(source.hex) or source.decimal == ","

    def seq(self, message: Parsed) -> int | None:
        try:
            seq: Any = self._seq(message.value) if self._seq else None
        except Rejected:
            return None
        if isinstance(seq, str) and len(seq) < 16 and seq.isdecimal():
            return int(seq)
        return int(seq) if type(seq) in (int, float) and 0 <= seq < 2**53 else None

    def readings(self, message: Parsed) -> list[Reading]:
        """None at all where the message is about something else. Raises `Rejected`."""
        whole = message.value
        if not isinstance(whole, dict | list):
            return [self._bare(message)]
        if self._items is None:
            reading = self._reading(message, whole, 0)
            return [reading] if reading else []
        found = self._items(whole)
        items = found if isinstance(found, list) else [] if found is None else [found]
        if len(items) > MOST_ITEMS:
            raise Rejected(Reason.TOO_LARGE, f"the message holds over {MOST_ITEMS:,} readings")
        readings = (self._reading(message, item, i) for i, item in enumerate(items))
        return [reading for reading in readings if reading]

    def _bare(self, message: Parsed) -> Reading:
        value = message.value
        if self._needs_text and type(value) in (int, float):
            value = message.text
        names = [name for name, path in self._value.items() if path(0.5) is not None]
        if self._value and not names:
            raise Rejected(Reason.MALFORMED, f"{quoted(message.text)} is no JSON object to look in")
        try:
            return Reading(self._measurement(dict.fromkeys(names or [SINGLE_VARIABLE], value)))
        except Rejected as error:
            if message.is_json or error.detail != f"{quoted(value)} is not a number":
                raise
        raise Rejected(Reason.MALFORMED, f"{quoted(value)} is neither JSON nor a number")

    def _reading(self, message: Parsed, item: Any, position: int) -> Reading | None:
        reading = Reading({})
        try:
            found = self._find(message, item) if self._value else None
            if found == {}:
                return None
            self._describe(reading, item, message.value, position)
            if self._good:
                _check_quality(self._look_up(self._good, item, message.value))
            reading.measurement = self._measurement(found) if found else self._own(item)
            n = self._look_up(self._n, item, message.value) if self._n else None
            if n is not None:
                reading.measurement["n"] = self._convert.size(n)
        except Rejected as error:
            reading.problem = error
        return reading

    def _find(self, message: Parsed, item: Any) -> dict[str, Any]:
        found = {}
        for name, path in self._value.items():
            value = path(item)
            if value is None or isinstance(value, list):
                marked = path(message.with_nulls(item))
                if value is None and marked is not None:
                    raise Rejected(Reason.NOT_A_NUMBER, f"{name or 'the value'} is null")
                value = marked  # a projection drops nulls without a word
            if value is not None and value != []:
                found[name] = value
        return found

    def _measurement(self, found: dict[str, Any]) -> dict[str, Any]:
        if SINGLE_VARIABLE not in found:
            return {"values": self._convert.values(found)}
        value = found[SINGLE_VARIABLE]
        if isinstance(value, dict):
            return self._own(value)
        return {"values" if isinstance(value, list) else "value": self._convert.values(value)}

    def _own(self, item: Any) -> dict[str, Any]:
        """The contract's sample."""
        convert = self._convert
        if not isinstance(item, dict):
            return self._measurement({SINGLE_VARIABLE: item})
        for key in ("values", "value"):
            if key in item:
                return {key: convert.values(item[key])}
        readers: dict[str, Path] = {"mean": convert.number, "sd": convert.spread, "n": convert.size}
        return {key: read(item[key]) for key, read in readers.items() if key in item}

    def _describe(self, reading: Reading, item: Any, whole: Any, position: int) -> None:
        if self._id:
            reading.id = _name(self._look_up(self._id, item, whole), "id")
        if self._time:
            time = self._look_up(self._time, item, whole)
            if time is not None:
                self._date(reading, time)
        if position:
            key = self._id if reading.id is not None else self._time
            reading.position = position if key is None or key(item) is None else 0
        product = self._look_up(self._product, item, whole)
        if product is not None:
            reading.product = str(_name(product, "product") or "").strip() or None
        if self._context:
            paths = self._context.items()
            reading.context = {name: self._look_up(path, item, whole) for name, path in paths}
        elif not self._value and isinstance(item, dict):
            reading.context = item.get("context")

    def _date(self, reading: Reading, time: Any) -> None:
        try:
            reading.time, later = parse_stamp(time, self._zone, self._source.time_format)
        except (ValueError, re.error) as error:
            detail = f"the time {quoted(time)} cannot be read ({str(error)[:120]})"
            raise Rejected(Reason.MALFORMED, f"{detail}: set time_format in the source") from None
        reading.repeated_time = later if later > reading.time else None

    @staticmethod
    def _look_up(path: Path, item: Any, whole: Any) -> Any:
        """In the reading, else in the message around it."""
        value = path(item)
        return path(whole) if value is None and item is not whole else value


def _name(value: Any, what: str) -> str | int | None:
    if type(value) is float:
        value = int(value) if value.is_integer() and abs(value) < 2**53 else repr(value)
    if value is None or value == "":
        return None
    if type(value) is int or (type(value) is str and len(value) <= _LONGEST_NAME):
        return value
    raise Rejected(
        Reason.MALFORMED,
        f"the {what} {quoted(value)} is neither a number nor up to {_LONGEST_NAME} characters",
    )


def _check_quality(flag: Any) -> None:
    spelled = flag.strip().lower() if isinstance(flag, str) else flag
    if spelled in _GOOD:
        return
    detail = "the sender marks the reading as bad"
    if spelled not in _BAD:
        detail = (
            f"the quality is {quoted(flag)}: if that means good, let the source's good compare "
            "with it, as in q == 'Valid'"
        )
    raise Rejected(Reason.BAD_QUALITY, detail)
