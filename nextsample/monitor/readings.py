"""What the engine consumes: readings, already taken out of whatever message carried them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from hashlib import blake2b
from typing import Any, NamedTuple

import orjson

from nextsample.errors import Rejected


@dataclass(slots=True)
class Reading:
    measurement: dict[str, Any]
    time: float | None = None
    repeated_time: float | None = None
    """The later of two instants, where a wall time without an offset occurs twice in autumn."""
    id: str | int | None = None
    product: str | None = None
    context: Any = None
    position: int = 0
    """Tells apart the readings of one message that share its time or id."""
    flags: tuple[str, ...] = ()
    problem: Rejected | None = None
    likely_identity: int | None = None
    """Its identity if its time is believed, where that has been worked out."""


class Report(NamedTuple):
    """Something that the transport itself tells of a source, such as its death."""

    event: str
    detail: str
    missing: int = 0


@dataclass(slots=True)
class Delivery:
    """What one message holds for one chart. No readings: the message is not meant for it."""

    chart: str
    topic: str
    payload: bytes
    readings: list[Reading]
    seq: int | None = None
    reports: tuple[Report, ...] = ()


def identity(delivery: Delivery, reading: Reading, time: float | None) -> int | None:
    """64 bits that are equal for duplicates. None where only the value could be compared."""
    if reading.likely_identity is not None and time == reading.time:
        return reading.likely_identity
    parts: tuple[Any, ...]
    if reading.id is not None:
        parts = (str(reading.id),)
    elif time is not None:
        parts = (time, reading.measurement, reading.product, reading.context, delivery.seq)
    else:
        return None
    text = orjson.dumps(
        (delivery.chart, delivery.topic, reading.position, parts), option=orjson.OPT_SORT_KEYS
    )
    return int.from_bytes(blake2b(text, digest_size=8).digest(), signed=True)


def possible_identities(deliveries: Iterable[Delivery]) -> Iterator[int]:
    """All that charting may ask about, whichever time it settles on for a reading."""
    for delivery in deliveries:
        for reading in delivery.readings:
            try:
                key = None if reading.problem else identity(delivery, reading, reading.time)
            except TypeError:  # not JSON: charting meets that again, and reports it
                continue
            if key is not None:
                reading.likely_identity = key
                yield key
                if reading.repeated_time is not None:
                    yield identity(delivery, reading, reading.repeated_time) or key
