"""Which rows make a sample: `--where`, subgroup labels, and labels that come back."""

import marshal
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

from nextsample.adapters.tables.header import find_column, key_of, listed
from nextsample.adapters.tables.options import MAX_SUBGROUP_ROWS, Cell, Row, Table, text_of
from nextsample.errors import UserError, quoted

_SUMMARY = re.compile(
    r"(?:grand |sub)?(?:totals?|sum|mean|average|avg|median|min(?:imum)?|max(?:imum)?|range|count"
    r"|std?\.? ?dev\.?|summe|gesamt|mittelwert|합계|총계|소계|평균) ?:?",
    re.I,
)


class Run(NamedTuple):
    label: tuple[str, ...]
    rows: list[Row]


class Grouping:
    def __init__(
        self, table: Table, labels: list[int], where: tuple[tuple[str, str], ...], names: set[int]
    ) -> None:
        """`labels` are the subgroup's columns; `names` those where any word is a fair name."""
        self._table = table
        self._labels = labels
        self._where: dict[int, list[str]] = {}
        for column, value in where:
            self._where.setdefault(find_column(table, column, "--where"), []).append(value)
        self._names = names | self._where.keys()

    def runs(self) -> Iterator[Run]:
        run: Run | None = None
        for label, row in self._kept():
            if run is not None and self._continues(run, label, row):
                if len(run.rows) == MAX_SUBGROUP_ROWS:
                    raise UserError(
                        f"{self._table.name}, row {run.rows[0].number}: the subgroup has more "
                        f"than the limit of {MAX_SUBGROUP_ROWS:,} rows: check --subgroup"
                    )
                run.rows.append(row)
                continue
            if run is not None:
                yield run
            run = Run(label, [row])
        if run is not None:
            yield run

    def _continues(self, run: Run, label: tuple[str, ...], row: Row) -> bool:
        return label == run.label if label else run.rows[0].number == row.number

    def _kept(self) -> Iterator[tuple[tuple[str, ...], Row]]:
        above: list[Cell] = [""] * len(self._table.header)
        passed_over: dict[str, None] = {}
        found = False
        for row in self._table.rows():
            cells = row.cells
            if word := self._summary_word(cells):
                fault = f"is a summary ({quoted(word)}), not a measurement: delete it"
                yield (), Row(row.number, cells, fault)
                continue
            # Merged cells hold their value in the first row alone.
            merged = [i for i in self._labels if cells[i] == ""]
            for i in [*merged, *self._where] if merged else ():
                if cells[i] == "":
                    cells[i] = above[i]
            above = cells
            if row.fault is None and (odd := self._unwanted(cells)) is not None:
                if len(passed_over) < 10:
                    passed_over[text_of(odd)] = None
                continue
            found = True
            label = tuple(_label(cells[i]) for i in self._labels)
            if label and not any(label):
                column = quoted(self._table.header[self._labels[0]])
                row = Row(row.number, cells, row.fault or f"has no subgroup in column {column}")
            yield label, row
        if not found:
            raise UserError(
                f"{self._table.name}: no row matches --where; rows have {listed([*passed_over])}"
                if passed_over
                else f"{self._table.name} has a header but no rows below it"
            )

    def _unwanted(self, cells: list[Cell]) -> Cell | None:
        for i, values in self._where.items():
            if not any(_same(cells[i], value) for value in values):
                return cells[i]
        return None

    def _summary_word(self, cells: list[Cell]) -> str | None:
        first = next((i for i, cell in enumerate(cells) if cell != ""), 0)
        for i in (first, *self._labels):
            cell = cells[i]
            if isinstance(cell, str) and i not in self._names and _SUMMARY.fullmatch(cell):
                return cell
        return None


def _same(cell: Cell, value: str) -> bool:
    return key_of(_label(cell)) == key_of(_label(value))


def _label(cell: Cell) -> str:
    """Exporters write the label 12 as 12.0 once its column has a gap."""
    text = text_of(cell)
    return text[:-2] if text.endswith((".0", ",0")) and text[:-2].isdecimal() else text


def checked_order(table: Table, runs: Iterator[Run], outer: list[int]) -> Iterator[Run]:
    """The same runs, refusing a label that comes back unless it plainly starts a new subgroup.

    Wafer 1 of the next cassette does: it has several rows, and one of the `outer` columns keeps
    one value through each run and has another whenever a label returns. Interleaved and stray
    rows have no such column. Labels are kept on disk, so that memory does not grow with them.
    """
    marks: dict[int, Cell] = dict.fromkeys(outer[:32], "")
    with closing(sqlite3.connect("")) as seen:
        seen.execute("PRAGMA cache_size = -512")
        seen.execute("CREATE TABLE run (label PRIMARY KEY, row, size, marks) WITHOUT ROWID")
        for run in runs:
            first = run.rows[0]
            if run.label and first.fault is None:
                marks = {
                    i: mark if first.cells[i] == "" else first.cells[i]
                    for i, mark in marks.items()
                    if all(row.cells[i] in ("", first.cells[i]) for row in run.rows)
                }
                key = ascii(run.label)
                earlier = seen.execute("SELECT * FROM run WHERE label = ?", (key,)).fetchone()
                if earlier:
                    _, row, size, before = earlier
                    old = marshal.loads(before)
                    marks = {i: mark for i, mark in marks.items() if mark != old[i]}
                    if not marks or min(size, len(run.rows)) == 1:
                        raise _repeated_label_error(table, run, row)
                entry = (key, first.number, len(run.rows), marshal.dumps(marks))
                seen.execute("REPLACE INTO run VALUES (?, ?, ?, ?)", entry)
            yield run


def _repeated_label_error(table: Table, run: Run, earlier: int) -> UserError:
    return UserError(
        f"{table.name}, row {run.rows[0].number}: subgroup {quoted('/'.join(run.label))} of row "
        f"{earlier} comes back after others. If these rows are one subgroup, sort the file by it; "
        "if the labels start again, name the column that tells them apart too, as in "
        "--subgroup cassette,wafer"
    )
