"""Finding a source's readings in a message."""

import re
from datetime import tzinfo
from typing import Any

from nextsample.adapters.payloads.conversion import Converter
from nextsample.adapters.payloads.message import Message, wild_levels
from nextsample.config.expressions import Compiled, compiled
from nextsample.config.fields import SINGLE_VARIABLE
from nextsample.config.functions import Functions
from nextsample.config.sources import Source
from nextsample.errors import Reason, Rejected, quoted
from nextsample.monitor.readings import MOST_READINGS_A_MESSAGE, ContextBudget, Reading
from nextsample.parsing.times import parse_stamp

_LONGEST_NAME = 200
_NESTED = (dict, list)


class Mapper:
    """One source's way through a message.

    Only the contract's own payload has its `id` and `time` read by default: in a device's payload
    `id` is as likely to name the device.
    """

    def __init__(self, source: Source, zone: tzinfo, per: str | None = None) -> None:
        def path(expression: str | None, default: str | None = None) -> Compiled | None:
            chosen = expression or (None if source.value else default)
            return compiled(chosen) if chosen else None

        self.source, self.looks_back = source, source.looks_back(per)
        self._zone = source.timezone or zone
        self._convert = Converter(source)
        self._items, self._good, self._seq = path(source.items), path(source.good), path(source.seq)
        self._filters = self._items is not None and self._items.has_filter
        self._time, self._id = path(source.time, "time"), path(source.id, "id")
        self._n, self._product, self._per = path(source.n, "n"), path(source.product), path(per)
        self.trigger = path(source.trigger)
        self._value = {name: compiled(text) for name, text in (source.value or {}).items()}
        self._context = {name: compiled(text) for name, text in (source.context or {}).items()}
        first = [self._items] if self._items else list(self._value.values())
        self._needs_json = not first or any(e.keys or e.takes_whole for e in first)
        self._needs_text = bool(source.hex) or source.decimal == ","
        self.reads = (source.items, *(source.value or {}).items())
        """Equal for sources that take the same readings from a message."""
        self._wild = source.topic if "+" in (source.topic or "") else None

    def enter(self, message: Message) -> None:
        """Before anything else is asked about a message."""
        message.start_source(wild_levels(self._wild, message.topic) if self._wild else [])

    def seq(self, message: Message) -> int | None:
        try:
            seq: Any = message.once(self._seq) if self._seq else None
        except Rejected:
            return None
        if seq is None:
            return None
        if isinstance(seq, str) and len(seq) < 16 and seq.isdecimal():
            return int(seq)
        return int(seq) if type(seq) in (int, float) and 0 <= seq < 2**53 else None

    def machine(self, message: Message, item: Any) -> str | None:
        """What `per` gives. Raises `Rejected`."""
        name = _name(message.look_up(self._per, item), "machine") if self._per else None
        return None if name is None else str(name).strip() or None

    def readings(self, message: Message) -> list[Reading]:
        """None at all where the message is about something else. Raises `Rejected`."""
        if message.problem and (self._needs_json or message.is_too_large):
            raise Rejected(*message.problem)
        whole = message.value
        is_bare = not isinstance(whole, _NESTED)
        if is_bare and self._needs_text and type(whole) in (int, float):
            whole = message.text
        if self._items is None or (is_bare and self._items.keys):
            if (
                is_bare
                and self._value
                and not any(self._reads_bare(e) for e in self._value.values())
            ):
                problem = f"{quoted(message.text)} is no JSON object to look in"
                raise Rejected(Reason.MALFORMED, problem)
            reading = self._reading(message, whole, 0)
            if reading and reading.problem and not message.is_json and not self._value:
                _explain_text(reading, whole)
            return [reading] if reading else []
        found = message.once(self._items)
        items = found if isinstance(found, list) else [] if found is None else [found]
        if len(items) > MOST_READINGS_A_MESSAGE:
            problem = f"the message holds over {MOST_READINGS_A_MESSAGE:,} readings"
            raise Rejected(Reason.TOO_LARGE, problem)
        readings = [r for i, item in enumerate(items) if (r := self._reading(message, item, i))]
        budget = ContextBudget()
        for reading in readings:
            budget.charge(reading)
        return readings

    def finds_its_tag(self, message: Message) -> bool:
        """Whether `items` picks some of the message's readings by a condition."""
        return self._items is not None and self._filters and bool(message.once(self._items))

    @staticmethod
    def _reads_bare(expression: Compiled) -> bool:
        return expression.takes_whole or not expression.keys

    def _reading(self, message: Message, item: Any, position: int) -> Reading | None:
        reading = Reading({})
        try:
            if self._per:
                reading.machine = self.machine(message, item)
            found = self._find(message, item) if self._value else None
            if found == {}:
                return None
            self._describe(reading, message, item, position)
            if self._good and (isinstance(message.value, _NESTED) or self._reads_bare(self._good)):
                self._convert.check_quality(message.look_up(self._good, item))
            reading.measurement = self._measurement(found) if found else self._own(item)
            n = message.look_up(self._n, item) if self._n else None
            if n is not None:
                reading.measurement["n"] = self._convert.size(n)
        except Rejected as error:
            reading.problem = error
        return reading

    def _find(self, message: Message, item: Any) -> dict[str, Any]:
        found = {}
        for name, path in self._value.items():
            value = message.evaluate(path, item)
            if type(value) is bool and not path.is_verdict(item, Functions(message)):
                continue
            if value is None or isinstance(value, list):
                marked = message.with_nulls(item)
                marked = value if marked is item else message.evaluate(path, marked)
                if value is None and marked is not None:
                    raise Rejected(Reason.NOT_A_NUMBER, f"{name or 'the value'} is null")
                value = marked  # a projection drops nulls without a word
            if isinstance(value, dict):
                value = None if value and all(v is None for v in value.values()) else value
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
        readers: dict[str, Any] = {"mean": convert.number, "n": convert.size}
        readers |= dict.fromkeys(("sd", "range"), convert.spread)
        return {key: read(item[key]) for key, read in readers.items() if key in item}

    def _describe(self, reading: Reading, message: Message, item: Any, position: int) -> None:
        if self._id:
            reading.id = _name(message.look_up(self._id, item), "id")
            if reading.id is None and self.source.id:
                reading.flags += ("no_id",)
        if self._time:
            if (time := message.look_up(self._time, item)) is not None:
                self._date(reading, time)
            elif self.source.time:
                reading.flags += ("no_time",)
        if position:
            key = self._id if reading.id is not None else self._time
            is_own = (
                key and (key.keys or key.takes_whole) and message.evaluate(key, item) is not None
            )
            reading.position = 0 if is_own else position
        if self._product:
            product = message.look_up(self._product, item)
        else:
            product = _product_in(item) or _product_in(message.value)
        if product is not None:
            name = _name(product, "product")
            reading.product = None if name is None else str(name).strip() or None
        if self._context:
            reading.context = {key: message.look_up(e, item) for key, e in self._context.items()}
            reading.context_size = sum(map(message.size_of, reading.context.values()))
        elif not self._value and isinstance(item, dict) and "context" in item:
            reading.context = item["context"]
            reading.context_size = message.size_of(reading.context)

    def _date(self, reading: Reading, time: Any) -> None:
        try:
            if isinstance(time, str) and len(time) > _LONGEST_NAME:
                raise ValueError("it is too long")
            reading.time, later = parse_stamp(time, self._zone, self.source.time_format)
        except (ValueError, OverflowError, re.error) as error:
            detail = f"the time {quoted(time)} cannot be read ({str(error)[:120]})"
            raise Rejected(Reason.MALFORMED, f"{detail}: set time_format in the source") from None
        reading.repeated_time = later if later > reading.time else None


def _product_in(value: Any) -> Any:
    context = value.get("context") if isinstance(value, dict) else None
    return context.get("product") if isinstance(context, dict) else None


def _explain_text(reading: Reading, text: Any) -> None:
    if str(reading.problem) == f"{quoted(text)} is not a number":
        cure = "match() finds a number in text, and word() in binary data"
        detail = f"{quoted(text)} is neither JSON nor a number: {cure}"
        reading.problem = Rejected(Reason.MALFORMED, detail)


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
