"""Excel workbooks. A sheet is unpacked once into a scratch file, as parsing it is slow."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import orjson

from nextsample.adapters.tables.header import check_width, key_of, listed, under_header
from nextsample.adapters.tables.options import MAX_WORKBOOK_BYTES, Cell, Row, Table, TableOptions
from nextsample.errors import UserError, quoted
from nextsample.parsing.numbers import with_either_mark

if TYPE_CHECKING:
    from openpyxl import Workbook

_EXCEL_ROWS = 1_048_576
_LARGEST_LOADED_WHOLE = 20 * 2**20


@contextmanager
def _opened(path: Path, name: str, read_only: bool) -> Iterator["Workbook"]:
    from openpyxl import load_workbook

    try:
        _check_archive(path, name)
        with warnings.catch_warnings(), path.open("rb") as file:
            # openpyxl warns of styles and extensions that it drops, none of which hold readings.
            warnings.simplefilter("ignore")
            yield load_workbook(file, read_only=read_only, data_only=True, keep_links=False)
    except UserError:
        raise
    except Exception as error:
        # A damaged archive surfaces as whatever zipfile, zlib, expat or openpyxl trips over.
        raise UserError(
            f"{name} is not a readable .xlsx workbook ({quoted(str(error))}): "
            "save it again as .xlsx or CSV"
        ) from None


def workbook_cells(
    path: Path, name: str, options: TableOptions, most_rows: int
) -> list[tuple[str, list[Row]]]:
    """Each visible sheet as it shows: a merged cell in all its rows, and 5% not as 0.05."""
    if path.stat().st_size > _LARGEST_LOADED_WHOLE:
        raise UserError(
            f"{name} is over {_LARGEST_LOADED_WHOLE >> 20} MiB: is this the right file?"
        )
    with _opened(path, name, read_only=False) as book:
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        sheets = [_sheet(book, name, options)] if options.sheet else visible
        return [(sheet.title, _shown_rows(sheet, most_rows)) for sheet in sheets]


def _shown_rows(sheet: Any, most_rows: int) -> list[Row]:
    area = {"max_row": min(sheet.max_row, most_rows), "max_col": min(sheet.max_column, 100)}
    grid = [[_shown(cell) for cell in row] for row in sheet.iter_rows(**area)]
    for merged in sheet.merged_cells.ranges:
        first, *others = grid[merged.min_row - 1 : merged.max_row] or [[]]
        for cells in others:
            cells[merged.min_col - 1 : merged.min_col] = first[merged.min_col - 1 : merged.min_col]
    struck = {x.row for row in sheet.iter_rows(**area) for x in row if x.value and x.font.strike}
    return [
        Row(number, cells, "is struck through" if number in struck else None)
        for number, cells in enumerate(grid, 1)
        if set(cells) != {""}
    ]


def _shown(cell: Any) -> Cell:
    is_share = type(cell.value) in (int, float) and "%" in cell.number_format
    return f"{cell.value * 100:.10g}%" if is_share else _cell(cell.value)


def workbook_table(path: Path, name: str, options: TableOptions, scratch: Path) -> Table:
    with _opened(path, name, read_only=True) as book, scratch.open("wb") as out:
        sheet = _sheet(book, name, options)
        place = f"{name}, sheet {quoted(sheet.title)}"
        _unpack(sheet, place, out)

    def rows() -> Iterator[Row]:
        with scratch.open("rb") as file:
            for line in file:
                yield Row(*orjson.loads(line))

    return under_header(place, rows, options, None)


def _check_archive(path: Path, name: str) -> None:
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > min(MAX_WORKBOOK_BYTES, 2**24 + 200 * path.stat().st_size):
        raise UserError(
            f"{name} unpacks to {size:,} bytes, over the limit of 1 GiB or 200 times its size: "
            "save the sheet as CSV"
        )


def _sheet(book: "Workbook", name: str, options: TableOptions) -> Any:
    sheets = book.worksheets
    if options.sheet is not None:
        for sheet in sheets:
            if key_of(sheet.title) == key_of(options.sheet):
                return sheet
        if options.sheet.isdecimal() and 1 <= int(options.sheet) <= len(sheets):
            return sheets[int(options.sheet) - 1]
        titles = listed([sheet.title for sheet in sheets])
        raise UserError(f"{name} has no sheet {quoted(options.sheet)} (--sheet): it has {titles}")

    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    if len(visible) == 1:
        return visible[0]
    wanted = {key_of(column) for column in options.columns}
    numeric, named = [], []
    for sheet in visible:
        head = [[_cell(value) for value in row] for row in _values(sheet, 200)]
        if sum(any(with_either_mark(cell) is not None for cell in row) for row in head) > 1:
            numeric.append(sheet)
            if wanted <= {key_of(str(cell)) for row in head for cell in row}:
                named.append(sheet)
    candidates = named or numeric or visible
    if len(candidates) > 1:
        titles = listed([sheet.title for sheet in candidates])
        raise UserError(f"{name} has several sheets to read: choose among {titles} with --sheet")
    return candidates[0]


def _values(sheet: Any, last_row: int | None = None) -> Any:
    # Many exporters declare a wrong extent, and openpyxl would stop at it.
    sheet.reset_dimensions()
    return sheet.iter_rows(max_row=last_row, values_only=True)


def _unpack(sheet: Any, place: str, out: IO[bytes]) -> None:
    for number, values in enumerate(_values(sheet), 1):
        if number > _EXCEL_ROWS:
            raise UserError(f"{place} has more than Excel's limit of {_EXCEL_ROWS:,} rows")
        check_width(place, number, len(values))
        cells = [_cell(value) for value in values]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            out.write(orjson.dumps([number, cells]) + b"\n")


def _cell(value: object) -> Cell:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float) and abs(value) < 2**63:
        return value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return str(value).strip()
