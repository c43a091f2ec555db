"""A column of numbers. `1,234` is settled by the other cells."""

import math

from nextsample.adapters.tables.options import Cell, Table
from nextsample.errors import UserError, quoted
from nextsample.parsing.numbers import OTHER_MARK, parse_number


class NumberColumn:
    """Sees every cell of a column, settles its decimal mark, then reads its cells."""

    def __init__(self, decimal: str | None) -> None:
        self._given = decimal
        self._mark = decimal or "."
        self.proven: set[str] = set()
        self._doubtful: dict[str, tuple[int, str]] = {}
        self._short_integers = False
        self._least, self._most = math.inf, 0.0

    def see(self, row: int, cell: Cell) -> None:
        if self._given or cell == "":
            return
        point, comma = parse_number(cell, "."), parse_number(cell, ",")
        if point is not None and comma is not None and point != comma:
            self._doubtful.setdefault("." if abs(point) < abs(comma) else ",", (row, str(cell)))
            return
        value = comma if point is None else point
        if value is None:
            return
        if point != comma:
            self.proven.add("," if point is None else ".")
        elif 0 < abs(value) < 1000:
            self._short_integers = True
        self._least, self._most = min(self._least, abs(value)), max(self._most, abs(value))

    def settle(self, table: Table, place: int, elsewhere: set[str], whole: bool) -> None:
        """`elsewhere` holds the marks that other columns prove; `whole` expects no fractions."""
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
            return next(iter(self.proven)) if len(self.proven) == 1 else None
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
        value, other = parse_number(cell, self._mark), OTHER_MARK[self._mark]
        if value is None:
            if cell == "":
                raise ValueError("is empty")
            value = parse_number(cell, other)
            if value is None:
                raise ValueError(f"holds {quoted(cell)}, which is not a number")
            if self._given:
                raise ValueError(f"holds {quoted(cell)}, no number with --decimal {self._given}")
        elif other in self._doubtful and isinstance(cell, str) and other in cell:
            # 74,030 among 74.01 and 73.99 is a slip of the finger, not seventy-four thousand.
            small = parse_number(cell, other)
            if small and self._least / 2 <= abs(small) <= self._most * 2 < abs(value) / 10:
                raise ValueError(
                    f"holds {quoted(cell)}, which may be {small:g} or {value:g}: "
                    "mend it, or give --decimal"
                )
        return value
