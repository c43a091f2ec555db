"""From a device's spelling of a number to its value in the chart's units."""

import re
from typing import Any

from nextsample.config.fields import SINGLE_VARIABLE
from nextsample.config.sources import Source
from nextsample.errors import Reason, Rejected, quoted
from nextsample.parsing.numbers import number_or_text, parse_number, single_number

_HEX = re.compile(r"(?:0[xX])?([\da-fA-F]{1,16})", re.ASCII)
_GOOD = ("true", "good", "ok", "1", "192")
_BAD = ("false", "bad", "0")


class Converter:
    """Whatever is no number after conversion is left for the chart to reject."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._sentinels = set(map(number_or_text, source.missing))
        self._mark = source.decimal if "decimal" in source.model_fields_set else None
        self._scale = source.scale or {}
        self._offset = source.offset or {}
        self._good = set(map(_code, source.good_codes or _GOOD))
        self._plain = not (self._sentinels or self._scale or self._offset)

    def values(self, given: Any, variable: str = SINGLE_VARIABLE) -> Any:
        """A number, a list of them, or a mapping of variables to either."""
        if isinstance(given, list):
            if self._plain and str not in map(type, given):
                return given
            return [self.number(item, variable) for item in given]
        if isinstance(given, dict) and variable == SINGLE_VARIABLE:
            return {name: self.values(item, name or "?") for name, item in given.items()}
        return self.number(given, variable)

    def number(self, given: Any, variable: str = SINGLE_VARIABLE) -> Any:
        if isinstance(given, str):
            text = given.strip(" \t\r\n\ufeff\xa0").rstrip(" \t\r\n\0")
            self._check_sentinel(text)
            if len(text) <= 5 and text.lower() in ("true", "false"):
                return text.lower() == "true"
            given = self._hexadecimal(text) if self._source.hex else self._decimal(text)
        if self._plain or type(given) not in (int, float):
            return given
        self._check_sentinel(given)
        if not (self._scale or self._offset):
            return given
        # Fifteen digits undo binary rounding: 70 × 0.1 must be the count 7.
        offset = self._offset.get(variable, self._offset.get(SINGLE_VARIABLE, 0.0))
        return float(f"{given * self.scale(variable) + offset:.15g}")

    def scale(self, variable: str = SINGLE_VARIABLE) -> float:
        return self._scale.get(variable, self._scale.get(SINGLE_VARIABLE, 1.0))

    def spread(self, given: Any) -> Any:
        """A standard deviation: scaled, but not offset."""
        value = self._decimal(given.strip()) if isinstance(given, str) else given
        return value * abs(self.scale()) if type(value) in (int, float) else value

    def size(self, given: Any) -> Any:
        return self._decimal(given.strip()) if isinstance(given, str) else given

    def check_quality(self, flag: Any) -> None:
        if (code := _code(flag)) in self._good:
            return
        detail = "the sender marks the reading as bad"
        if code not in _BAD:
            detail = f"the quality is {quoted(flag)}: if that means good, add it to good_codes"
        elif code == "0":
            detail += ". If 0 means good, as in OPC UA, set good_codes: [0]"
        raise Rejected(Reason.BAD_QUALITY, detail)

    def _check_sentinel(self, value: object) -> None:
        if value in self._sentinels:
            raise Rejected(Reason.BAD_QUALITY, f"{quoted(value)} stands for a missing value")

    def _decimal(self, text: str) -> float:
        try:
            return single_number(text, self._mark)
        except ValueError as error:
            hint = ""
            if self._mark != "," and "," in text and parse_number(text, ",") is not None:
                hint = ': if its comma marks decimals, set decimal: "," in the source'
            elif self._mark is None and parse_number(text) is not None:
                hint = ': if it groups thousands, set decimal: "." in the source'
            elif _HEX.fullmatch(text) and any(map(str.isdigit, text)):
                hint = ": if it is hexadecimal, set hex: true in the source"
            raise Rejected(Reason.NOT_A_NUMBER, f"{error}{hint}") from None

    def _hexadecimal(self, text: str) -> int:
        match = _HEX.fullmatch(text)
        if not match:
            raise Rejected(Reason.NOT_A_NUMBER, f"{quoted(text)} is not a hexadecimal number")
        value, bits = int(match[1], 16), 8 * ((len(match[1]) + 1) // 2)
        negative = self._source.hex == "signed" and value >> (bits - 1)
        return value - (1 << bits) if negative else value


def _code(flag: Any) -> str | None:
    """One spelling for 3, 3.0 and " 3", and for true and "True"."""
    if isinstance(flag, float) and flag.is_integer():
        flag = int(flag)
    return str(flag)[:200].strip().lower() if isinstance(flag, str | int | float) else None
