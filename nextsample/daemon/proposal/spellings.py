"""The ways in which a column may spell a reading: as a number, a verdict, in text or in bytes."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from nextsample.adapters.payloads.message import Message
from nextsample.config.expressions import compiled
from nextsample.config.functions import Functions
from nextsample.daemon.proposal.columns import Column, literal
from nextsample.errors import Rejected
from nextsample.parsing.numbers import with_either_mark

_PASSED = ("ok", "pass", "passed", "good", "io", "accept", "accepted")
_FAILED = ("nok", "fail", "failed", "bad", "nio", "ng", "reject", "rejected")
_NAMES_A_DEFECT = re.compile("^$|nok|nio|fail|bad|reject|defect|scrap|^ng$")
_HEX = re.compile(r"(?:0[xX])?((?:[\da-fA-F]{2}){2,32})", re.ASCII)
_LONGEST_LINE, _MOST_LAYOUTS, _MOST_BYTES = 200, 3, 32


class Spelling(NamedTuple):
    expression: str
    numbers: list[Any]
    """Roughly what it reads, by which it is ranked."""
    has_comma: bool = False
    is_verdict: bool = False
    note: str | None = None


def spellings(column: Column) -> Iterator[Spelling]:
    """The likeliest first."""
    path = column.path
    flat = [x for value in column.values for x in (value if isinstance(value, list) else [value])]
    texts = [value.strip() for value in column.values if isinstance(value, str)]
    if flat and all(isinstance(x, bool) or str(x).lower() in ("true", "false") for x in flat):
        yield from _flags(column)
    elif texts and all(text.lower() in _PASSED + _FAILED for text in texts):
        passed = [text for text in texts if text.lower() in _PASSED]
        test = f"!= {literal(passed[0])}" if passed else f"== {literal(texts[0])}"
        yield Spelling(f"{path} {test}", [], is_verdict=True)
    else:
        data = [match[1] for text in texts if (match := _HEX.fullmatch(text))]
        is_hex = len(data) == len(flat) and len({len(each) for each in data}) == 1
        numbers = [x for x in map(_number, flat) if x is not None]
        is_padded = is_hex and len(data[0]) >= 8 and data[0][0] == "0"
        if is_hex and (is_padded or len(numbers) < len(flat)):
            yield from words(path, data)
        if numbers and not (is_hex and len(numbers) < len(flat)):
            has_comma = any(isinstance(x, str) and re.search(r"\d,\d*\s*$", x) for x in flat)
            yield Spelling(path, numbers, has_comma)
        elif not is_hex:
            yield from _in_lines("text()" if path == "@" else path, texts)


def _number(value: Any) -> float | None:
    if type(value) not in (str, int, float):
        return None
    return with_either_mark(value.strip() if isinstance(value, str) else value)


def _flags(column: Column) -> Iterator[Spelling]:
    """Either way round: only a name tells that true is a good part."""
    first, path = column.values[0], column.path
    is_false = f"{path} == false"
    if isinstance(first, str):
        is_false = f"{path} {'==' if first.lower() == 'false' else '!='} {literal(first)}"
    ways = [(is_false, "false"), (path, "true")]
    for expression, defective in ways[:: -1 if _NAMES_A_DEFECT.search(column.word) else 1]:
        yield Spelling(
            expression, [], is_verdict=True, note=f"takes {defective} for a defective part"
        )


def _in_lines(path: str, lines: list[str]) -> Iterator[Spelling]:
    """A pattern holds the text before its number, so that lines of another kind are passed over."""
    lines = [line for line in lines if len(line) <= _LONGEST_LINE]
    joined = "\n".join(lines)
    has_comma = bool(re.search(r"\d,\d", joined) and not re.search(r"\d\.\d|\d,\d+,\d", joined))
    sign = "(?:[-+] *)?" if re.search(r"(?m)(^|[,;])[-+] +\d", joined) else "[-+]?"
    number = sign + (r"\d+(?:,\d+)?" if has_comma else r"\d*\.?\d+(?:[eE][-+]?\d+)?")
    split = [re.split(f"({number})", line, flags=re.ASCII) for line in lines]
    layouts = Counter(tuple(map(_as_pattern, parts[:-1:2])) for parts in split)
    # Scales begin the line of an unsteady weight with US.
    steady = [layout for layout, _ in layouts.most_common() if layout and layout[0][:3] != "US,"]
    for layout in steady[:_MOST_LAYOUTS]:
        alike = [parts for parts in split if tuple(map(_as_pattern, parts[:-1:2])) == layout]
        for i, before in enumerate(layout):
            found = [parts[2 * i + 1].replace(" ", "") for parts in alike]
            is_name = before[-1:].isalpha() and len(set(found)) == 1 and found[0].isdigit()
            if not (is_name or before.endswith(r"-\s*")):  # which may be a dash or a sign
                pattern = rf"^\s*{number.join(layout[: i + 1])}({number})".replace(
                    r"\s*\s*", r"\s*"
                )
                numbers = [with_either_mark(text) or 0.0 for text in found]
                yield Spelling(f"match({path}, {literal(pattern)})", numbers, has_comma)


def _as_pattern(text: str) -> str:
    escaped = re.sub(r"[\\.^$*+?()\[\]{}|]", r"\\\g<0>", text)
    spaced = re.sub(r"\s+", r"\\s*", escaped)
    return re.sub(r"[\x00-\x1f]", lambda match: rf"\x{ord(match[0]):02x}", spaced)


def words(path: str, data: list[str]) -> Iterator[Spelling]:
    """`data` is hexadecimal. Floats are offered only where all are of an everyday size."""
    size = min(_MOST_BYTES, *(len(each) // 2 for each in data))

    def word(kind: str, offset: int, order: str) -> Spelling:
        settings = f"'{kind}', {offset}, '{order}'".removesuffix(", 'ABCD'").removesuffix(", 0")
        expression, functions = compiled(f"word(@, {settings})"), Functions(Message("", b"", {}))
        try:
            numbers = [expression.evaluate(each, functions) for each in data]
        except Rejected:
            numbers = []
        note = "the type and byte order are a guess: compare the values with the device's display"
        return Spelling(f"word({path}, {settings})", numbers, note=note)

    for kind, width in (("float64", 8), ("float32", 4)):
        for offset in range(0, size - width + 1, width):
            floats = [word(kind, offset, order) for order in ("ABCD", "CDAB", "DCBA", "BADC")]
            for each in sorted(floats, key=lambda each: len(str(each.numbers))):
                if any(each.numbers) and all(not x or 1e-4 < abs(x) < 1e7 for x in each.numbers):
                    yield each
                    break
    places = [("int16", offset) for offset in range(0, size - 1, 2)]
    for kind, offset in places + [("int32", 0)] * (size == 4) + [("int8", size - 1)] * (size % 2):
        best = min((word(kind, offset, order) for order in ("ABCD", "DCBA")), key=_extent)
        yield best
        if min(best.numbers) < 0:
            yield best._replace(expression=best.expression.replace(f"'{kind}'", f"'u{kind}'"))


def _extent(spelling: Spelling) -> tuple[float, float]:
    """In the wrong byte order, readings that lie close together fly apart."""
    return max(spelling.numbers) - min(spelling.numbers), max(map(abs, spelling.numbers))
