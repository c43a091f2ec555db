"""A chart's alarm latch.

    normal --signal--> active --acknowledge--> acknowledged
       ^                  |                         |
       +------clear-------+-----------clear---------+

Further signals repeat the alarm and leave its state as it is.
"""

from dataclasses import dataclass, field
from typing import Any

from nextsample.monitor.events import Payload, rfc3339


@dataclass
class Alarm:
    """A standing alarm. It is stored state, so its fields are plain data."""

    id: str
    raised: float
    state: str = "active"
    events: int = 0
    announced: bool = False
    """False while a shelf has kept every event of this alarm off the broker."""
    seq: int = 0
    summary: str = ""
    diagnosis: dict[str, Any] = field(default_factory=dict)
    products: list[str] = field(default_factory=list)
    """Those that have signalled, whose charts restart when the alarm is cleared."""
    acknowledged_by: str | None = None

    @classmethod
    def raised_at(cls, chart: str, seq: int, time: float) -> "Alarm":
        # The time keeps ids apart when a store is replaced and seq starts over.
        stamp = rfc3339(int(time)).replace("-", "").replace(":", "")
        return cls(f"{chart}-{stamp}-{seq}", time)

    def event(self, chart: str, event: str, time: float, **fields: Any) -> Payload:
        self.events += 1
        return {
            "id": f"{self.id}.{self.events}",
            "alarm_id": self.id,
            "chart": chart,
            "event": event,
            "seq": self.seq,
            "time": rfc3339(time),
            "summary": self.summary,
            "diagnosis": self.diagnosis,
            **fields,
        }
