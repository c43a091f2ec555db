"""How far to trust a sender: its clock, its counter of messages, its topic and its trigger."""

from typing import Any, NamedTuple

from nextsample.monitor.chart_state import ChartState
from nextsample.monitor.events import Changes
from nextsample.monitor.readings import Delivery, Reading
from nextsample.parsing.durations import describe_duration

_YEAR_2001 = 978307200.0
_MOST_TOPICS = 200
_CLOCK_OFF, _STEADY_WITHIN, _STEADY_FOR = 300, 10, 3
"""Seconds, seconds and readings."""


class Plausible(NamedTuple):
    """The times that a sample can really have. Clocks that lost power restart in 1970 or 2000."""

    earliest: float
    latest: float
    arrival: float

    @classmethod
    def live(cls, now: float, tolerance: float) -> "Plausible":
        return cls(_YEAR_2001, now + tolerance, now)


def remember(by_topic: dict[str, Any], topic: str, value: Any) -> None:
    """Of a wildcard's topics, only the latest are kept."""
    by_topic.pop(topic, None)
    by_topic[topic] = value
    if len(by_topic) > _MOST_TOPICS:
        del by_topic[next(iter(by_topic))]


def believed_time(
    chart: ChartState, reading: Reading, now: float, plausible: Plausible
) -> float | None:
    time = reading.time
    if time is not None and reading.repeated_time is not None:
        time = _settle_repeated_hour(time, reading.repeated_time, chart, now)
    if time is None or plausible.earliest <= time <= plausible.latest:
        return time
    reading.flags += ("clock",)
    return None


def _settle_repeated_hour(first: float, second: float, chart: ChartState, now: float) -> float:
    """Which of the two autumn instants a wall time means.

    A live reading lies close to one of them. Otherwise time runs on from the reading before;
    readings of one subgroup may share a time, whole samples do not.
    """
    for candidate in (first, second):
        if abs(now - candidate) < 60:
            return candidate
    heard = chart.heard
    if heard is None or first > heard or (first == heard and not chart.spec.takes_whole_samples):
        return first
    return second if heard <= second else first


def follow_clock(
    chart: ChartState, reading: Reading, time: float, plausible: Plausible, changes: Changes
) -> None:
    """Report a time from the future at once, and times that lag steadily.

    The lag of a backlog shrinks as it is charted. So a lag is steady if it holds for a minute, or
    for a few readings where it is that of a time zone.
    """
    now, offset = plausible.arrival, time - plausible.arrival
    if not _CLOCK_OFF < abs(offset) < float("inf"):
        chart.clock_offset = None
        return
    known, since, count = chart.clock_offset or (offset, now, 0)
    if abs(offset - known) > _STEADY_WITHIN:
        known, since, count = offset, now, 0
    chart.clock_offset = [known, since, count + 1]
    is_zone = abs(offset) < 15 * 3600 and abs((offset + 900) % 1800 - 900) <= 6 * _STEADY_WITHIN
    if offset > 0:
        reading.flags += ("ahead",)
    elif count + 1 < _STEADY_FOR or not (is_zone or now - since >= 60):
        return
    if chart.may_report("clock", now):
        way = "ahead, so the schedule counts from their arrival" if offset > 0 else "behind"
        cure = "it may send local time as UTC or epoch" if is_zone else "set it"
        detail = f"the sender's times are {describe_duration(abs(offset))} {way}. Check its clock"
        chart.report("clock", now, f"{detail}: {cure}", changes, offset=round(offset))


def follow_seq(
    chart: ChartState, delivery: Delivery, is_repeat: bool, now: float, changes: Changes
) -> None:
    """Report the messages that are missing. A counter that starts over is no gap."""
    topic, seq = delivery.topic, delivery.seq or 0
    highest, latest = chart.sequences.get(topic) or (seq, seq)
    if is_repeat and seq <= highest and topic in chart.sequences:
        return
    restarted = seq <= 1 or seq == latest + 1
    remember(chart.sequences, topic, [seq if seq > highest or restarted else highest, seq])
    if (missing := seq - highest - 1) > 0:
        detail = f"{missing} missing before seq {seq}: lost by sender or broker"
        chart.report("gap", now, detail, changes, topic=topic, missing=missing)


def follow_topic(
    chart: ChartState, delivery: Delivery, product: str, now: float, changes: Changes
) -> None:
    """Report a wildcard that brings the readings of several senders onto one chart."""
    key = f"{delivery.settings.topic} {product}"
    before = chart.topics.get(key, delivery.topic)
    remember(chart.topics, key, delivery.topic)
    if before != delivery.topic and chart.may_report("mixed_sources", now):
        pairs = zip(before.split("/"), delivery.topic.split("/"), strict=False)
        level = next((i for i, (one, other) in enumerate(pairs) if one != other), -1)
        detail = (
            f"readings from {before} and {delivery.topic} are charted as one process. For a chart "
            f"of each, set per: topic({level})"
        )
        chart.report("mixed_sources", now, detail, changes, topics=[before, delivery.topic])


def has_fired(chart: ChartState, delivery: Delivery) -> bool:
    """Whether the trigger has changed to something other than 0 or false."""
    (value,), key = delivery.trigger or [None], f"{delivery.topic} {delivery.source}"
    if value is None:
        return False
    before = chart.triggers.get(key)
    remember(chart.triggers, key, value)
    return bool(value) and value != before and not delivery.retained
