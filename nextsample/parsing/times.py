"""Dates, times and time zones as people and devices spell them."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from nextsample.errors import quoted
from nextsample.parsing.numbers import parse_number

ORDERS = ("dmy", "mdy", "ymd")
EPOCH_RANGE = (3e8, 5e9)
"""From 1979 to 2128: the epoch seconds that are taken for nothing else."""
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
_DOTTED_CLOCK = re.compile(r"(?<=\d )(\d\d?)\.([0-5]\d)\.([0-5]\d)$")
_COMPACT = re.compile(
    r"((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[t _]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)?(z|[+-]\d{4})?)?"
)
_DATE = re.compile(r"(\w+)[-/., ]+(\w+)[-/., ]+(\w+)[., ]*")
HOW_TO_SPELL = "write it like 2026-03-04 14:30"


@lru_cache(maxsize=256)
def possible_dates(text: str) -> dict[str, date]:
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


def split_time(text: str) -> tuple[str, re.Match[str] | None]:
    """The date in a text, and its time of day."""
    text = " ".join(text[:100].lower().split())
    if (match := _COMPACT.fullmatch(text)) and match[4]:
        text = f"{text[:8]} {match[4]}:{match[5]}:{match[6] or '00'}{match[7] or ''}"
    text = _DOTTED_CLOCK.sub(r"\1:\2:\3", text) if " " in text else text
    if not (clock := _CLOCK.search(text)):
        return text, None
    day = re.sub(r"(?<=\d)t$| at $", "", text[: clock.start()]).rstrip(" ,_-")
    return day + (clock["year"] or ""), clock


def is_time(text: str) -> bool:
    day, clock = split_time(text)
    return bool(possible_dates(day)) if day else clock is not None


def _since_midnight(clock: re.Match[str]) -> timedelta:
    hour, minute = int(clock["hour"]), int(clock["minute"])
    second = float((clock["second"] or "0").replace(",", "."))
    if half := clock["before"] or clock["after"]:
        afternoon = half[0] == "p" or half == "오후"
        if hour > 12 and not afternoon:
            raise ValueError(HOW_TO_SPELL)
        hour += 12 if afternoon and hour < 12 else -12 if hour == 12 and not afternoon else 0
    if minute > 59 or second >= 61 or (hour, minute, second) > (24, 0, 0):
        raise ValueError(HOW_TO_SPELL)
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _offset(clock: re.Match[str] | None) -> tzinfo | None:
    if clock is None or not clock["sign"]:
        return UTC if clock and clock["utc"] else None
    offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
    if offset > timedelta(hours=14):
        raise ValueError(HOW_TO_SPELL)
    return timezone(-offset if clock["sign"] == "-" else offset)


def at_time(day: date, clock: re.Match[str] | None) -> datetime:
    midnight = datetime.combine(day, time(0))
    return (midnight + _since_midnight(clock)).replace(tzinfo=_offset(clock)) if clock else midnight


def is_day_first(text: str, orders: Collection[str]) -> bool:
    """Whether a date that fits these orders needs no more: no locale puts dots after the month."""
    return set(orders) == {"dmy", "mdy"} and "." in text


def epoch_seconds(number: float) -> float:
    """From s, ms, µs or ns. From 1973 to 5138 the four do not overlap."""
    return number / (
        1 if number < 1e11 else 1e3 if number < 1e14 else 1e6 if number < 1e17 else 1e9
    )


def instants(when: datetime, zone: tzinfo) -> tuple[float, float]:
    """The second is later where the wall time occurs twice, and earlier where it is skipped."""
    when = when.replace(tzinfo=when.tzinfo or zone)
    return when.timestamp(), when.replace(fold=1).timestamp()


def parse_datetime(text: str, needs_clock: bool = False) -> datetime:
    """A time with no column around it to show the order of day and month. Raises `ValueError`."""
    if len(text) > len("2026-01-01") and not text.isdigit():
        with suppress(ValueError):
            return datetime.fromisoformat(text.upper().replace(" UTC", "Z"))
    day, clock = split_time(text)
    found = possible_dates(day)
    if len(set(found.values())) > 1 and not is_day_first(day, found):
        raise ValueError("its day, month and year could be read in another order")
    if not found or (needs_clock and not clock):
        raise ValueError(HOW_TO_SPELL)
    return at_time(next(iter(found.values())), clock)


def parse_stamp(given: object, zone: tzinfo, pattern: str | None) -> tuple[float, float]:
    """The `instants` of a device's time. Raises `ValueError`.

    A small number is a clock that has not been set, and not an Excel date as it is in a table.
    """
    if isinstance(given, str):
        given = given.strip()
        if pattern is not None:
            return instants(datetime.strptime(given, pattern), zone)
        if (number := parse_number(given)) is None:
            return instants(parse_datetime(given, needs_clock=True), zone)
    elif isinstance(given, int | float) and not isinstance(given, bool) and given == given:
        number = given
    else:
        raise ValueError(HOW_TO_SPELL)
    seconds = epoch_seconds(number)
    if not EPOCH_RANGE[0] <= seconds < EPOCH_RANGE[1]:
        with suppress(ValueError):  # such as 20260314143000
            return instants(parse_datetime(str(given), needs_clock=True), zone)
    return seconds, seconds


def parse_time_of_day(given: object) -> float:
    """Seconds since midnight. Raises `ValueError`."""
    day, clock = split_time(str(given))
    with suppress(ValueError):
        if clock and not day and _offset(clock) is None:
            return _since_midnight(clock).total_seconds()
    raise ValueError(f"{quoted(given)} is no time of day: write it as 06:00")


def parse_zone(given: object) -> tzinfo:
    try:
        return UTC if str(given).upper() == "UTC" else ZoneInfo(str(given))
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f"{quoted(given)} is no time zone: use a name such as Europe/Berlin or UTC"
        ) from None
