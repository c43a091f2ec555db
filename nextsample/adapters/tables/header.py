"""Finding the header under a title, and columns by their names."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from difflib import get_close_matches
from itertools import islice

from nextsample.adapters.tables.options import MAX_COLUMNS, Cell, Row, Table, TableOptions, text_of
from nextsample.errors import UserError, quoted
from nextsample.parsing.numbers import with_either_mark
from nextsample.parsing.times import is_time

HEAD_ROWS = 200
_NO_READING = re.compile(
    r"#[A-Z/0]+[!?]?|n/?a|n\.a\.|nan|null|none|-+|\?+|\*|[+-]?inf(?:inity)?|err(?:or)?|missing",
    re.I,
)
_NUMBER_IN_TEXT = re.compile(r"(?:^|[ <>~])[+-]?\d+[.,]\d|^[<>~]? ?\d")
_MEASURE = (
    r"[µμunmck]?m|[mk]?g|m?s|[mk]V|mA|°[CF]?|[dD]eg ?[CF]?|℃|%|[hkM]?Pa|m?bar|psi|k?N|Nm|k?Hz|rpm"
    r"|ppm|in|inch|pcs|ea|m?[lL]"
)
_UNIT = re.compile(rf"\[.*\]|\(.*\)|{_MEASURE}|units?|TS|RN|Avg|Smp|-+")
_WITH_UNIT = re.compile(rf"(.*\d) ?({_MEASURE}|[VAWK]|k?Ω|HR[BC]|HV)")
_END = re.compile(r"[\W_]*(end|ende|eof|end of \w+)[\W_]*", re.I)


def key_of(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def listed(names: Sequence[str], most: int = 30) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(quoted(name, 40) for name in names[:most]) + more


def has_column(table: Table, name: str) -> bool:
    return key_of(name) in map(key_of, table.header)


def find_column(table: Table, name: str, flag: str) -> int:
    wanted = key_of(name)
    found = [i for i, column in enumerate(table.header) if column == name.strip()]
    found = found or [i for i, column in enumerate(table.header) if key_of(column) == wanted]
    if len(found) == 1:
        return found[0]
    if found:
        raise UserError(
            f"{table.name}: columns {found[0] + 1} and {found[1] + 1} are both named "
            f"{quoted(name)}: rename one, or give its place, as in {flag} '#{found[0] + 1}'"
        )
    if re.fullmatch(r"#[1-9][0-9]{0,4}", wanted) and int(wanted[1:]) <= len(table.header):
        return int(wanted[1:]) - 1
    close = get_close_matches(name, [column[:100] for column in table.header], 1)
    raise UserError(
        f"{table.name} has no column {quoted(name)} ({flag}): "
        + (f"did you mean {quoted(close[0])}? It has " if close else "it has ")
        + listed(table.header)
    )


def find_columns(table: Table, names: Sequence[str], flag: str) -> dict[str, int]:
    """Names that were split at commas are joined again where the header has `Bore, mm`."""
    found: dict[str, int] = {}
    rest, bare = list(names), {_without_spaces(name): name for name in table.header if "," in name}
    while rest:
        name = rest.pop(0)
        for more in () if has_column(table, name) else range(min(len(rest), 10), 0, -1):
            if joined := bare.get(_without_spaces(",".join([name, *rest[:more]]))):
                name, rest = joined, rest[more:]
                break
        place = find_column(table, name, flag)
        if place in found.values():
            raise UserError(f"{flag} names the column {quoted(name)} of {table.name} twice")
        found[name] = place
    return found


def _without_spaces(name: str) -> str:
    return key_of(name).replace(" ", "")


def split_unit(cell: Cell) -> tuple[Cell, str]:
    """`19.8 g` as a number and its unit."""
    if isinstance(cell, str) and not cell[-1:].isdigit() and (match := _WITH_UNIT.fullmatch(cell)):
        return match[1], match[2]
    return cell, ""


def is_value(cell: Cell) -> bool:
    return cell != "" and (with_either_mark(cell) is not None or is_time(text_of(cell)))


def under_header(
    name: str, source: Callable[[], Iterator[Row]], options: TableOptions, delimiter: str | None
) -> Table:
    """The table in a grid of cells. `source` starts a pass over the rows that are not empty."""
    skipped = max(0, (options.header_row or 0) - 1)
    filled = (row for row in source() if row.number > skipped and _filled(row))
    head = list(islice(filled, HEAD_ROWS))
    if not head:
        raise UserError(f"{name} has no rows" + (" from --header-row on" if skipped else ""))
    top = _header(name, head, options)
    below = [row for row in head if row.number > top.number]
    repeats = [top.cells]
    valued = {i for row in below[3:8] for i, cell in enumerate(row.cells) if is_value(cell)}
    for row in below[:3] if top.cells else ():
        if not (_is_units(row) or (len(valued) > 1 and _is_wordy(row))):
            break
        repeats.append(row.cells)
    # In delimited text a cell beyond the header means that the row's cells have shifted.
    widest = max(len(row.cells) for row in [top, *below])
    width = len(top.cells) if delimiter and top.cells else widest
    names = [" ".join(text_of(cell).split()) for cell in top.cells]
    names += [""] * (width - len(names))
    if names[0].startswith("# "):
        names[0] = names[0][2:]

    def rows() -> Iterator[Row]:
        for row in source():
            cells = row.cells
            if row.number <= top.number or cells in repeats or (width > 1 and cells == [""]):
                continue
            if len(cells) == width:
                yield row
                continue
            fault = None
            if len(cells) == 1 and _END.fullmatch(text_of(cells[0])):
                continue
            if delimiter == " " and len(cells) < width:
                fault = (
                    f"has {len(cells)} cells under {width} names, and spaces do not show which is "
                    "missing: put quotes around a name that holds a space, or fill the gap"
                )
            elif delimiter and any(cell != "" for cell in cells[width:]):
                fault = (
                    f"has {len(cells)} cells but the header has {width}: put quotes around "
                    f"cells that hold {delimiter!r}, or check --delimiter and --header-row"
                )
            yield Row(row.number, cells[:width] + [""] * (width - len(cells)), fault)

    return Table(name, [text or f"#{i}" for i, text in enumerate(names, 1)], rows, delimiter)


def check_width(name: str, row: int, width: int) -> None:
    if width > MAX_COLUMNS:
        raise UserError(f"{name}, row {row}: more than the limit of {MAX_COLUMNS:,} columns")


def _header(name: str, head: list[Row], options: TableOptions) -> Row:
    if options.header_row == 0:
        return Row(0, [])
    if options.header_row is not None:
        if head[0].number != options.header_row:
            raise UserError(f"{name}, row {options.header_row} is empty: check --header-row")
        return head[0]

    values = [frozenset(i for i, cell in enumerate(row.cells) if is_value(cell)) for row in head]
    shapes = Counter(shape for shape in reversed(values) if shape)
    body = shapes.most_common(1)[0][0] if shapes else frozenset()
    if named := _by_names(head, values, options):
        return named
    if not body:
        return max(head, key=_filled)

    start = next(i for i, shape in enumerate(values) if shape >= body)
    wordy = [
        row
        for row, shape in zip(head, values, strict=True)
        if not shape and not any(_NO_READING.fullmatch(str(cell)) for cell in row.cells)
    ]
    above = [row for row in wordy if row.number < head[start].number]
    above = above[:1] + [row for row in above[1:] if not _is_units(row)]
    best = max(reversed(above), key=_header_rank, default=None)
    if _is_numbered(head[start]) and (best is None or _filled(best) < _filled(head[start]) / 2):
        return head[start]
    if start and _is_numbered(head[start - 1]):
        return head[start - 1]
    if best is not None and _filled(best) >= len(body) / 2:
        return best
    if start == 0 and all(len(row.cells) == 1 for row in head) and not wordy:
        return Row(0, [])
    raise UserError(
        f"{name}, row {head[start].number}: numbers begin with no header above them: give the "
        "header's row with --header-row, or --header-row 0 if there is none"
    )


def _by_names(head: list[Row], values: list[frozenset[int]], options: TableOptions) -> Row | None:
    """The row that holds the names the user gave. `Bore,74.0` in a title block loses to it."""
    given = [options.subgroup, options.time, options.size, options.product, options.variable]
    given += [*(() if options.variable else options.columns), *(c for c, _ in options.where)]
    wanted = {key_of(part) for name in given if name for part in name.split(",")}
    matches = [
        (_filled(row) - len(shape), row)
        for row, shape in zip(head, values, strict=True)
        if wanted and wanted <= {key_of(text_of(cell)) for cell in row.cells}
    ]
    return max(matches, key=lambda match: match[0])[1] if matches else None


def _filled(row: Row) -> int:
    return sum(cell != "" for cell in row.cells)


def _header_rank(row: Row) -> tuple[int, bool]:
    """The fullest row heads the table, but `about 49.6` under it is a spoiled first reading."""
    return _filled(row), not any(_NUMBER_IN_TEXT.search(str(cell)) for cell in row.cells)


def _is_units(row: Row) -> bool:
    cells = [text_of(cell) for cell in row.cells if cell != ""]
    # Dashes alone are missing readings.
    return all(map(_UNIT.fullmatch, cells)) and any(cell.strip("-") for cell in cells)


def _is_wordy(row: Row) -> bool:
    """Such as the second line of a logger's header."""
    texts = [text_of(cell) for cell in row.cells if cell != ""]
    return not any(_NO_READING.fullmatch(text) or re.search(r"\d\d|^\d", text) for text in texts)


def _is_numbered(row: Row) -> bool:
    """A header such as `Sample,1,2,3,4,5`."""
    numbers = [text_of(cell) for cell in row.cells if is_value(cell)]
    counted = numbers == [str(i + 1) for i in range(len(numbers))]
    return counted and 2 <= len(numbers) < _filled(row) and not is_value(row.cells[0])
