"""A small file as its bare cells, for a reader that knows by their words which are the headings."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from nextsample.adapters.tables.csv import DELIMITERS, delimited_rows
from nextsample.adapters.tables.lines import encoding_of, first_bytes, lines
from nextsample.adapters.tables.options import Row, TableOptions
from nextsample.adapters.tables.xlsx import workbook_cells
from nextsample.errors import UserError

MOST_ROWS = 20_000


class Grid(NamedTuple):
    sheet: str | None
    rows: list[Row]


def grids(path: Path, name: str, options: TableOptions) -> list[Grid]:
    """Each sheet of a workbook; or a text, split by each delimiter that it may have."""
    if first_bytes(path).startswith(b"PK\x03\x04"):
        return [Grid(*sheet) for sheet in workbook_cells(path, name, options, MOST_ROWS)]
    encoding, found = encoding_of(path, name, options), []

    def split(delimiter: str) -> Grid:
        return Grid(None, _few(name, delimited_rows(name, lines(path, name, encoding), delimiter)))

    if options.delimiter and len(options.delimiter) > 1:
        raise UserError("--delimiter takes one character, or tab")
    head = "".join(islice(lines(path, name, encoding), 100))
    likeliest, *others = sorted(options.delimiter or DELIMITERS, key=head.count, reverse=True)
    for delimiter in others:
        with suppress(UserError):
            found += [split(delimiter)] if delimiter in head else []
    return [split(likeliest), *found]


def _few(name: str, rows: Iterable[Row]) -> list[Row]:
    kept = list(islice(rows, MOST_ROWS + 1))
    if len(kept) > MOST_ROWS:
        raise UserError(f"{name} has over {MOST_ROWS:,} rows: is this the right file?")
    return kept
