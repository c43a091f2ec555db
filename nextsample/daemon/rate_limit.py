"""A limit on how many rejections and sender faults are published. All are journalled."""

import time
from dataclasses import dataclass

from nextsample.monitor.events import Event


@dataclass(slots=True)
class _Bucket:
    burst: float
    per_second: float
    spent: float = 0.0
    updated: float = 0.0
    refused: int = 0

    def has_room(self, now: float) -> bool:
        self.spent = max(0.0, self.spent - (now - self.updated) * self.per_second)
        self.updated = now
        return self.spent + 1 <= self.burst


class RateLimiter:
    def __init__(self) -> None:
        self._plant = _Bucket(1000, 100)
        self._charts: dict[tuple[str, str], _Bucket] = {}

    def admit(self, event: Event, known_chart: bool) -> bool:
        """An event that follows withheld ones says how many they were."""
        key, now = (event.chart if known_chart else "", event.kind), time.monotonic()
        bucket = self._charts.get(key) or self._charts.setdefault(key, _Bucket(100, 5))
        if not (bucket.has_room(now) and self._plant.has_room(now)):
            bucket.refused += 1
            return False
        bucket.spent += 1
        self._plant.spent += 1
        if bucket.refused:
            event.payload["suppressed"], bucket.refused = bucket.refused, 0
        return True
