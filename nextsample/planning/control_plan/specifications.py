"""A nominal and its tolerance as a drawing writes them: `Ø25 ±0.05`, `+0.02/−0.01`, `1.6 max`.

Whatever cannot be read raises `ValueError`. Sums are decimal, so that 60 + 0.05 is 60.05.
"""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from nextsample.errors import quoted
from nextsample.parsing.numbers import OTHER_MARK, parse_number

_NUMBER = r"(?:\d+(?:[.,]\d+)*|[.,]\d+)(?:e[+-]?\d\d?)?"
_WORDS = {
    "±": r"±|\+ ?/? ?-|- ?/ ?\+",
    "<": r"<=?|≤|≦|이하|\b(?:max(?:imum|imal)?\b\.?|at most|up to|less than|below|under"
    r"|not? (?:more than|to exceed|over))",
    ">": r">=?|≥|≧|이상|\b(?:min(?:imum|imal|d)?\b\.?|at least|not? less than|above|over"
    r"|(?:more|greater) than)",
    "~": r"~|\.{2,}|…|\bto\b|\bbis\b",
}
_PREFIX = re.compile(
    r"^(?:[øØ⌀φΦ∅]|(?:dia(?:meter)?\.?|r[azt]?|s?r|from|von)(?![a-z]))[ =:]*", re.I
)
_TOKEN = re.compile(
    "|".join(f"(?P<w{i}>{words})" for i, words in enumerate(_WORDS.values()))
    + rf"|(?P<number>{_NUMBER})|(?P<sign>[-+/%])|(?P<gap>[\s(),;=:]+)"
    + r"|(?P<unit>° ?[cf]?(?![a-z])|h[vb]w?\d+|"
    + r"\"|[^\W\d_]+(?:[·./*-][^\W\d_]+)*[23]?(?![\d.,]))|(?P<other>.)",
    re.I,
)
_LENGTHS = {"m": 10**6, "cm": 10**4, "mm": 1000, "µm": 1, "um": 1}
_FIT = re.compile(r"(?<=\d) ?(?:[a-df-hjkmnpr-vyz]|js)\d{1,2}\b(?![.,])", re.I)
_REMARK = re.compile(r"^\d+ ?[x×](?: +|(?=[øØ⌀R]))(?!\d+ ?°)| ?@.*$|[ (]+(?:ref|typ)[.)]*$", re.I)
_LEADING_UNIT = re.compile(r"^(H[RVB][A-Z]?|Shore [AD]) (.*\d)$", re.I)
_NO_UNIT = re.compile(r"[a-z]{7,}|ref|typ|and|or|x|pl|places|tir", re.I)


class Limits(NamedTuple):
    nominal: Decimal | None = None
    lsl: Decimal | None = None
    usl: Decimal | None = None
    unit: str = ""


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The one that a sheet's numbers prove, unless they prove both or neither."""
    numbers = {number for text in texts for number in re.findall(_NUMBER, text)}
    proven = [
        mark
        for mark, other in OTHER_MARK.items()
        if any(
            parse_number(x, mark) is not None and parse_number(x, other) is None for x in numbers
        )
    ]
    return proven[0] if len(proven) == 1 else None


def _number(text: str, mark: str | None) -> Decimal:
    values = {each: parse_number(text, each) for each in OTHER_MARK}
    possible = {value for value in values.values() if value is not None}
    if len(possible) > 1 and mark is None and "," in text:
        raise ValueError(f"{quoted(text)} is ambiguous: give --decimal point or --decimal comma")
    if not possible:
        raise ValueError(f"{quoted(text)} is not a number")
    return Decimal(repr(values[mark or "."] if len(possible) > 1 else possible.pop()))


def _tokens(text: str, mark: str | None, unit: str) -> tuple[str, list[Decimal], str]:
    """Its shape, with N for each number; the numbers; and their unit."""
    text = re.sub(r"[−–—‐‑]", "-", unicodedata.normalize("NFKC", text.replace("º", "°")))
    text = _PREFIX.sub("", text.replace("μ", "µ").strip())
    shape, numbers = "", list[Decimal]()
    for token in _TOKEN.finditer(text):
        kind = token.lastgroup or ""
        if kind == "number":
            shape, numbers = shape + "N", [*numbers, _number(token[0], mark)]
        elif kind == "unit" and shape.endswith("N") and not _NO_UNIT.fullmatch(token[0]):
            own, unit = token[0].replace(" ", ""), unit or token[0].replace(" ", "")
            if {own, unit} <= _LENGTHS.keys():
                # A unit at the end is that of all the numbers that had none.
                first = len(shape.rpartition("u")[0].replace("u", "").split("N")) - 1
                first = max(first, len(shape.split("±")[0].split("N")) - 1 if "±" in shape else 0)
                numbers[first:] = [x * _LENGTHS[own] / _LENGTHS[unit] for x in numbers[first:]]
            elif own.casefold().strip("°").removesuffix("s") not in unit.casefold():
                raise ValueError(f"{quoted(text)} is in {own}, and the row in {unit}")
            shape += "u"
        elif kind != "gap":
            shape += (
                token[0] if kind == "sign" else [*_WORDS][int(kind[1])] if kind[0] == "w" else "?"
            )
    return shape.replace("u", ""), numbers, unit


