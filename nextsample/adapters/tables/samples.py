"""From a table to samples, in two passes: the first settles what is ambiguous, the second reads."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

from nextsample.adapters.tables import long_form
from nextsample.adapters.tables.column_detection import (
    Profile,
    are_alike,
    may_name_parts,
    measured_columns,
)
from nextsample.adapters.tables.header import find_column, find_columns, has_column, key_of, listed
from nextsample.adapters.tables.number_column import NumberColumn
from nextsample.adapters.tables.options import (
    MAX_COLUMNS,
    Cell,
    Findings,
    Row,
    Table,
    TableOptions,
    TableSample,
    text_of,
)
from nextsample.adapters.tables.subgroups import Grouping, Run, checked_order
from nextsample.adapters.tables.time_column import TimeColumn
from nextsample.errors import Reason, Rejected, UserError, quoted
from nextsample.parsing.numbers import with_either_mark

# Columns that are not charted are searched for a decimal mark in this many rows only, for speed.
_UNCHARTED_ROWS = 1000
_MOST_PARTS = 200


class SampleReader:
    def __init__(self, table: Table, options: TableOptions, findings: Findings) -> None:
        self._findings = findings
        findings.tolerances, findings.product_column = table.tolerances, options.product
        self._table = table
        self._options = options
        self._time = self._several(options.time, "--time")
        self._size = self._one(options.size, "--size")
        self._product = self._one(options.product, "--product")
        self._variable = self._one(options.variable, "--variable")
        self._id = self._one("id", "id") if table.payloads and has_column(table, "id") else None
        self._labels = self._several(options.subgroup, "--subgroup")
        if len(self._time) > 2:
            raise UserError("--time takes one column, or a date and a time: --time date,time")

        columns = options.columns
        self._variables: dict[str, str] = {}
        if self._variable is not None:
            self._labels = self._labels or self._time
            if not (self._labels or options.by_row):
                raise UserError("--variable needs --subgroup or --time to tell the samples apart")
            in_header = [name for name in columns if has_column(table, name)]
            self._variables = {key_of(name): name for name in columns if name not in in_header}
            columns = tuple(in_header)
        self._measured = find_columns(table, columns, "--columns")
        names = {i for i in (self._variable, self._product) if i is not None}
        self._grouping = Grouping(table, self._labels, options, names)
        self._numbers = [
            NumberColumn(heading, options.decimal, None if i == self._size else options.defective)
            for i, heading in enumerate(table.header)
        ]
        self._missing = {key_of(text) for text in options.missing}
        self._missing_numbers = {
            with_either_mark(text.replace(",", ".")) for text in options.missing
        } - {None}
        self._is_pooled = False
        self._sums_sizes = options.size_of == "row"
        if self._variable is not None:
            self._grouping.is_wanted = long_form.wanted_rows(self._variable, self._variables)
        self._time_column = TimeColumn(options.zone, options.date_order)

    def _one(self, name: str | None, flag: str) -> int | None:
        return None if name is None else find_column(self._table, name, flag)

    def _several(self, names: str | None, flag: str) -> list[int]:
        if names is None:
            return []
        parts = [names] if has_column(self._table, names) else names.split(",")
        return list(find_columns(self._table, parts, flag).values())

    def samples(self) -> Iterator[TableSample]:
        if self._variable is not None and not self._options.by_row:
            self._arrange(self._variable)
        self._first_pass()
        self._is_pooled = len(self._measured) > 1 and (
            self._options.one_variable or are_alike(self._measured)
        )
        samples = map(self._sample, self._grouping.runs())
        return (sample for sample in samples if sample.problem or any(sample.values.values()))

    def _arrange(self, variable: int) -> None:
        """Bring together the rows of a sample that a file has apart."""
        rows = (row for run in self._grouping.runs() for row in run.rows if not row.fault)
        if self._labels == self._time and len(self._variables) != 1:
            for row in rows:
                self._time_column.see(row.number, [row.cells[i] for i in self._time])
            self._time_column.settle(self._table.name, self._table.header[self._time[0]])
            self._grouping.arranged = partial(
                long_form.by_time, variable, lambda row: self._time_of(row, [])
            )
        elif long_form.is_sorted_by_variable(variable, rows):
            self._grouping.arranged = partial(long_form.by_label, variable)

    def _is_missing(self, cell: Cell) -> bool:
        text = text_of(cell)
        return (
            key_of(text) in self._missing
            or with_either_mark(text.replace(",", ".")) in self._missing_numbers
        )

    def _first_pass(self) -> None:
        table = self._table
        filters = [self._one(column, "--where") for column, _ in self._options.where]
        roles = {*self._labels, *self._time, self._size, self._product, self._variable, *filters}
        free = [i for i in range(len(table.header)) if i not in roles]
        profiles = {} if self._measured else {i: Profile() for i in free}
        sizes = [] if self._size is None else [self._size]
        charted = [*(self._measured.values() or free), *sizes]
        examined = list({*free, *charted})

        runs = self._grouping.runs()
        if self._size is not None and not (table.payloads or self._options.size_of):
            runs = self._with_sizes_settled(runs, self._size)
        parts: dict[int, Counter[str]] = {
            i: Counter() for i in free if may_name_parts(table.header[i])
        }
        if self._labels and not self._options.by_row:
            inner = {*self._labels, *self._measured.values(), self._variable, self._size}
            outer = [i for i in range(len(table.header)) if i not in inner]
            runs = checked_order(table, runs, outer)
        present: dict[str, str] = {}
        rows = (row for run in runs for row in run.rows if row.fault is None)
        count = 0
        for count, (number, cells, _) in enumerate(rows, 1):
            for i in examined if count <= _UNCHARTED_ROWS else charted:
                if not (self._missing and self._is_missing(cells[i])):
                    self._numbers[i].see(number, cells[i])
            for i, profile in profiles.items():
                profile.see("" if self._missing and self._is_missing(cells[i]) else cells[i])
            for i, seen in parts.items():
                if len(seen) <= _MOST_PARTS:
                    seen[text_of(cells[i])] += 1
            if self._time:
                self._time_column.see(number, [cells[i] for i in self._time])
            if self._variable is not None and (name := text_of(cells[self._variable])):
                present.setdefault(key_of(name), name)
                if len(present) > MAX_COLUMNS:
                    raise UserError(f"{table.name}: over {MAX_COLUMNS:,} names in --variable")
        if not count:
            if self._variable is not None and self._variables:
                self._grouping.is_wanted, self._grouping.arranged = None, iter
                names = (
                    text_of(r.cells[self._variable])
                    for run in self._grouping.runs()
                    for r in run.rows
                )
                self._match_variables({key_of(name): name for name in names}, needs_all=True)
            first = next(self._grouping.runs()).rows[0]
            raise UserError(f"{table.name}, row {first.number} {first.fault}")

        for i, seen in parts.items():
            # Pieces are numbered 1, 2, 3 or have a serial number each.
            named = [
                name
                for name, rows in seen.items()
                if name and rows > 2 and not (name.isdecimal() and len(name) < 3)
            ]
            if 1 < len(named) <= _MOST_PARTS and len(named) > len(seen) / 2:
                self._findings.parts = table.header[i], named
        if not self._measured:
            self._choose(profiles)
        if self._variable is not None:
            self._match_variables(present, needs_all=not self._options.partial)
        proven = {mark for column in self._numbers for mark in column.proven}
        for i in [*self._measured.values(), *sizes]:
            self._numbers[i].settle(table, i, proven, i in sizes)
        if self._time:
            self._time_column.settle(table.name, table.header[self._time[0]])

    def _with_sizes_settled(self, runs: Iterator[Run], place: int) -> Iterator[Run]:
        """A size in each of a subgroup's rows may be that row's, or the whole lot's."""
        doubtful = None
        for run in runs:
            sizes = [row.cells[place] for row in run.rows]
            if len(sizes) > 1 and all(size != "" for size in sizes) and self._variable is None:
                self._sums_sizes |= len(set(sizes)) > 1
                if with_either_mark(sizes[0]) != len(sizes):
                    doubtful = doubtful or run
            yield run
        if doubtful and not self._sums_sizes:
            first = doubtful.rows[0]
            raise UserError(
                f"{self._table.name}, row {first.number}: each of the subgroup's "
                f"{len(doubtful.rows)} rows has the size {text_of(first.cells[place])}. Give "
                "--size-of row if those add up, or --size-of sample if it is that of the whole "
                "subgroup"
            )

    def _choose(self, profiles: dict[int, Profile]) -> None:
        table = self._table
        places = measured_columns(table, profiles, self._options.one_variable)
        names = [table.header[i] for i in places]
        if self._variable is not None and len(places) > 1 and not are_alike(names):
            raise UserError(
                f"{table.name}: --variable needs one column of values: "
                f"choose among {listed(names)} with --columns"
            )
        for name, i in zip(names, places, strict=True):
            self._measured[name if names.count(name) == 1 else f"{name} #{i + 1}"] = i

    def _match_variables(self, present: dict[str, str], needs_all: bool) -> None:
        for key, name in self._variables.items():
            if key not in present and needs_all:
                raise UserError(
                    f"{self._table.name} has no column or variable {quoted(name)} (--columns): "
                    f"its variables are {listed([*present.values()])}"
                )
        if self._options.one_variable and not self._variables and len(present) > 1:
            raise UserError(
                f"{self._table.name} holds the variables {listed([*present.values()])}: "
                "choose one with --columns"
            )
        self._variables = self._variables or present

    def _sample(self, run: Run) -> TableSample:
        problems = [
            Rejected(Reason.MALFORMED, f"{self._table.name}, row {row.number} {row.fault}")
            for row in run.rows
            if row.fault
        ]
        rows = [row for row in run.rows if not row.fault]
        first = run.rows[0]
        label = "/".join(run.label) or None
        if not rows:
            return TableSample(first.number, label, None, self._no_values(), problem=problems[0])
        if label is None and self._id is not None:
            label = text_of(first.cells[self._id]) or None
        read = self._wide if self._variable is None else self._long
        values = read(rows, problems)
        time = self._time_of(rows[0], problems)
        size = product = None
        if self._size is not None and self._sums_sizes:
            size = sum(self._number(row, self._size, problems) or 0 for row in rows)
        elif self._size is not None and (row := self._shared(rows, self._size, problems)):
            size = self._number(row, self._size, problems)
        if self._product is not None and (row := self._shared(rows, self._product, problems)):
            product = text_of(row.cells[self._product])
        problem = problems[0] if problems else None
        return TableSample(first.number, label, time, values, size, product, problem)

    def _no_values(self) -> dict[str, list[float]]:
        return {name: [] for name in self._variables.values() or self._measured}

    def _wide(self, rows: list[Row], problems: list[Rejected]) -> dict[str, list[float]]:
        columns = self._measured
        if self._options.partial:
            filled = {n: i for n, i in columns.items() if any(r.cells[i] != "" for r in rows)}
            columns = filled or columns
        values: dict[str, list[float]] = {name: [] for name in columns}
        for row in rows:
            for name, value in self._readings(row, columns, problems).items():
                values[name].append(value)
        return values

    def _readings(
        self, row: Row, columns: dict[str, int], problems: list[Rejected]
    ) -> dict[str, float]:
        """A gap shortens a subgroup. Among several variables a missing one takes its row out."""
        if self._missing:
            given = {name: i for name, i in columns.items() if not self._is_missing(row.cells[i])}
            columns = given if self._is_pooled or self._options.partial or given == columns else {}
        if self._is_pooled:
            columns = {name: i for name, i in columns.items() if row.cells[i] != ""} or columns
        numbers = {name: self._number(row, i, problems) for name, i in columns.items()}
        return {name: value for name, value in numbers.items() if value is not None}

    def _long(self, rows: list[Row], problems: list[Rejected]) -> dict[str, list[float]]:
        assert self._variable is not None
        values = self._no_values()
        for row in rows:
            key = key_of(text_of(row.cells[self._variable]))
            if not key:
                problems.append(self._bad(Reason.MISSING_VARIABLE, row, self._variable, "is empty"))
            elif key in self._variables:
                values[self._variables[key]] += self._readings(
                    row, self._measured, problems
                ).values()
        absent = [name for name, readings in values.items() if not readings]
        if self._options.partial and len(absent) < len(values):
            return {name: readings for name, readings in values.items() if readings}
        if absent and self._missing and not problems:
            return self._no_values()
        if absent:
            lacks = f"has no row for {listed(absent)} in this sample"
            problems.append(self._bad(Reason.MISSING_VARIABLE, rows[0], self._variable, lacks))
        return values

    def _number(self, row: Row, place: int, problems: list[Rejected]) -> float | None:
        try:
            return self._numbers[place].read(row.cells[place])
        except ValueError as error:
            if not problems:
                problems.append(self._bad(Reason.NOT_A_NUMBER, row, place, str(error)))
            return None

    def _time_of(self, row: Row, problems: list[Rejected]) -> float | None:
        cells = [row.cells[i] for i in self._time]
        if not cells or (self._table.payloads and cells == [""]):
            return None
        try:
            return self._time_column.read(cells)
        except ValueError as error:
            problems.append(self._bad(Reason.MALFORMED, row, self._time[0], str(error)))
            return None

    def _shared(self, rows: list[Row], place: int, problems: list[Rejected]) -> Row | None:
        """The row that gives what a whole sample has one of: its size or its product."""
        filled = [row for row in rows if row.cells[place] != ""]
        if not filled:
            if not self._table.payloads:
                problems.append(self._bad(Reason.MALFORMED, rows[0], place, "is empty"))
            return None
        for row in filled:
            if row.cells[place] != filled[0].cells[place]:
                differs = f"differs from row {filled[0].number} of the same subgroup"
                problems.append(self._bad(Reason.MALFORMED, row, place, differs))
                break
        return filled[0]

    def _bad(self, reason: Reason, row: Row, place: int, what: str) -> Rejected:
        column = quoted(self._table.header[place])
        return Rejected(reason, f"{self._table.name}, row {row.number}, column {column} {what}")
