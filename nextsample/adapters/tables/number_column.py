"""A column of numbers. `1,234` is settled by the other cells."""

import math
from collections import Counter

from nextsample.adapters.tables.header import split_unit
from nextsample.adapters.tables.options import Cell, Table
from nextsample.adapters.tables.verdicts import is_defective, is_verdict
from nextsample.errors import UserError, quoted
from nextsample.parsing.numbers import OTHER_MARK, parse_number

_VERDICT = "verdict"


class NumberColumn:
    """Sees every cell of a column, settles its decimal mark, then reads its cells."""

    def __init__(self, heading: str, decimal: str | None, defective: str | None) -> None:
        self._heading, self._given, self._defective = heading, decimal, defective
        self._kinds: Counter[str] = Counter()
        """Of its cells: plain numbers as '', those with a unit by that, and verdicts."""
        self._kind = ""
        self._fractions: set[str] = set()
        """The marks that a fraction proves, and not only the other's marking thousands."""
        self._mark = decimal or "."
        self.proven: set[str] = set()
        self._doubtful: dict[str, tuple[int, str]] = {}
        self._short_integers = False
        self._least, self._most = math.inf, 0.0

    def see(self, row: int, cell: Cell) -> None:
        if cell == "":
            return
        cell, unit = split_unit(cell)
        point, comma = parse_number(cell, "."), parse_number(cell, ",")
        if point is not None or comma is not None:
            self._kinds[unit] += 1
        elif is_verdict(cell):
            self._kinds[_VERDICT] += 1
        if point is not None and comma is not None and point != comma:
            self._doubtful.setdefault("." if abs(point) < abs(comma) else ",", (row, str(cell)))
            return
        value = comma if point is None else point
        if value is None:
            return
        if point != comma:
            self.proven.add(mark := "," if point is None else ".")
            if mark in str(cell):
                self._fractions.add(mark)
        elif 0 < abs(value) < 1000:
            self._short_integers = True
        self._least, self._most = min(self._least, abs(value)), max(self._most, abs(value))

    def settle(self, table: Table, place: int, elsewhere: set[str], whole: bool) -> None:
        """`elsewhere` holds the marks that other columns prove; `whole` expects no fractions."""
        self._kind = max(self._kinds, key=self._kinds.__getitem__, default="")
        if self._given or not self._doubtful:
            return
        mark = self._evident(elsewhere, table.delimiter, whole)
        if mark is None:
            row, cell = max(self._doubtful.values())
            raise UserError(
                f"{table.name}, row {row}, column {quoted(table.header[place])}: {quoted(cell)} is "
                f"{parse_number(cell):g} with a decimal point and {parse_number(cell, ','):g} "
                "with a decimal comma, and the rest of the column does not tell which: "
                "give --decimal . or --decimal ,"
            )
        self._mark = mark

    def _evident(self, elsewhere: set[str], delimiter: str | None, whole: bool) -> str | None:
        if self.proven:
            marks = self._fractions or self.proven
            return next(iter(marks)) if len(marks) == 1 else None
        if len(self._doubtful) > 1:
            return None
        (written,) = self._doubtful
        # 987 beside 1,234 looks like thousands, as does a sample size of 1,200.
        grouped = self._short_integers or whole
        if elsewhere == {written}:
            return written
        if elsewhere == {OTHER_MARK[written]}:
            return OTHER_MARK[written] if grouped else None
        if written == "." and delimiter == ",":
            return "."
        if grouped or elsewhere:
            return None
        # Semicolons separate cells where, and because, the comma is the decimal mark.
        return written if written == "." or delimiter == ";" else None

    def read(self, cell: Cell) -> float:
        """Raises ValueError with the rest of a sentence about the cell."""
        if cell != "" and (self._defective or (self._kind == _VERDICT and is_verdict(cell))):
            return float(is_defective(cell, self._heading, self._defective))
        if self._kind and (parts := split_unit(cell))[1] == self._kind:
            cell = parts[0]
        value, other = parse_number(cell, self._mark), OTHER_MARK[self._mark]
        if value is None:
            if cell == "":
                raise ValueError("is empty")
            value = parse_number(cell, other)
            if value is None or (self._fractions == {self._mark} and self._mark in str(cell)):
                raise ValueError(f"holds {quoted(cell)}, which is not a number")
            if self._given:
                raise ValueError(f"holds {quoted(cell)}, no number with --decimal {self._given}")
        elif (
            not self._given and other in self._doubtful and isinstance(cell, str) and other in cell
        ):
            # 74,030 among 74.01 and 73.99 is a slip of the finger, not seventy-four thousand.
            small = parse_number(cell, other)
            if small and self._least / 2 <= abs(small) <= self._most * 2 < abs(value) / 10:
                raise ValueError(
                    f"holds {quoted(cell)}, which may be {small:g} or {value:g}: "
                    "mend it, or give --decimal"
                )
        return value
