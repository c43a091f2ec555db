"""What the table reader is told, and what it yields."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import Any, NamedTuple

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
    missing: tuple[str, ...] = ()
    """What a cell holds in place of a reading that was not taken."""
    defective: str | None = None
    size_of: str | None = None
    """Whether a size in each of a subgroup's rows is of that `row` or of the whole `sample`."""
    chart: str | None = None
    """The one to take from an export of several."""
    by_row: bool = False
    """Every row is a sample, with its label."""
    one_variable: bool = False
    """The caller will pool the columns: without `columns`, refuse unlike ones (bore, length)."""
    partial: bool = False
    """Leave out a variable that a sample has no reading of, instead of setting `problem`."""


STATED_BY_CALLERS = ("zone", "zone_given", "chart", "by_row", "one_variable", "partial")


@dataclass
class Findings:
    """What the reader has seen besides the samples, by the time that it yields the first."""

    product_column: str | None = None
    parts: tuple[str, list[str]] | None = None
    """A column that no option names, and the several parts that it seems to tell apart."""
    tolerances: Mapping[tuple[str, str], dict[str, Any]] = field(default_factory=dict)
    """By product and by the key of a column."""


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
    tolerances: Mapping[tuple[str, str], dict[str, Any]] = field(default_factory=dict)


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")
