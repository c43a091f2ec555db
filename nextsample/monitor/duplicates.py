"""Whether a reading has been taken before.

The store keeps identities, which are 64-bit hashes, each with a note.

- Without an id, the identity is that of the time and the content, and the note is 0.
- With an id, the note holds a checksum of the readings and their time. A known id with other
  readings, or over an hour away, has been reused. Such a reading is remembered under two further
  identities: by its readings, and by its readings and exact time.
- Store format 1 kept no notes. A known id with the note 0 is a duplicate, whatever its readings.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from hashlib import blake2b
from typing import Any
from zlib import crc32

import orjson

from nextsample.monitor.readings import Delivery, Reading

Notes = dict[int, int]

_SAME_WITHIN = 3600
_TIME = 2**32


def _hash(*parts: Any) -> int:
    text = orjson.dumps(parts, option=orjson.OPT_SORT_KEYS)
    return int.from_bytes(blake2b(text, digest_size=8).digest(), signed=True)


def _identity(
    delivery: Delivery, reading: Reading, time: float | None, seq: int | None = None
) -> int:
    """Stores hold these, so what goes into the hash must not change."""
    content = (time, reading.measurement, reading.product, reading.context, seq)
    parts = content if reading.id is None else (str(reading.id),)
    more = (delivery.source, reading.repeat) if delivery.source or reading.repeat else ()
    return _hash(delivery.chart, delivery.topic, reading.position, parts, *more)


def _timed_identities(delivery: Delivery, reading: Reading, time: float) -> list[int]:
    """The second is how store format 1 knew it, which counted the message's `seq` as content."""
    known = reading.identity if time == reading.time else None
    own = [known or _identity(delivery, reading, time)]
    return own if delivery.seq is None else [*own, _identity(delivery, reading, time, delivery.seq)]


def _note(reading: Reading, time: float | None) -> int:
    text = orjson.dumps((reading.measurement, reading.product), option=orjson.OPT_SORT_KEYS)
    return (crc32(text) >> 1 or 1) * _TIME + (int(time) if time and 0 < time < _TIME else 0)


def _is_same(known: int | None, note: int) -> bool:
    if known is None or known // _TIME != note // _TIME:
        return False
    return not (known % _TIME and note % _TIME) or abs(known - note) <= _SAME_WITHIN


def first_identities(deliveries: Sequence[Delivery]) -> list[int]:
    """What to look up before charting, whichever time that settles on for a reading."""
    found = []
    for delivery in deliveries:
        equal: Counter[int] | None = Counter() if len(delivery.readings) > 1 else None
        for reading in delivery.readings:
            if reading.problem or (reading.id is None and reading.time is None):
                continue
            try:
                key = reading.identity = _identity(delivery, reading, reading.time)
                if reading.id is not None:
                    found.append(key)
                    continue
                if equal is not None:
                    reading.repeat, equal[key] = equal[key], equal[key] + 1
                    reading.identity = None if reading.repeat else key
                for time in {reading.time, reading.repeated_time} - {None}:
                    found += _timed_identities(delivery, reading, time or 0.0)
            except TypeError:  # not JSON: charting meets that again, and reports it
                continue
    return found


def further_identities(deliveries: Sequence[Delivery], known: Mapping[int, int]) -> Iterator[int]:
    """What to look up as well, for the ids that have turned out to be known."""
    for reading in (reading for delivery in deliveries for reading in delivery.readings):
        if reading.id is not None and reading.identity in known:
            notes = [_note(reading, time) for time in (None, reading.time, reading.repeated_time)]
            yield _hash(reading.identity, notes[0] // _TIME)
            yield from (_hash(reading.identity, note) for note in notes)


def judge(
    delivery: Delivery, reading: Reading, time: float | None, seen: Mapping[int, int]
) -> Notes | None:
    """None for a duplicate. Else what to remember once it is taken: two notes for a reused id."""
    if reading.id is None:
        keys = [] if time is None else _timed_identities(delivery, reading, time)
        return None if any(key in seen for key in keys) else dict.fromkeys(keys[:1], 0)
    key, note = reading.identity or _identity(delivery, reading, time), _note(reading, time)
    if key not in seen:
        return {key: note}
    alike, exact = _hash(key, note // _TIME), _hash(key, note)
    if (
        not seen[key]
        or exact in seen
        or _is_same(seen[key], note)
        or _is_same(seen.get(alike), note)
    ):
        return None
    return {alike: note, exact: note}