def read_number(text: str, mark: str | None, unit: str) -> tuple[Decimal, str]:
    shape, numbers, unit = _tokens(text, mark, unit)
    if not re.fullmatch(r"[<>]?[-+±]?N[<>]?%?", shape):
        raise ValueError(f"{quoted(text)} is not a number")
    return -numbers[0] if "-" in shape else numbers[0], unit or "%" * ("%" in shape)


def read_limits(text: str, mark: str | None, nominal: Decimal | None, unit: str) -> Limits:
    """A bare number comes back as the nominal."""
    bare = _LEADING_UNIT.sub(r"\2 \1", _REMARK.sub("", text)).replace("Shore ", "Shore")
    if re.search(r"[±+]|\d ?[-–] ?\d", bare):  # here it is no minimum
        bare = re.sub(r"(?<=\d) ?min\.?$", " mins", bare)
    if _FIT.search(bare) and not re.search(r"[±+]|\d ?[-–/] ?\d", bare):
        raise ValueError(f"{quoted(text)} names a fit: add its limits, as in 25 +0.021/0")
    if both := re.fullmatch(r"([^(±+]+)\((\d[^(]*)\)", bare):
        centre, unit = read_number(both[1], mark, unit)
        return read_limits(both[2], mark, centre, unit)
    shape, numbers, unit = _tokens(_FIT.sub(" ", bare), mark, unit)
    is_relative = bool(re.search(r"[±+].*%$", shape)) and shape.count("%") == 1 and unit != "%"
    unit = unit or "%" * ("%" in shape and not is_relative)
    shape = shape.replace("%", "")
    signs = re.findall(r"([-+]?)N", shape)
    signed = [-x if sign == "-" else x for sign, x in zip(signs, numbers, strict=True)]

    def around(centre: Decimal | None, *steps: Decimal) -> Limits:
        if centre is None:
            raise ValueError(f"{quoted(text)} needs a nominal")
        scale = abs(centre) / 100 if is_relative else 1
        return Limits(centre, centre + min(steps) * scale, centre + max(steps) * scale, unit)

    if re.fullmatch(r"([-+]?N)?±N", shape):
        return around(signed[0] if signed[1:] else nominal, -numbers[-1], numbers[-1])
    if re.fullmatch(r"[-+]?N[-+]?N/?[-+]?N", shape) and all(
        sign or not x for sign, x in zip(signs[1:], numbers[1:], strict=True)
    ):
        return around(signed[0], *signed[1:])
    if re.fullmatch(r"([<>][-+]?N/?){1,2}|([-+]?N[<>]/?){1,2}", shape):
        ends = dict(zip(re.findall("[<>]", shape), signed, strict=True))
        if len(ends) == len(signed):
            return Limits(nominal, ends.get(">"), ends.get("<"), unit)
    if re.fullmatch(r"[-+]N", shape) and nominal is not None:
        return around(nominal, Decimal(0), signed[0])
    if re.fullmatch(r"[-+]?N", shape):
        return Limits(signed[0], unit=unit)
    if re.fullmatch(r"[-+]?N[-+/~][-+]?N", shape):
        first, second = signed
        is_dashed = bool(re.fullmatch(r"-?N-N", shape))
        if nominal is None and re.fullmatch(r"N[-+]N", shape) and abs(second) < first / 2:
            return around(first, Decimal(0), second)
        is_step = shape[0] == "+" or (
            is_dashed and not first and nominal and abs(second) < nominal / 2
        )
        low, high = sorted((first, abs(second) if is_dashed and not is_step else second))
        if is_step or (nominal is not None and abs(low + high) < abs(low + high - 2 * nominal)):
            return around(nominal, low, high)
        return Limits(nominal, low, high, unit)
    raise ValueError(
        f"{quoted(text)} is no tolerance: write it as 25 ±0.05, 25 +0.02/-0.01, 24.95-25.05 or max "
        "1.6"
    )
