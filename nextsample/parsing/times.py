"""From a device's spelling of a time to an instant."""

import re
from datetime import datetime, tzinfo

from nextsample.adapters.payloads.conversion import is_decimal
from nextsample.errors import Reason, Rejected, quoted


def read_time(given: object, zone: tzinfo, pattern: str | None) -> tuple[float, float | None]:
    """Epoch seconds, and the later instant too where the wall time occurs twice."""
    if isinstance(given, str):
        text = given.strip()
        if pattern is not None or not is_decimal(text):
            return _from_text(text, zone, pattern)
        given = float(text)
    if isinstance(given, bool) or not isinstance(given, int | float) or given != given:
        raise _unreadable(given)
    # From 1973 to 5138 the four units do not overlap.
    for limit, per_second in ((1e11, 1), (1e14, 10**3), (1e17, 10**6)):
        if given < limit:
            return given / per_second, None
    return given / 10**9, None


def _from_text(text: str, zone: tzinfo, pattern: str | None) -> tuple[float, float | None]:
    try:
        if pattern is not None:
            when = datetime.strptime(text, pattern)
        elif len(text) > len("2026-01-01"):
            when = datetime.fromisoformat(text.upper().replace(" UTC", "Z"))
        else:
            raise _unreadable(text)
    except (ValueError, re.error):
        raise _unreadable(text) from None
    if when.tzinfo is not None:
        return when.timestamp(), None
    first = when.replace(tzinfo=zone).timestamp()
    second = when.replace(tzinfo=zone, fold=1).timestamp()
    return first, second if second > first else None


def _unreadable(given: object) -> Rejected:
    return Rejected(
        Reason.MALFORMED,
        f"the time {quoted(given)} is neither an epoch number nor an ISO 8601 date and time: "
        "describe it with time_format in the source",
    )
