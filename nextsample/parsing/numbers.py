"""Numbers as locales spell them: `1234.5`, `1.234,5`, `1 234.5`, `1'200`, `−1.5E-2`."""

import math
import re

from nextsample.errors import quoted

OTHER_MARK = {".": ",", ",": "."}
_PLAIN = str.maketrans(
    "−–－＋．，０１２３４５６７８９’\xa0\u202f\u2009", "---+.,0123456789'   ", "\u200e\u200f"
)
_SPELLING = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?|[1-9]\d{{0,2}}"
        rf"(?:(?:[{other}]\d\d)*(?:[{other}]\d{{3}})+|(?:[ ']\d{{3}})+)(?:[{mark}]\d*)?)",
        re.ASCII,
    )
    for mark, other in OTHER_MARK.items()
}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_SIMPLE = re.compile(r"-?\d{1,30}(?:\.\d+)?", re.ASCII)
_SEVERAL = re.compile(r"[+-]?\d{1,3}(?:[ ,]\d{3})+")
_LONGEST = 400


def parse_number(given: str | float, mark: str = ".") -> float | None:
    """The finite number that a text spells with this decimal mark."""
    if isinstance(given, str):
        if mark == "." and _SIMPLE.fullmatch(given):
            return float(given)
        text = given if given.isascii() else given.translate(_PLAIN)
        if len(text) > _LONGEST or not _SPELLING[mark].fullmatch(text):
            return None
        given = float(text.translate(_TO_PYTHON[mark]))
    return float(given) if math.isfinite(given) else None


def with_either_mark(given: str | float) -> float | None:
    """A number of which only the rough nature matters."""
    value = parse_number(given, ".")
    return parse_number(given, ",") if value is None else value


def single_number(text: str, given: str | None = None) -> float:
    """A number with no column around it to show the decimal mark. Raises `ValueError`.

    A point that cannot mark thousands is a decimal point in any locale. A comma is a decimal comma
    only where that is `given`, and `10 200` is one number only then: both may be two.
    """
    if given is None and _SEVERAL.fullmatch(text):
        raise ValueError(f"{quoted(text)} is ambiguous: it may be one number or several")
    mark = given or "."
    if text[1:2] == " " and text[0] in "+-":  # a scale keeps the sign in a column of its own
        text = text[0] + text[1:].lstrip()
    value, other = parse_number(text, mark), OTHER_MARK[mark]
    if value is not None and other in text and parse_number(text, other) is not None:
        raise ValueError(f"{quoted(text)} is ambiguous: its {other!r} may mark decimals or 1000s")
    if value is None and (value := parse_number(text)) is None:
        raise ValueError(f"{quoted(text)} is not a number")
    return value


def number_or_text(given: object) -> object:
    """A setting: the number that it spells, whole where written so, or else as it is."""
    if not isinstance(given, str):
        return given
    text = given.strip()
    try:
        return int(text) if re.fullmatch(r"[-+]?[0-9]{1,18}", text) else single_number(text)
    except ValueError:
        return text
