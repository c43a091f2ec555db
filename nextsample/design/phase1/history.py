"""Past samples of a process, from which a design estimates its parameters."""

import hashlib
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from nextsample.charts.base import AnyChart
from nextsample.charts.diagnosis import Array
from nextsample.charts.samples import LARGEST, Measurement
from nextsample.errors import UserError


@dataclass(frozen=True, eq=False)
class History:
    columns: tuple[str, ...]
    groups: Sequence[Array]
    """For each sample, a row per reading and a column per variable."""
    sizes: Array | None = None
    """For counts, how much each sample inspected."""
    name: str = "the history"
    file_hash: str | None = None
    rows: Sequence[int] | None = None
    """Where each sample starts in the file."""
    unread: Sequence[int] = ()
    """Excluded samples that could not be read, and for which `groups` holds a stand-in."""
    reading: Mapping[str, Any] = field(default_factory=dict)
    """The options that the file was read with."""
    times: Array | None = None
    """Of the samples, in seconds, where all are dated."""
    cautions: Sequence[tuple[str, str]] = ()
    """The code and message of each that reading it has given."""

    def __post_init__(self) -> None:
        if len(self.groups) < 2:
            raise UserError(
                f"{self.name} has {len(self.groups)} samples: limits need at least 2, and should "
                "have 25"
            )
        if self.sizes is not None and self.sizes.shape != (len(self.groups),):
            raise UserError(f"sizes must hold one number for each of {len(self.groups)} samples")
        for i, group in enumerate(self.groups):
            if not group.size or not np.abs(group).max() <= LARGEST:
                raise UserError(f"{self.place(i)} is empty or holds what is not a finite number")

    def place(self, index: int) -> str:
        row = f" (row {self.rows[index]})" if self.rows else ""
        return f"{self.name}: sample {index + 1}{row}"

    def without(self, numbers: Collection[int]) -> "History":
        """The samples other than these, which count from 1. All, if too few would be left."""
        left_out = set(numbers)
        kept = [i for i in range(len(self.groups)) if i + 1 not in left_out]
        if len(kept) < 2:
            return self
        sizes = None if self.sizes is None else self.sizes[kept]
        return History(self.columns, [self.groups[i] for i in kept], sizes, self.name)

    @cached_property
    def spacing(self) -> float | None:
        """The usual seconds from one sample to the next, where the samples are dated."""
        gaps = np.abs(np.diff([] if self.times is None else self.times))
        return (round(float(np.median(gaps)), 3) if gaps.size else 0.0) or None

    def measurement(self, index: int, chart: AnyChart) -> Measurement:
        """A sample as that chart would have got it."""
        group = self.groups[index]
        if chart.routine.variables:
            return {"values": dict(zip(self.columns, group.T.tolist(), strict=True))}
        if not chart.takes_counts:
            return {"values": self.readings[index].tolist()}
        size = len(group) if self.sizes is None else self.sizes[index]
        is_sized = self.sizes is not None or len(group) > 1
        return {"value": float(group.sum())} | ({"n": float(size)} if is_sized else {})

    @cached_property
    def readings(self) -> list[Array]:
        """Each sample as readings of one variable: a row of several columns is a subgroup."""
        return [group.T.ravel() for group in self.groups]

    @cached_property
    def counts(self) -> Array:
        """The number of readings in each sample, across all columns."""
        return np.array([group.size for group in self.groups], dtype=float)

    @cached_property
    def means(self) -> Array:
        return np.array([group.mean() for group in self.groups])

    @cached_property
    def usual_size(self) -> int:
        return Counter(group.size for group in self.groups).most_common(1)[0][0]

    @cached_property
    def sha256(self) -> str:
        if self.file_hash:
            return self.file_hash
        parts = [self.counts, *self.readings, *([] if self.sizes is None else [self.sizes])]
        return hashlib.sha256(np.concatenate(parts).astype("<f8").tobytes()).hexdigest()


def as_history(data: Any, sizes: Any = None) -> History:
    """From a list of samples, or a mapping (such as a data frame) of names to such lists."""
    if isinstance(data, History):
        return data
    named = {str(name): data[name] for name in list(data)} if hasattr(data, "keys") else {"x": data}
    try:
        groups = [
            np.column_stack([np.atleast_1d(np.asarray(part, dtype=float)) for part in sample])
            for sample in zip(*named.values(), strict=True)
        ]
        amounts = None if sizes is None else np.asarray(sizes, dtype=float)
    except (TypeError, ValueError):
        raise UserError(
            "history must be a list of numbers, a list of subgroups, or a mapping of variable "
            "names to such lists of equal length"
        ) from None
    return History(tuple(named), groups, amounts)
