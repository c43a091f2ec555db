"""CSV and TSV: finding the delimiter, and splitting lines into cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from nextsample.adapters.tables.header import HEAD_ROWS, check_width, is_value, under_header
from nextsample.adapters.tables.lines import lines
from nextsample.adapters.tables.options import Cell, Row, Table, TableOptions
from nextsample.errors import UserError, quoted
from nextsample.parsing.numbers import with_either_mark

# On a tie the earlier wins: commas turn up inside cells far more often than the others.
DELIMITERS = "\t;|,"
_FILLER = re.compile(r"[\s,;|]+|[\s|+]*(?:[-=_]{3,}[\s|+]*)+")
"""Separators alone, or a line ruled under the header."""
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n?', re.I)


def delimited_table(path: Path, name: str, encoding: str, options: TableOptions) -> Table:
    head = _head(lines(path, name, encoding))
    if head and re.match(r"\s*<(\?xml|!doctype|html|table)", head[0], re.I):
        raise UserError(f"{name} is HTML or XML: open it in a spreadsheet and save it as .xlsx")
    declared = _DECLARED.fullmatch(head[0]) if head else None
    below = _head(islice(lines(path, name, encoding), max(0, (options.header_row or 0) - 1), None))
    delimiter = options.delimiter or (declared[1] if declared else _delimiter(name, below))
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise UserError(f"{name}: {quoted(delimiter)} cannot separate cells: give --delimiter")

    def rows() -> Iterator[Row]:
        found = delimited_rows(name, lines(path, name, encoding), delimiter)
        return islice(found, 1, None) if declared else found

    return under_header(name, rows, options, delimiter)


def _head(source: Iterable[str]) -> list[str]:
    filled = (line for line in source if line.strip() and not _FILLER.fullmatch(line))
    return [line[:20_000] for line in islice(filled, HEAD_ROWS)]


def _delimiter(name: str, head: list[str]) -> str:
    """The one that lays bare the most numbers and dates."""

    def score(delimiter: str) -> tuple[int, int]:
        rows = [next(csv.reader([line], delimiter=delimiter), []) for line in head]
        split = [row for row in rows if len(row) > 1]
        return sum(is_value(_trimmed(cell)) for row in split for cell in row[:50]), len(split)

    scores = {delimiter: score(delimiter) for delimiter in DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    # Semicolons or tabs on every line leave the commas to the numbers, however many there are.
    for delimiter in "\t;":
        if scores[delimiter][0] and scores[delimiter][1] >= scores[best][1]:
            return delimiter
    numbers = [with_either_mark(line.strip()) is not None for line in head]
    if best == "," and any(numbers):
        start = numbers.index(True)
        if sum(numbers) > (len(head) - start) / 2 and any("," in line for line in head[start:]):
            return _comma_or_one_column(name, head[start - 1] if start else "")
    if not scores[best][0] and not any(map(is_value, map(_trimmed, head))) and score(" ")[0]:
        return " " if all(len(line.split()) > 1 for line in head[len(head) // 2 :]) else best
    return best if scores[best][1] else ","


def _comma_or_one_column(name: str, header: str) -> str:
    """Lines like `74,01` are two integers only under two names."""
    if len(next(csv.reader([header]), [])) < 2:
        return ";"
    if re.search(r", +[(\[]?(?:[µunmc]?m|k?g|°C|%)[)\]]?$", header.strip()):
        raise UserError(
            f"{name}: {quoted(header.strip())} may head one column with decimal commas or two "
            "columns: give --delimiter ';' for one, or --delimiter , for two"
        )
    return ","


def _trimmed(cell: str) -> str:
    cell = cell.strip().strip("\u200b\ufeff")
    # ="007" and '007 keep Excel from reformatting a cell.
    if cell[:1] in ("=", "'", '"') and (match := re.fullmatch(r"""=?"(.*)"|'([^']*)'?""", cell)):
        return (match[1] or match[2] or "").strip()
    return cell


def delimited_rows(name: str, source: Iterable[str], delimiter: str) -> Iterator[Row]:
    ended, line = False, ""

    def watched() -> Iterator[str]:
        nonlocal ended, line
        for text in source:
            line = text
            yield text
        ended = True

    reader = csv.reader(watched(), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for record in reader:
            check_width(name, number, len(record))
            if ended or (reader.line_num > number and _spans_rows(record, delimiter)):
                raise UserError(f'{name}, row {number}: a quote (") opens and is not closed')
            cells: list[Cell] = [_trimmed(cell) for cell in record]
            while delimiter == " " and cells[-1:] == [""] and not line.rstrip().endswith('""'):
                cells.pop()
            if not (text := line.strip())[-1:].isalnum() and _FILLER.fullmatch(text):
                cells = cells if len(text) < 4 and "-" in text else []
            elif delimiter == " " and not any(map(is_value, cells)) and '"' not in line:
                cells = _words_joined(cells, text)
            # A lone "" is how a file of one column tells an empty cell from an empty line.
            if any(cells) or line.strip() == '""':
                yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error:
        raise UserError(
            f"{name}, row {number}: a cell is longer than the limit of "
            f'{csv.field_size_limit():,} characters: look for a quote (") that is not closed'
        ) from None


def _words_joined(cells: list[Cell], line: str) -> list[Cell]:
    """Where runs of spaces line the columns up, a single one lies within a heading."""
    wide: list[Cell] = [*re.split(r"\s{2,}", line)]
    return wide if len(wide) > 1 else cells


def _spans_rows(record: list[str], delimiter: str) -> bool:
    """Two stray quotes, such as ditto marks, make one cell of all the rows between them."""
    inner = (line.split(delimiter) for cell in record for line in cell.split("\n")[1:])
    return any(
        len(cells) >= len(record) and any(is_value(cell.strip()) for cell in cells)
        for cells in inner
    )
