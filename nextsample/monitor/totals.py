"""Running totals, such as a press's counts of parts and rejects, as their differences."""

from dataclasses import dataclass
from typing import Any

from nextsample.charts.samples import Measurement, number, read_count
from nextsample.errors import Reason, Rejected
from nextsample.monitor.readings import Delivery

_LARGE = 1000
_BEYOND_ANY_COUNT = 2**62
"""No chart takes it, and the store still holds it."""


def counter_of(delivery: Delivery) -> str:
    """Totals are compared only with those from the same place in the same topic's messages."""
    source = delivery.settings
    place = source.sparkplug.metric if source.sparkplug else source.value
    return f"{delivery.topic} {[source.items, place, source.n]}"


@dataclass(slots=True)
class Totals:
    """Of one counter. It is stored state, so its fields are plain data."""

    count: int
    size: float | None
    time: float | None
    new_count: int = 0
    new_size: float = 0
    """What has been added since the last sample."""
    step: float = 0
    """The most that one message has added."""

    @classmethod
    def read(cls, measurement: Measurement, time: float | None, needs_size: bool) -> "Totals":
        size = number(measurement["n"], "n") if "n" in measurement else None
        if size is None and needs_size:
            raise Rejected(Reason.MISSING_VARIABLE, "the message lacks the total that n names")
        if size is not None and size < 0:
            raise Rejected(Reason.OUT_OF_RANGE, f"n is {size:g}, and cannot be negative")
        return cls(read_count(measurement), size, time)

    def is_continued_by(self, latest: "Totals") -> bool:
        """If not, a count was taken back or a gateway has sent zeros: `latest` starts anew."""
        if (self.size is None) != (latest.size is None):
            return False
        before, now = (
            (self.count, latest.count) if self.size is None else (self.size, latest.size or 0)
        )
        is_slightly_less = before >= _LARGE and 0.9 * before < now < before
        is_from_zero = now < before or before == 0
        return not (
            is_slightly_less or (is_from_zero and now > max(_LARGE, 20 * self.step) and self.step)
        )

    def is_after(self, other: "Totals") -> bool:
        return self.time is not None and other.time is not None and self.time > other.time

    def advance(self, latest: "Totals") -> bool:
        """Returns whether a total has fallen. It was then reset, and has counted from 0."""
        size, before = latest.size or 0, self.size or 0
        was_reset = size < before or latest.count < self.count
        added = latest.count - (0 if was_reset else self.count)
        self.new_count = min(self.new_count + added, _BEYOND_ANY_COUNT)
        self.new_size += (grown := size - (0 if size < before else before))
        self.step = max(self.step, added if self.size is None else grown)
        self.count, self.size, self.time = latest.count, latest.size, latest.time
        return was_reset

    def take(self) -> dict[str, Any]:
        size = float(f"{self.new_size:.12g}")  # without the noise of subtracting
        sample = {"value": self.new_count} | ({} if self.size is None else {"n": size})
        self.new_count = self.new_size = 0
        return sample

    def save(self) -> list[Any]:
        return [self.count, self.size, self.time, self.new_count, self.new_size, self.step]
