"""Sources that might read a topic's messages, the likeliest first. None has been tried."""

import re
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import pairwise
from typing import Any, NamedTuple

from nextsample.adapters.payloads.message import Message
from nextsample.daemon.proposal.columns import Column, columns_in
from nextsample.daemon.proposal.descriptions import is_description
from nextsample.daemon.proposal.recording import Heard
from nextsample.daemon.proposal.spellings import Spelling, spellings, words

_BYTES, _SHORTEST_LINE = "bytes()", 5
_VALUE_WORDS = ("value", "values", "v", "val", "reading", "readings", "measurement", "data", "")
_SUMMARY = {
    "mean": ("mean", "avg", "average", "xbar"),
    "sd": ("sd", "s", "std", "stdev", "stddev", "sigma"),
    "range": ("range", "r", "rng"),
    "n": ("n", "count", "size", "samples"),
}


class Candidate(NamedTuple):
    keys: dict[str, Any]
    column: Column | None = None
    """Where its value is, beside which its time, id and quality are looked for."""
    notes: tuple[str, ...] = ()
    is_verdict: bool = False
    n: int = 1
    """Of the samples that it reads."""


def columns_of(heard: Sequence[Heard]) -> list[Column]:
    messages = [Message(each.topic, each.payload, {}) for each in heard if each.payload]
    if any(map(_is_binary, messages)):
        return [Column([message.payload.hex() for message in messages], _BYTES)]
    values = [m.value if isinstance(m.value, dict | list | str) else m.text for m in messages]
    return list(columns_in(Column(values)))


def _is_binary(message: Message) -> bool:
    """A line may stand between STX and ETX, and have a few letters beyond ASCII."""
    line = " ".join(message.text.strip("\x02\x03\r\n").split())
    if message.is_json or isinstance(message.value, dict | list):
        return False
    if len(line) < _SHORTEST_LINE:
        return re.search(rb"[^ -~\r\n]", message.payload) is not None
    return not line.isprintable() or sum(map(str.isascii, line)) < 0.7 * len(line)


def candidates(
    columns: list[Column], hints: Sequence[str], variables: Sequence[str]
) -> list[Candidate]:
    """`hints` are words that the value's name may resemble. `variables` are those of a T² chart."""
    if columns and columns[0].path == _BYTES:
        found = [(columns[0], each) for each in words(_BYTES, columns[0].values)]
    else:
        found = [(c, each) for c in columns if not is_description(c) for each in spellings(c)]
    found.sort(key=lambda pair: -_likelihood(pair[0], pair[1], hints))
    if variables:
        return list(_by_variable([pair for pair in found if not pair[1].is_verdict], variables))
    return [*_summaries(columns), *(_single(*pair) for pair in found)]


def resemblance(names: Sequence[str], hints: Sequence[str]) -> float:
    """From 0 to 1. A name that holds the hint, as `Line1.Bore` holds `bore`, is nearly equal."""
    scores = (
        max(SequenceMatcher(None, name, hint).ratio(), 0.9 * (len(hint) > 2 and hint in name))
        for name in map(str.lower, names)
        for hint in map(str.lower, hints)
    )
    return max(scores, default=0.0)


def _likelihood(column: Column, spelling: Spelling, hints: Sequence[str]) -> float:
    numbers, named = spelling.numbers, [resemblance(column.names, [hint]) for hint in hints]
    is_word = spelling.expression.startswith("word(")  # raw values do rise by one
    is_counter = len(numbers) > 2 and not is_word and all(b - a == 1 for a, b in pairwise(numbers))
    return (
        8 * sum(score for score in named if score > 0.7)
        + 2 * (column.word in _VALUE_WORDS)
        + any(x % 1 for x in numbers)
        + (len(set(numbers)) > 1)
        - 2 * is_counter
        - spelling.is_verdict
        - 1.5 * ("[" in column.path[-3:])
    )


def _single(column: Column, spelling: Spelling) -> Candidate:
    keys = {
        "items": column.items,
        "value": None if spelling.expression == "@" else spelling.expression,
        "decimal": "," if spelling.has_comma else None,
    }
    n = len(first) if isinstance(first := column.values[0], list) else 1
    notes = (spelling.note,) if spelling.note else ()
    return Candidate({k: v for k, v in keys.items() if v}, column, notes, spelling.is_verdict, n)


def _summaries(columns: list[Column]) -> Iterator[Candidate]:
    for mean in (column for column in columns if column.word in _SUMMARY["mean"]):
        beside = [c for c in columns if (c.items, c.parent) == (mean.items, mean.parent)]
        parts = {key: c for key, names in _SUMMARY.items() for c in beside if c.word in names}
        if len(parts) > 1 and (spelling := next(spellings(mean), None)):
            single = _single(mean, spelling)
            size = str(parts["n"].values[0]) if "n" in parts else ""
            value = {key: column.path for key, column in parts.items()}
            n = int(size) if size.isdecimal() and len(size) < 5 else 1
            yield single._replace(keys=single.keys | {"value": value}, n=n)


def _by_variable(
    found: list[tuple[Column, Spelling]], variables: Sequence[str]
) -> Iterator[Candidate]:
    """Each variable takes the column whose name is most like its own, the best matches first."""
    scored = [(resemblance(c.names, [name]), name, c, s) for name in variables for c, s in found]
    chosen: dict[str, tuple[Column, Spelling]] = {}
    notes: list[str] = []
    for score, name, column, spelling in sorted(scored, key=lambda each: -each[0]):
        if name not in chosen and all(spelling is not other for _, other in chosen.values()):
            chosen[name] = column, spelling
            notes += [f"nothing is named like {name}: check its value"] * (score < 0.7)
    if len(chosen) < len(variables):
        return
    first = _single(*chosen[variables[0]])
    keys = first.keys | ({"decimal": ","} if any(s.has_comma for _, s in chosen.values()) else {})
    keys["value"] = {name: chosen[name][1].expression for name in variables}
    if len({column.items for column, _ in chosen.values()}) > 1:
        keys.pop("items", None)
        for name, (column, spelling) in chosen.items():
            if column.items:
                keys["value"][name] = f"{column.items} | [0] | {spelling.expression}"
        first = first._replace(column=Column([]))
    yield first._replace(keys=keys, notes=tuple(notes))
