"""The hours in which a line runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from typing import Annotated

from pydantic import BeforeValidator, Field

from nextsample.config.fields import ONE_OR_MORE, Section, TimeOfDay
from nextsample.errors import quoted
from nextsample.parsing.times import parse_datetime

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_EVERY_DAY = frozenset(range(7))
_HORIZON = 14 * 86400


def _weekday(name: str) -> int:
    for number, day in enumerate(_DAYS):
        if name.strip().lower() in (day, day[:3]):
            return number
    raise ValueError(f"{quoted(name)} is no weekday: write mon-fri, or [mon, wed]")


def _weekdays(value: object) -> set[int]:
    days: set[int] = set()
    for item in value if isinstance(value, list) else str(value).split(","):
        first, _, last = str(item).partition("-")
        start, end = _weekday(first), _weekday(last or first)
        days.update((start + i) % 7 for i in range((end - start) % 7 + 1))
    return days


def _day(value: object) -> object:
    try:
        return parse_datetime(value).date() if isinstance(value, str) else value
    except ValueError as error:
        raise ValueError(f"{quoted(value)} is no clear date: {error}") from None


class Shift(Section):
    """A shift belongs to the day it starts on. It ends on the next where `to` is not later."""

    days: Annotated[frozenset[int], BeforeValidator(_weekdays), Field(min_length=1)] = _EVERY_DAY
    start: TimeOfDay = Field(alias="from")
    end: TimeOfDay = Field(alias="to")


class Calendar(Section):
    shifts: Annotated[tuple[Shift, ...], ONE_OR_MORE, Field(min_length=1)]
    holidays: frozenset[Annotated[date, BeforeValidator(_day)]] = frozenset()


@dataclass
class WorkingHours:
    """A calendar in a time zone. Shifts that touch or overlap make one period."""

    _calendar: Calendar
    _zone: tzinfo

    def __post_init__(self) -> None:
        self._shifts = sorted(self._calendar.shifts, key=lambda shift: shift.start)
        self._known = (0.0, 0.0)

    def period(self, moment: float) -> tuple[float, float]:
        """The first working moment from `moment` on, and when the line next stands after it."""
        if self._known[0] <= moment < self._known[1]:
            return moment, self._known[1]
        spans = (span for span in self._spans(moment) if span[1] > moment)
        opens, closes = next(spans)
        for start, end in spans:
            if start > closes:
                self._known = (opens, closes)
                break
            closes = max(closes, end)
            if closes > max(opens, moment) + _HORIZON:
                self._known = (opens, closes - _HORIZON / 2)
                break
        return max(opens, moment), closes

    def _spans(self, moment: float) -> Iterator[tuple[float, float]]:
        day = datetime.fromtimestamp(moment, self._zone).date() - timedelta(days=1)
        while True:
            midnight = datetime.combine(day, time(0), self._zone)
            for shift in () if day in self._calendar.holidays else self._shifts:
                if day.weekday() in shift.days:
                    end = shift.end + (86400 if shift.end <= shift.start else 0)
                    yield (
                        (midnight + timedelta(seconds=shift.start)).timestamp(),
                        (midnight + timedelta(seconds=end)).timestamp(),
                    )
            day += timedelta(days=1)
