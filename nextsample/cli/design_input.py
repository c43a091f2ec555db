"""What the design commands read: histories, and design keys given as flags."""

import dataclasses
import hashlib
import json
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, get_args, get_origin

import numpy as np

from nextsample.adapters.tables import TableOptions, TableSample, read_samples, spooled
from nextsample.charts.registry import KINDS
from nextsample.design.options import flag
from nextsample.design.phase1.history import History
from nextsample.errors import UserError, quoted
from nextsample.parsing.numbers import number_or_text

_MOST_EXCLUDED = 1_000_000


def read_history(path: Path, table: TableOptions, excluded: Collection[int] = ()) -> History:
    """A bad cell stops the design, unless its sample is excluded anyway."""
    with spooled(path) as readable:
        samples = list(read_samples(readable, table))
        with readable.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    for number, sample in enumerate(samples, 1):
        if sample.problem and number not in excluded:
            place = "" if path.name in str(sample.problem) else f"{path}: "
            raise UserError(
                f"{place}{sample.problem}. Correct the file, or leave the sample out with "
                f"--exclude {number}"
            )
    if len(products := sorted({sample.product for sample in samples if sample.product})) > 1:
        raise UserError(
            f"{path} mixes {len(products)} products, and limits belong to one: choose it with "
            f"--where {quoted(f'{table.product}={products[0]}')}"
        )
    good = next((sample for sample in samples if not sample.problem), None)
    if good is None:
        raise UserError(f"{path} holds no usable samples: check the file and any --where")
    usable = [good if sample.problem else sample for sample in samples]
    columns = tuple(good.values)
    times = [sample.time for sample in samples]
    sized = all(sample.size is not None for sample in usable)
    return History(
        columns,
        [_rows(sample, columns, path) for sample in usable],
        np.array([sample.size for sample in usable], dtype=float) if sized else None,
        name=path.name,
        file_hash=digest,
        rows=[sample.row for sample in samples],
        unread=[i for i, sample in enumerate(samples) if sample.problem],
        reading=stated_options(table),
        spacing=_spacing(samples),
        times=None if None in times else np.array(times),
    )


def _spacing(samples: Sequence[TableSample]) -> float | None:
    gaps = np.abs(np.diff([sample.time for sample in samples if sample.time is not None]))
    usual = round(float(np.median(gaps)), 3) if gaps.size else 0.0
    return usual or None


def _rows(sample: TableSample, columns: Sequence[str], path: Path) -> Any:
    readings = [sample.values.get(name, []) for name in columns]
    if len(set(map(len, readings))) > 1:
        raise UserError(
            f"{path}: the sample at row {sample.row} has more readings of some columns than of "
            "others: complete it, or remove it"
        )
    return np.array(readings, dtype=float).T


def stated_options(table: TableOptions) -> dict[str, Any]:
    """The table flags that the user gave."""
    usual = TableOptions()
    stated = {
        field.name: getattr(table, field.name)
        for field in dataclasses.fields(table)
        if field.name not in ("zone", "zone_given", "one_variable", "partial")
        and getattr(table, field.name) != getattr(usual, field.name)
    }
    if table.where:
        stated["where"] = [f"{column}={value}" for column, value in table.where]
    return stated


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
            if field and annotation is not bool:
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
