"""Durations as users write them (`90s`, `1.5h`, `1h30m`). The code holds them as seconds."""

import re
from datetime import timedelta
from typing import Annotated

from pydantic import BeforeValidator, PlainSerializer

from nextsample.errors import UserError, quoted

_UNITS = {"w": 604800.0, "d": 86400.0, "h": 3600.0, "m": 60.0, "min": 60.0, "s": 1.0, "ms": 0.001}
_PART = r"(\d+(?:\.\d*)?|\.\d+)\s*(ms|min|[smhdw])\s*"
_SHORTEST, _LONGEST = 0.001, 36500 * 86400.0


def parse_duration(value: object) -> float:
    """Seconds. A bare number is refused, since `6` could be minutes as well as seconds."""
    if isinstance(value, timedelta):
        seconds = value.total_seconds()
    elif isinstance(value, str) and len(value) < 60 and re.fullmatch(rf"\s*(?:{_PART})+", value):
        seconds = sum(float(amount) * _UNITS[unit] for amount, unit in re.findall(_PART, value))
    else:
        raise UserError(
            f"{quoted(value)} is not a duration: write a number with a unit, such as 90s, 6m, "
            "1.5h or 30d"
        )
    if not _SHORTEST <= seconds <= _LONGEST:
        raise UserError(f"{quoted(value)} is out of range: a duration lies between 1ms and 36500d")
    return round(seconds, 6)


def format_duration(seconds: float) -> str:
    """The text that `parse_duration` reads back as the same number of seconds."""
    for unit in "dhm":
        if seconds and seconds % _UNITS[unit] == 0:
            return f"{seconds / _UNITS[unit]:.0f}{unit}"
    return f"{seconds:.6f}".rstrip("0").rstrip(".") + "s"


def describe_duration(seconds: float) -> str:
    """A rounded duration for a sentence: `45 s`, `12 min`, `3.5 h`, `15.4 days`."""
    if seconds > _LONGEST:
        return "over a century"
    for least, size, unit in ((259200, 86400, "days"), (3600, 3600, "h"), (60, 60, "min")):
        if seconds >= least:
            return f"{float(f'{seconds / size:.3g}'):,g} {unit}"
    return f"{seconds:.3g} s"


def in_hours_too(seconds: float) -> str:
    """Days under a year stand beside their hours, since sampling is planned in hours."""
    days = describe_duration(seconds)
    hours = f"{seconds / 3600:,.0f}" if seconds >= 360_000 else f"{seconds / 3600:.3g}"
    return f"{hours} h ({days})" if 259200 <= seconds < 365 * 86400 else days


Duration = Annotated[float, BeforeValidator(parse_duration), PlainSerializer(format_duration)]
