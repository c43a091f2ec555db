"""Design keys and sample numbers, as flags give them."""

import json
import re
from collections.abc import Sequence
from typing import Any, get_args, get_origin

from nextsample.charts.registry import KINDS
from nextsample.design.options import flag
from nextsample.errors import UserError, quoted
from nextsample.parsing.numbers import number_or_text

_MOST_EXCLUDED = 1_000_000


def sample_numbers(texts: Sequence[str]) -> list[int]:
    numbers: list[int] = []
    for part in (part.strip() for text in texts for part in text.split(",")):
        match = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span or not span[0] or len(numbers) + len(span) > _MOST_EXCLUDED:
            raise UserError(
                f"--exclude {quoted(part)}: give sample numbers from 1, as in 6,20 or 26-40"
            )
        numbers += span
    return sorted(set(numbers))


def design_keys(kind: str, words: Sequence[str]) -> dict[str, Any]:
    """`--key value` and `--key=value` pairs. Dashes and underscores are the same."""
    keys, pending = {}, list(words)
    while pending:
        word = pending.pop(0)
        if not word.startswith("--"):
            raise UserError(f"{quoted(word)} belongs to no flag: write --KEY VALUE, or --from FILE")
        name, equals, text = word[2:].partition("=")
        key = name.replace("-", "_")
        field = KINDS[kind].model_fields.get(key.removeprefix("no_"))
        annotation = field.annotation if field else None
        if not equals and (not pending or pending[0].startswith("--")):
            if field and bool not in (annotation, *get_args(annotation)):
                raise UserError(f"{flag(key)} needs a value")
            keys[key.removeprefix("no_") if field else key] = not key.startswith("no_")
        else:
            keys[key] = _value(key, text if equals else pending.pop(0), _depth(annotation))
    return keys


def tolerance_key(key: str, text: str) -> Any:
    """One value, or `name=value` for each variable, parted by semicolons or commas."""
    if "=" in text:
        pairs = (part.rpartition("=") for part in re.split(r";|,(?=[^,;]*=)", text) if part.strip())
        return {name.strip(): tolerance_key(key, value) for name, _, value in pairs}
    if key == "plausible":
        return [number_or_text(end) if end.strip() else None for end in text.strip("[]").split(",")]
    return text.strip() if key == "unit" else number_or_text(text)


def _depth(annotation: Any) -> int:
    """How deeply a key's type nests lists."""
    within = max(map(_depth, get_args(annotation)), default=0)
    return within + (get_origin(annotation) is tuple)


def _value(key: str, text: str, depth: int) -> Any:
    """A list is `a,b`, and a matrix `1,0.5;0.5,1`. Either may be written as JSON instead."""
    if depth and text.lstrip().startswith("["):
        try:
            return json.loads(text)
        except (ValueError, RecursionError):
            raise UserError(
                f"{flag(key)} {quoted(text)} is not JSON: write a list as 1,2 and a matrix as "
                "'1,0.5;0.5,1'"
            ) from None
    if depth:
        return [_value(key, part, depth - 1) for part in text.split(";" if depth > 1 else ",")]
    return text.strip() if key == "variables" else number_or_text(text)
