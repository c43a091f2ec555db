"""What the table reader is told, and what it yields."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, tzinfo
from typing import NamedTuple

from nextsample.errors import Rejected

MAX_LINE = 4_000_000
MAX_COLUMNS = 16_384
MAX_SUBGROUP_ROWS = 100_000
MAX_WORKBOOK_BYTES = 2**30


@dataclass(frozen=True)
class TableOptions:
    columns: tuple[str, ...] = ()
    subgroup: str | None = None
    """One column, or several with commas between them."""
    time: str | None = None
    """One column, or `date,time`."""
    size: str | None = None
    product: str | None = None
    zone: tzinfo = UTC
    zone_given: bool = False
    """Whether the user chose `zone`, so that a caller may put its own default in."""
    variable: str | None = None
    """The long form's column of variable names. `columns` then names either the column of
    values, or the variables to take."""
    where: tuple[tuple[str, str], ...] = ()
    sheet: str | None = None
    header_row: int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    one_variable: bool = False
    """The caller will pool the columns: without `columns`, refuse unlike ones (bore, length)."""
    partial: bool = False
    """Leave out a variable that a sample has no reading of, instead of setting `problem`."""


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


Cell = str | float
"""Trimmed text, empty for a blank, or a number that the file itself marks as one."""


class Row(NamedTuple):
    number: int
    cells: list[Cell]
    fault: str | None = None
    """Why the row as a whole cannot be read."""


@dataclass(frozen=True)
class Table:
    """A file of any format, below its header."""

    name: str
    header: list[str]
    rows: Callable[[], Iterator[Row]]
    """Starts a pass over the rows, each as wide as the header."""
    delimiter: str | None = None
    payloads: bool = False
    """Rows with one number came from one sample payload."""


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")
