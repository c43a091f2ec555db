"""From the metrics in a message to one chart's readings.

A part is marked by the trigger or, without one, by the chart's own metrics. Whatever else the
reading needs is what each metric read at that time: in this message, or held from an earlier one.
"""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple
from zlib import crc32

from nextsample.adapters.payloads.conversion import Converter
from nextsample.adapters.sparkplug.held_values import HeldValues, Outcome, size
from nextsample.adapters.sparkplug.metrics import Metric
from nextsample.adapters.sparkplug.protobuf import MOST_VALUES
from nextsample.config.fields import SINGLE_VARIABLE
from nextsample.config.sources import Source
from nextsample.errors import Reason, Rejected
from nextsample.monitor.readings import Reading

_GOOD_CODES = ("192",)
_NO_PART: tuple[object, ...] = (0, "", "0", "false", "False", "FALSE", [])
_TIME, _ORDER = attrgetter("time"), attrgetter("time", "place")


class Update(NamedTuple):
    time: float
    place: int
    """In its message."""
    metric: Metric
    outcome: Outcome


Updates = Mapping[str, list[Update]]
"""By metric, in order of time."""


class Selection:
    def __init__(self, chart: str, source: Source, gathers: bool) -> None:
        assert source.sparkplug is not None
        self.chart, self.source = chart, source
        self.spec = spec = source.sparkplug
        self.device = spec.device or ""
        self.names = {name for name in (*spec.metric.values(), spec.trigger, spec.product) if name}
        self._convert = Converter(source)
        self._good_codes = source.good_codes or _GOOD_CODES
        # Variables that the engine pairs up as they come must not be filled in here as well.
        filled = spec.metric.values() if spec.trigger or not gathers else ()
        self._looked_up = {name for name in (*filled, spec.product) if name}

    def readings(self, updates: Updates, held: HeldValues, past: bool) -> Iterator[Reading]:
        parts = self._fired(updates, held, past) if self.spec.trigger else self._rows(updates)
        items = 0
        for _, group in groupby(parts, lambda part: part[-1].time):
            together = list(group)
            for index, part in enumerate(together):
                last = part[-1]
                outcomes = {update.metric.name: update.outcome for update in part}
                for name in self._looked_up - outcomes.keys():
                    sent = _sent_by(updates.get(name, []), last, index, len(together))
                    if outcome := sent or next(held.before(name, last.time, past), None):
                        outcomes[name] = outcome
                items += sum(map(size, outcomes.values()))
                if items > 2 * MOST_VALUES:
                    detail = "the rest of the message makes too many readings: send fewer at a time"
                    yield Reading({}, problem=Rejected(Reason.TOO_LARGE, detail))
                    return
                yield self._reading(part[0], outcomes, index)

    def _fired(self, updates: Updates, held: HeldValues, past: bool) -> Iterator[list[Update]]:
        """The trigger, each time that it takes a new, good value other than 0 or false."""
        name = self.spec.trigger or ""
        if name not in updates:
            return
        earlier = held.before(name, updates[name][0].time if past else float("inf"), past)
        previous = next((outcome["value"] for outcome in earlier if self._is_good(outcome)), None)
        for update in updates[name]:
            if "reason" in update.outcome:
                yield [update]
            elif self._is_good(update.outcome):
                value = update.outcome["value"]
                if value != previous and value not in _NO_PART:
                    yield [update]
                previous = value

    def _rows(self, updates: Updates) -> Iterator[list[Update]]:
        """Variables sent together make one row, which ends when one of them comes again."""
        moments: dict[tuple[float, int], list[Update]] = defaultdict(list)
        for name in dict.fromkeys(self.spec.metric.values()):
            repeats: Counter[float] = Counter()
            for update in updates.get(name, ()):
                moments[update.time, repeats[update.time]].append(update)
                repeats[update.time] += 1
        row: dict[str, Update] = {}
        for key in sorted(moments):
            moment = {update.metric.name: update for update in moments[key]}
            if row.keys() & moment.keys():
                yield list(row.values())
                row = {}
            row |= moment
        if row:
            yield list(row.values())

    def _reading(self, first: Update, outcomes: Mapping[str, Outcome], index: int) -> Reading:
        spec, flags = self.spec, ("historical",) if first.metric.historical else ()
        reading = Reading({}, first.metric.time or None, position=index, flags=flags)
        try:
            if spec.trigger:  # equal parts within one tick of the node's clock differ by count
                reading.position = crc32(
                    repr((self._value(spec.trigger, outcomes), index)).encode()
                )
            if spec.product and spec.product in outcomes:
                reading.product = str(self._value(spec.product, outcomes))[:200]
            values = {
                variable: self._convert.values(self._value(name, outcomes), variable)
                for variable, name in spec.metric.items()
                if name in outcomes
            }
            if not values:
                names = ", ".join(spec.metric.values())
                detail = f"no value of {names} is known for this time: have the node send it too"
                raise Rejected(Reason.MISSING_VARIABLE, detail)
            reading.measurement = {"values": values.get(SINGLE_VARIABLE, values)}
        except Rejected as error:
            reading.problem = error
        return reading

    def _is_good(self, outcome: Outcome) -> bool:
        value = outcome.get("value")
        return value is not None and value == value and not self._bad_quality(outcome)

    def _bad_quality(self, outcome: Outcome) -> bool:
        return "quality" in outcome and outcome["quality"] not in self._good_codes

    def _value(self, name: str, outcomes: Mapping[str, Outcome]) -> Any:
        outcome = outcomes[name]
        if "reason" in outcome:
            raise Rejected(Reason(outcome["reason"]), outcome["detail"])
        if outcome["value"] is None:
            raise Rejected(Reason.NOT_A_NUMBER, f"{name} is null")
        if self._bad_quality(outcome):
            good = " or ".join(self._good_codes)
            detail = f"{name} has quality {outcome['quality']}, and good_codes is {good}"
            raise Rejected(Reason.BAD_QUALITY, detail)
        return outcome["value"]


def _sent_by(column: list[Update], part: Update, index: int, parts: int) -> Outcome | None:
    """A metric's value in this message, for the `index`-th of `parts` that share a time.

    As many values as parts at that time pair off, however they are listed. Otherwise the order of
    the list decides.
    """
    first = bisect_left(column, part.time, key=_TIME)
    if bisect_right(column, part.time, key=_TIME) - first == parts:
        return column[first + index].outcome
    end = bisect_right(column, (part.time, part.place), key=_ORDER)
    return column[end - 1].outcome if end else None
