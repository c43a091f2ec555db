"""A column of times. `03/04/2026` is settled by the other cells."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo

from nextsample.adapters.tables.options import Cell, text_of
from nextsample.errors import UserError, quoted
from nextsample.parsing import times
from nextsample.parsing.numbers import with_either_mark
from nextsample.parsing.times import HOW_TO_SPELL, ORDERS, possible_dates, split_time

_EXCEL_EPOCH = datetime(1899, 12, 30)


def _excel_days(days: float) -> timedelta:
    # A serial saved with five decimals is only good to half a second.
    exact = len(repr(days).partition(".")[2]) > 8
    return timedelta(seconds=round(days * 86400, 3 if exact else 0))


class TimeColumn:
    """Sees every time of a file, settles the order of day and month, then reads them in turn."""

    def __init__(self, zone: tzinfo, order: str | None) -> None:
        self._zone = zone
        self._given = order
        self._order = order or "dmy"
        self._against: dict[str, tuple[int, str]] = {}
        self._doubtful: dict[tuple[str, str], tuple[int, str]] = {}
        self._years: dict[str, set[int]] = {order: set() for order in ORDERS}
        self._days: dict[str, set[int]] = {order: set() for order in ORDERS}
        self._seen = ""
        self._last: float | None = None
        self._step = 0.0

    def see(self, row: int, cells: Sequence[Cell]) -> None:
        text, _ = split_time(text_of(_date_first(cells)[0]))
        if text == self._seen or not (found := possible_dates(text)):
            return
        self._seen = text
        for order in ORDERS:
            if order not in found:
                self._against.setdefault(order, (row, text))
                continue
            self._years[order].add(found[order].year)
            self._days[order].add(found[order].day)
            for other in found:
                if found[other] != found[order]:
                    self._doubtful.setdefault((order, other), (row, text))

    def settle(self, name: str, column: str) -> None:
        if self._given:
            return
        orders = [order for order in ORDERS if order not in self._against]
        if not orders:
            (first, one), (second, other) = sorted(self._against.values())[::2]
            raise UserError(
                f"{name}, column {quoted(column)}: {quoted(one)} in row {first} and "
                f"{quoted(other)} in row {second} put day and month in different orders: "
                "mend one, or give --date-order dmy or mdy"
            )
        if "ymd" in orders:
            # With two-digit years: the field that changes more often is the day.
            orders = [o for o in orders if len(self._years[o]) <= len(self._days[o])] or orders
        doubts = [place for pair, place in self._doubtful.items() if set(pair) <= set(orders)]
        if doubts and not times.is_day_first(min(doubts)[1], orders):
            row, text = min(doubts)
            choices = " or ".join(
                f"--date-order {order} ({possible_dates(text)[order]:%d %B %Y})" for order in orders
            )
            raise UserError(
                f"{name}, row {row}, column {quoted(column)}: the date {quoted(text)} is "
                f"ambiguous, and no other row settles it: give {choices}"
            )
        self._order = orders[0]

    def read(self, cells: Sequence[Cell]) -> float:
        """The next sample's time. Raises ValueError with the rest of a sentence about the cell."""
        try:
            moment = self._instant(self._when(_date_first(cells)))
        except ValueError as error:
            shown = " ".join(map(text_of, cells)).strip()
            raise ValueError(
                f"holds {quoted(shown)}, which is no usable time: {error}" if shown else "is empty"
            ) from None
        if self._last is not None and moment != self._last:
            self._step = moment - self._last
        self._last = moment
        return moment

    def _when(self, cells: Sequence[Cell]) -> datetime:
        text, clock = split_time(text_of(cells[0]))
        if month := re.fullmatch(r"(\d{4})[-/](\d\d?)|(\d\d?)[-/](\d{4})", text):
            when = datetime(int(month[1] or month[4]), int(month[2] or month[3]), 1)
        elif found := possible_dates(text):
            if self._order not in found:
                raise ValueError(f"it does not fit --date-order {self._order}")
            when = times.at_time(found[self._order], None)
        elif (number := with_either_mark(cells[0])) is not None:
            when = _from_number(number)
        else:
            alone = clock and not text
            raise ValueError("name its date too, as in --time date,time" if alone else HOW_TO_SPELL)
        if len(cells) == 2:
            when = when.replace(hour=0, minute=0, second=0, microsecond=0)
            fraction = with_either_mark(cells[1])
            if fraction is not None and 0 <= fraction < 1:
                return when + _excel_days(fraction)
            if (clock := split_time(_with_colons(text_of(cells[1])))[1]) is None:
                raise ValueError(HOW_TO_SPELL)
        return times.at_time(when.date(), clock) if clock else when

    def _instant(self, when: datetime) -> float:
        early, late = times.instants(when, self._zone)
        if late < early:
            raise ValueError(f"clocks in {self._zone} skipped that hour; check --timezone")
        if early == late or self._last is None:
            return early
        if self._step < 0 and self._last >= early:
            return late if late < self._last else early
        # The same wall time twice is an hour apart only where samples come that seldom.
        repeated = early == self._last and self._step >= (late - early) / 2
        return late if early < self._last or repeated else early


def _with_colons(clock: str) -> str:
    return re.sub(r"^(\d\d?)\.(\d\d)\.(\d\d)$", r"\1:\2:\3", clock)


def _date_first(cells: Sequence[Cell]) -> Sequence[Cell]:
    return cells[::-1] if len(cells) == 2 and not split_time(text_of(cells[0]))[0] else cells


def _from_number(number: float) -> datetime:
    if 20_000 <= number < 80_000:
        return _EXCEL_EPOCH + _excel_days(number)
    if times.EPOCH_RANGE[0] <= (seconds := times.epoch_seconds(number)) < times.EPOCH_RANGE[1]:
        return datetime.fromtimestamp(seconds, UTC)
    raise ValueError("a number must be an Excel date or epoch s, ms, µs or ns")
