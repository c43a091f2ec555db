"""A table file as the history that a design is estimated from."""

import dataclasses
import hashlib
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nextsample.adapters.tables import Findings, TableOptions, TableSample, read_samples, spooled
from nextsample.adapters.tables.column_detection import are_alike
from nextsample.adapters.tables.header import key_of, listed
from nextsample.adapters.tables.options import STATED_BY_CALLERS
from nextsample.charts.wording import counted
from nextsample.design.options import spelled
from nextsample.design.phase1.history import History
from nextsample.errors import UserError, quoted

_APART = 10
"""In σ. Cavities and spindles differ by less."""


class FileHistory(NamedTuple):
    history: History
    tolerance: dict[str, Any]
    """The design keys that the file itself states."""
    parts: str | None
    """Where its rows seem to be of several parts: the sentence that says so."""


def read_history(path: Path, table: TableOptions, excluded: Collection[int] = ()) -> FileHistory:
    """A bad cell stops the design, unless its sample is excluded anyway."""
    found = Findings()
    with spooled(path) as readable:
        samples = list(read_samples(readable, table, found))
        with readable.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    samples, cautions = _in_time_order(samples)
    _refuse_bad_samples(path, samples, excluded)
    if len(products := sorted({sample.product for sample in samples if sample.product})) > 1:
        raise UserError(
            f"{path} mixes {len(products)} products, and limits belong to one: choose it with "
            f"--where {quoted(f'{found.product_column}={products[0]}')}"
        )
    good = next((sample for sample in samples if not sample.problem), None)
    if good is None:
        raise UserError(f"{path} holds no usable samples: check the file and any --where")
    usable = [good if sample.problem else sample for sample in samples]
    columns = tuple(good.values)
    if table.one_variable:
        _refuse_unlike_columns(path, usable, columns)
    times = [sample.time for sample in samples]
    sized = all(sample.size is not None for sample in usable)
    history = History(
        columns,
        _groups(path, usable, columns, table.one_variable),
        np.array([sample.size for sample in usable], dtype=float) if sized else None,
        name=path.name,
        file_hash=digest,
        rows=[sample.row for sample in samples],
        unread=[i for i, sample in enumerate(samples) if sample.problem],
        reading=stated_options(table),
        times=None if None in times else np.array(times),
        cautions=cautions,
    )
    return FileHistory(history, _tolerance(found, good, table), _parts(path, found))


def _in_time_order(samples: list[TableSample]) -> tuple[list[TableSample], list[tuple[str, str]]]:
    """Newest first gives the same estimates, and so keeps the file's own numbers."""
    steps = np.diff([sample.time for sample in samples if sample.time is not None])
    if (steps >= 0).all() or (steps <= 0).all():
        return samples, []
    message = "The rows are not in the order of their times. Samples are sorted and numbered by it."
    return sorted(samples, key=lambda sample: sample.time or np.inf), [("sorted", message)]


def _refuse_bad_samples(
    path: Path, samples: Sequence[TableSample], excluded: Collection[int]
) -> None:
    bad = {n: x.problem for n, x in enumerate(samples, 1) if x.problem and n not in excluded}
    if not bad:
        return
    first, every = str(next(iter(bad.values()))), sorted({*bad, *excluded})
    more = f", and {counted(len(bad) - 1, 'more unusable sample')}" if len(bad) > 1 else ""
    cure = f"Correct the file, or leave {'them' if more else 'the sample'} out with --exclude "
    cure += spelled(every, ranges=True) if len(every) <= 50 else "and their numbers"
    if "not a number" in first or "is empty" in first:
        cure += ". If such a cell stands for no reading, name it with --missing"
    if len(every) >= len(samples) - 1 > 0:
        cure = "Hardly a row can be read: check the columns and the options"
    raise UserError(f"{'' if path.name in first else f'{path}: '}{first}{more}. {cure}")


def _refuse_unlike_columns(
    path: Path, samples: Sequence[TableSample], columns: Sequence[str]
) -> None:
    if are_alike(columns):
        return
    readings = [[x for sample in samples for x in sample.values[name]] for name in columns]
    means = [float(np.mean(values or [0])) for values in readings]
    if np.ptp(means) > _APART * max(np.std(values or [0]) for values in readings) > 0:
        low, high = (int(np.argmin(means)), int(np.argmax(means)))
        raise UserError(
            f"{path}: {quoted(columns[low])} is about {means[low]:.4g} and {quoted(columns[high])} "
            f"about {means[high]:.4g}, so they are no readings of one subgroup: design a chart for "
            "each, or t2 for both"
        )


def _groups(
    path: Path, samples: Sequence[TableSample], columns: Sequence[str], one_variable: bool
) -> list[Any]:
    tables = [[sample.values.get(name, []) for name in columns] for sample in samples]
    ragged = next((i for i, x in enumerate(tables) if len(set(map(len, x))) > 1), None)
    if ragged is None:
        return [np.array(readings, dtype=float).T for readings in tables]
    if one_variable or are_alike(columns):
        return [np.concatenate(readings, dtype=float)[:, None] for readings in tables]
    raise UserError(
        f"{path}: the sample at row {samples[ragged].row} has more readings of some columns than "
        "of others: complete it, or remove it"
    )


def _tolerance(found: Findings, sample: TableSample, table: TableOptions) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for name in sample.values:
        for key, value in found.tolerances.get((sample.product or "", key_of(name)), {}).items():
            keys[key] = value if table.one_variable else keys.get(key, {}) | {name: value}
    return keys


def _parts(path: Path, found: Findings) -> str | None:
    if found.parts is None:
        return None
    column, names = found.parts
    return (
        f"{path} has rows of the parts {listed(names, 6)} in column {quoted(column)}, and limits "
        f"belong to one. Which is it? Give --where {quoted(f'{column}={names[0]}')}, or one "
        "--where for each part that is to share a chart"
    )


def stated_options(table: TableOptions) -> dict[str, Any]:
    """The table flags that the user gave."""
    usual = TableOptions()
    stated = {
        field.name: getattr(table, field.name)
        for field in dataclasses.fields(table)
        if field.name not in STATED_BY_CALLERS
        and getattr(table, field.name) != getattr(usual, field.name)
    }
    if table.where:
        stated["where"] = [f"{column}={value}" for column, value in table.where]
    return stated
