"""The columns that describe a reading: its time, id, quality and sample size."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, tzinfo
from typing import Any

from nextsample.daemon.proposal.columns import Column
from nextsample.parsing.durations import describe_duration
from nextsample.parsing.times import EPOCH_RANGE, parse_stamp

Addition = tuple[dict[str, Any], tuple[str, ...]]
"""Keys for a source, and notes on them."""

_TIME = re.compile(r"time|date|stamp|epoch|^(t|ts|at|when)$")
_ID = re.compile(r"^(|sample|msg|message|part|event|measurement|uu|gu)id$|^serial(no|number)?$")
_LABEL = re.compile(r"^(seq|sequence|lot|batch|order|unit|units|version|product|machine|device)$")
_QUALITY = ("q", "qc", "quality", "valid", "statuscode")
_SIZE = ("n", "inspected", "checked", "parts", "total", "size")
_GOOD, _BAD = {"true", "good", "ok", "1", "192"}, {"false", "bad", "uncertain"}
_FORMATS = (None, "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p")
_CLOCK_OFF = 300


def is_description(column: Column) -> bool:
    is_named = column.word in _QUALITY or _ID.search(column.word) or _LABEL.search(column.word)
    return bool(is_named or any(_times(column, UTC)))


def _times(column: Column, zone: tzinfo) -> Iterator[tuple[float, str | None]]:
    """Its first time under each format that reads all. A number must be named as a time too."""
    if _TIME.search(column.word) or not str(column.values[0]).replace(".", "").isdecimal():
        for pattern in _FORMATS:
            with suppress(ValueError, OverflowError):
                times = [parse_stamp(value, zone, pattern)[0] for value in column.values]
                if all(EPOCH_RANGE[0] < time < EPOCH_RANGE[1] for time in times):
                    yield times[0], pattern


def times(beside: Sequence[Column], zone: tzinfo, arrival: float) -> Iterator[Addition]:
    """One that stands still would make duplicates of equal readings."""
    moving = [column for column in beside if column.varies or len(column.values) == 1]
    found = [(t - arrival, c, pattern) for c in moving for t, pattern in _times(c, zone)]
    for offset, column, pattern in sorted(found, key=lambda each: abs(each[0]) // _CLOCK_OFF):
        off = f"{describe_duration(abs(round(offset)))} {'ahead' if offset > 0 else 'behind'}"
        note = f"its time is {off}: if it is live, check the sender's clock or set timezone"
        keys = {"time": column.path} | ({"time_format": pattern} if pattern else {})
        yield keys, (note,) * (abs(offset) > _CLOCK_OFF)


def ids(beside: Sequence[Column]) -> Iterator[Addition]:
    """Only one that was seen to change: a constant one names the device."""
    for column in beside:
        if _ID.search(column.word) and column.varies:
            yield {"id": column.path}, ()


def sizes(beside: Sequence[Column]) -> Iterator[Addition]:
    for column in beside:
        if column.word in _SIZE:
            yield {"n": column.path}, ()


def quality(beside: Sequence[Column]) -> Addition:
    """`ok` and `status` are left alone: they may judge the part, and bad parts must be charted."""
    column = next((column for column in beside if column.word in _QUALITY), None)
    if column is None:
        return {}, ()
    codes = Counter(str(value).lower() for value in column.values)
    if codes.keys() & (_GOOD | _BAD):
        return {"good": column.path}, ()
    usual = max(column.values, key=lambda value: codes[str(value).lower()])
    note = f"takes the usual quality, {usual}, for good: check that"
    return {"good": column.path, "good_codes": [usual]}, (note,)
