"""Dates and times as people spell them. `03/04/2026` is settled by the rest of its column."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache

from nextsample.adapters.tables.number_column import either
from nextsample.adapters.tables.options import Cell, text_of
from nextsample.errors import UserError, quoted

ORDERS = ("dmy", "mdy", "ymd")
_MONTH_NAMES = (
    "january januar jänner janvier enero",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +|\(\w\)|\w요일")
_CLOCK = re.compile(
    r"(?:(?P<before>오전|오후|am|pm) ?)?(?<![\d:])(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d(?:[.,]\d+)?))? ?(?P<after>[ap]\.? ?m\.?)? ?(?:uhr)?"
    r"(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
    r"(?P<year> \d{4})?$"
)
_COMPACT = re.compile(
    r"((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[t _]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)?(z|[+-]\d{4})?)?"
)
_DATE = re.compile(r"(\w+)[-/., ]+(\w+)[-/., ]+(\w+)[., ]*")
_EXCEL_EPOCH = datetime(1899, 12, 30)
_SPELL = "write it like 2026-03-04 14:30"


@lru_cache(maxsize=256)
def _dates(text: str) -> dict[str, date]:
    """The day that a text means under each order. One that needs no order fits them all."""
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th|[년월일年月日])", " ", _WEEKDAY.sub("", text)).strip()
    if match := _COMPACT.fullmatch(text) or re.fullmatch(r"(\d\d?)([a-z]{3})(\d{2,4})", text):
        text = "-".join(match.groups()[:3])
    if not (match := _DATE.fullmatch(text)):
        return {}
    found = {}
    for order in ORDERS:
        year, month, day = (match[order.index(letter) + 1] for letter in "ymd")
        try:
            if len(year) in (2, 4) and len(day) <= 2 and (year + day).isdigit():
                century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
                found[order] = date(century + int(year), _month(month), int(day))
        except ValueError:
            continue
    found = {order: day for order, day in found.items() if 1900 < day.year < 3000}
    named = not "".join(match.groups()).isdigit()
    # 14-Mar-26 is Excel's own spelling, with the day first; so is the first of ORDERS.
    if found and (named or len(match[1]) == 4):
        return dict.fromkeys(ORDERS, next(iter(found.values())))
    return found


def _month(word: str) -> int:
    if word.isdigit() and len(word) <= 2:
        return int(word)
    (number,) = {
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    }
    return number


def _split(cell: Cell) -> tuple[str, re.Match[str] | None]:
    """A cell's date, and its time of day."""
    text = " ".join(text_of(cell)[:100].lower().split())
    if (match := _COMPACT.fullmatch(text)) and match[4]:
        text = f"{text[:8]} {match[4]}:{match[5]}:{match[6] or '00'}{match[7] or ''}"
    if not (clock := _CLOCK.search(text)):
        return text, None
    day = re.sub(r"(?<=\d)t$| at $", "", text[: clock.start()]).rstrip(" ,_-")
    return day + (clock["year"] or ""), clock


def is_time(cell: Cell) -> bool:
    day, clock = _split(cell)
    return bool(_dates(day)) if day else clock is not None


def _since_midnight(clock: re.Match[str]) -> timedelta:
    hour, minute = int(clock["hour"]), int(clock["minute"])
    second = float((clock["second"] or "0").replace(",", "."))
    if half := clock["before"] or clock["after"]:
        afternoon = half[0] == "p" or half == "오후"
        if hour > 12 and not afternoon:
            raise ValueError(_SPELL)
        hour += 12 if afternoon and hour < 12 else -12 if hour == 12 and not afternoon else 0
    if minute > 59 or second >= 61 or (hour, minute, second) > (24, 0, 0):
        raise ValueError(_SPELL)
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _offset(clock: re.Match[str] | None) -> tzinfo | None:
    if clock is None or not clock["sign"]:
        return UTC if clock and clock["utc"] else None
    offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
    if offset > timedelta(hours=14):
        raise ValueError(_SPELL)
    return timezone(-offset if clock["sign"] == "-" else offset)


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
        text, _ = _split(_date_first(cells)[0])
        if text == self._seen or not (found := _dates(text)):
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
        # No locale writes the month first with dots.
        if doubts and not (orders == ["dmy", "mdy"] and "." in min(doubts)[1]):
            row, text = min(doubts)
            choices = " or ".join(
                f"--date-order {order} ({_dates(text)[order]:%d %B %Y})" for order in orders
            )
            raise UserError(
                f"{name}, row {row}, column {quoted(column)}: the date {quoted(text)} is "
                f"ambiguous, and no other row settles it: give {choices}"
            )
        self._order = orders[0]

    def read(self, cells: Sequence[Cell]) -> float:
        """The next sample's time. Raises ValueError with the rest of a sentence about the cell."""
        try:
            when = self._when(_date_first(cells))
            moment = when.timestamp() if when.tzinfo else self._local(when)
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
        text, clock = _split(cells[0])
        if found := _dates(text):
            if self._order not in found:
                raise ValueError(f"it does not fit --date-order {self._order}")
            when = datetime.combine(found[self._order], datetime.min.time())
        elif (number := either(cells[0])) is not None:
            when = _from_number(number)
        else:
            alone = clock and not text
            raise ValueError("name its date too, as in --time date,time" if alone else _SPELL)
        if len(cells) == 2:
            when = when.replace(hour=0, minute=0, second=0, microsecond=0)
            fraction = either(cells[1])
            if fraction is not None and 0 <= fraction < 1:
                return when + _excel_days(fraction)
            if (clock := _split(cells[1])[1]) is None:
                raise ValueError(_SPELL)
        if clock:
            when = (when + _since_midnight(clock)).replace(tzinfo=_offset(clock))
        return when

    def _local(self, when: datetime) -> float:
        early = when.replace(tzinfo=self._zone).timestamp()
        late = when.replace(tzinfo=self._zone, fold=1).timestamp()
        if late < early:
            raise ValueError(f"clocks in {self._zone} skipped that hour; check --timezone")
        if early == late or self._last is None:
            return early
        if self._step < 0 and self._last >= early:
            return late if late < self._last else early
        # The same wall time twice is an hour apart only where samples come that seldom.
        repeated = early == self._last and self._step >= (late - early) / 2
        return late if early < self._last or repeated else early


def _date_first(cells: Sequence[Cell]) -> Sequence[Cell]:
    return cells[::-1] if len(cells) == 2 and not _split(cells[0])[0] else cells


def _from_number(number: float) -> datetime:
    if 20_000 <= number < 80_000:
        return _EXCEL_EPOCH + _excel_days(number)
    for per_second in (1, 10**3, 10**6, 10**9):
        if 3e8 <= number / per_second < 5e9:
            return datetime.fromtimestamp(number / per_second, UTC)
    raise ValueError("a number must be an Excel date or epoch s, ms, µs or ns")
