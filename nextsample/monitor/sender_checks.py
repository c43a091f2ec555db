"""How far to trust a sender's clock and its sequence numbers."""

from typing import NamedTuple

from nextsample.monitor.readings import Reading

_YEAR_2001 = 978307200.0
_MOST_TOPICS = 200


class Plausible(NamedTuple):
    """The times that a sample can really have. Clocks that lost power restart in 1970 or 2000."""

    earliest: float
    latest: float

    @classmethod
    def live(cls, now: float, tolerance: float) -> "Plausible":
        return cls(_YEAR_2001, now + tolerance)


def settle_repeated_hour(reading: Reading, heard: float | None, now: float, whole: bool) -> float:
    """Which of the two autumn instants a wall time means.

    A live reading lies close to one of them. Otherwise time runs on from the reading before;
    readings of one subgroup may share a time, whole samples do not.
    """
    first, second = reading.time, reading.repeated_time
    assert first is not None and second is not None
    for candidate in (first, second):
        if abs(now - candidate) < 60:
            return candidate
    if heard is None or first > heard or (first == heard and not whole):
        return first
    return second if heard <= second else first


def missing_before(topics: dict[str, list[int]], topic: str, seq: int) -> int:
    """`topics` holds the highest and the latest `seq`. A counter that starts over is no gap."""
    highest, latest = topics.pop(topic, None) or (seq, seq)
    restarted = seq <= 1 or seq == latest + 1
    topics[topic] = [seq if seq > highest or restarted else highest, seq]
    if len(topics) > _MOST_TOPICS:
        del topics[next(iter(topics))]
    return max(0, seq - highest - 1)
