"""What the table reader is told, and what it yields."""

from dataclasses import dataclass
from datetime import UTC, tzinfo
from typing import NamedTuple

from nextsample.errors import Rejected


@dataclass(frozen=True)
class TableOptions:
    columns: tuple[str, ...] = ()
    subgroup: str | None = None
    time: str | None = None
    size: str | None = None
    product: str | None = None
    zone: tzinfo = UTC


class TableSample(NamedTuple):
    row: int
    """The sample's first row, counted as an editor or spreadsheet shows it."""
    label: str | None
    time: float | None
    values: dict[str, list[float]]
    """For each measured column, its readings down the sample's rows."""
    size: float | None = None
    product: str | None = None
    problem: Rejected | None = None
    """Set where a cell is unusable. It names the row and column."""
