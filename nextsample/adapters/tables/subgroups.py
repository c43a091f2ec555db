"""Which rows make a sample: `--where`, subgroup labels, and labels that come back."""

import marshal
import re
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import chain, pairwise
from typing import NamedTuple

from nextsample.adapters.tables.header import find_column, key_of, listed
from nextsample.adapters.tables.options import (
    MAX_SUBGROUP_ROWS,
    Cell,
    Row,
    Table,
    TableOptions,
    text_of,
)
from nextsample.errors import UserError, quoted

_SUMMARY = re.compile(
    r"(?:grand |sub)?(?:totals?|sum|mean|average|avg|median|min(?:imum)?|max(?:imum)?|range|count"
    r"|std?\.? ?dev\.?|standard deviation|sigma|x-?bar|[cp][pm]k?|nominal|target|tolerance"
    r"|(?:upper|lower|[-+]) ?(?:spec\w*\.? ?)?(?:limit|tol\w*\.?|spec)|[lu][sc]l|tol\.? ?[-+]"
    r"|summe|gesamt|mittelwert|nennma(?:ß|ss)|sollwert|[ou][st]g"
    r"|합계|총계|소계|평균|상한|하한) ?:?",
    re.I,
)
_PEOPLE = re.compile(
    r"operator|inspector|name|user|by|who|worker|prüfer|bediener|werker|작업자", re.I
)


Labelled = Iterator[tuple[tuple[str, ...], Row]]


class Run(NamedTuple):
    label: tuple[str, ...]
    rows: list[Row]


class Grouping:
    def __init__(
        self, table: Table, labels: list[int], options: TableOptions, names: set[int]
    ) -> None:
        """`labels` are the subgroup's columns; `names` those where any word is a fair name."""
        self._table = table
        self._labels, self._by_row = labels, options.by_row
        self.is_wanted: Callable[[list[Cell]], bool] | None = None
        """Of a row's cells, after `--where`."""
        self.arranged: Callable[[Labelled], Labelled] = iter
        self._where: dict[int, list[str]] = {}
        for column, value in options.where:
            self._where.setdefault(find_column(table, column, "--where"), []).append(value)
        self._names = names | self._where.keys()

    def runs(self) -> Iterator[Run]:
        run: Run | None = None
        for label, row in self.arranged(self._kept()):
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
        return (
            label == run.label if label and not self._by_row else run.rows[0].number == row.number
        )

    def _kept(self) -> Labelled:
        above: list[Cell] = [""] * len(self._table.header)
        passed_over: dict[str, None] = {}
        found = False
        before: list[Cell] = []
        for row, following in pairwise(chain(self._table.rows(), [Row(0, [])])):
            cells = row.cells
            word, before = self._summary_word(cells, before, following.cells), cells
            if word:
                fault = f"is a summary or a limit ({quoted(word)}), not a measurement"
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
            if row.fault is None and self.is_wanted and not self.is_wanted(cells):
                continue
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

    def _summary_word(self, cells: list[Cell], *neighbours: list[Cell]) -> str | None:
        """A word that stands in a run of rows is a name, and so is an operator called Max."""
        first = next((i for i, cell in enumerate(cells) if cell != ""), 0)
        for i in (first, *self._labels):
            cell = cells[i]
            if isinstance(cell, str) and i not in self._names and _SUMMARY.fullmatch(cell):
                is_person = cell in ("Max", "Min") and _PEOPLE.search(self._table.header[i])
                if not (is_person or any(other[i : i + 1] == [cell] for other in neighbours)):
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
