"""The errors that users, not programmers, cause."""

import re
import reprlib
from enum import StrEnum

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_SHORT = reprlib.Repr()
"""A value may be huge, and be quoted for each of a message's readings."""
_SHORT.maxstring = _SHORT.maxother = _SHORT.maxlong = 2000
_SHORT.maxlevel, _SHORT.maxlist, _SHORT.maxtuple = 3, 12, 12


class UserError(ValueError):
    """A mistake in a file, flag or setting. The message names the place and the cure."""


class Reason(StrEnum):
    """Why input was rejected. The codes label a metric, so there are few."""

    MALFORMED = "malformed"
    TOO_LARGE = "too_large"
    NOT_A_NUMBER = "not_a_number"
    WRONG_SIZE = "wrong_size"
    MISSING_VARIABLE = "missing_variable"
    OUT_OF_RANGE = "out_of_range"
    IMPLAUSIBLE = "implausible"
    BAD_QUALITY = "bad_quality"
    UNKNOWN_PRODUCT = "unknown_product"
    INCOMPLETE = "incomplete"
    PAUSED = "paused"
    BAD_COMMAND = "bad_command"
    UNKNOWN_MACHINE = "unknown_machine"
    INTERNAL_ERROR = "internal_error"


class Rejected(UserError):
    """Input that cannot be charted. Whatever raises it has changed no state."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(reason, detail)
        self.reason = reason
        self.detail = detail

    def __str__(self) -> str:
        return self.detail


class Refused(UserError):
    """A well-formed command that does not fit the chart's state."""


def quoted(value: object, most: int = 60) -> str:
    """A user's value as it may stand in a message: short, and with control characters escaped."""
    text = _SHORT.repr(value[:most] if isinstance(value, str) else value)
    return text if len(text) <= most else text[: most - 1] + "…"


def one_line(text: str) -> str:
    """Users' text can neither forge a line nor steer the terminal."""
    return _CONTROLS.sub(lambda match: repr(match[0])[1:-1], text)
