"""A chart's alarm latch.

    normal --signal--> active --acknowledge--> acknowledged
       ^                 | ^                      |   |
       |                 | +-------bad part-------+   |
       +------clear------+------------clear-----------+

Further signals repeat the alarm. A signal is plain data with the keys `SIGNAL_KEYS`, so that the
alarm event which told of it can stand for it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

from nextsample.monitor.events import Payload, rfc3339

SIGNAL_KEYS = ("kind", "seq", "time", "summary", "diagnosis", "product")


@dataclass
class Alarm:
    """A standing alarm. It is stored state, so its fields are plain data."""

    id: str
    raised: float
    state: str = "active"
    events: int = 0
    announced: bool = False
    """False while a shelf has kept every event of this alarm off the broker."""
    products: list[str] = field(default_factory=list)
    """Those that have signalled, whose charts restart when the alarm is cleared."""
    acknowledged_by: str | None = None
    signals: list[Payload] = field(default_factory=list)
    """Oldest first: the first, the latest bad part and the latest, which may be the same."""

    @classmethod
    def raised_at(cls, chart: str, seq: int, time: float, serial: int = 0) -> "Alarm":
        """`serial` tells apart the alarms that a bad part or a correction raises at one point."""
        # The time keeps ids apart when a store is replaced and seq starts over.
        stamp = rfc3339(int(time)).replace("-", "").replace(":", "")
        return cls(f"{chart}-{stamp}-{seq}{f'-{serial}' if serial else ''}", time)

    @classmethod
    def restored(cls, record: dict[str, Any]) -> "Alarm":
        if "signals" in record:
            return cls(**record)
        # Store formats 1 and 2 kept the first signal's time and the latest one's sentence.
        record = dict(record)
        latest = {key: record.pop(key) for key in ("seq", "summary", "diagnosis")}
        seq, time = int(record["id"].rpartition("-")[2]), rfc3339(record["raised"])
        first = {"kind": "control", "seq": seq, "time": time, "diagnosis": {}}
        first["summary"] = f"Point {seq} signalled."
        signals = [first | latest] if seq == latest["seq"] else [first, first | latest]
        signals[-1]["time"] = time if len(signals) == 1 else None
        return cls(**record, signals=signals)

    def keep(self, signals: Sequence[Payload]) -> None:
        signals = sorted(signals, key=itemgetter("seq"))  # a correction may show an earlier one
        bad = next((s for s in reversed(signals) if s["kind"] == "tolerance"), None)
        self.signals = [s for s in signals if s is signals[0] or s is bad or s is signals[-1]]

    @property
    def main(self) -> Payload:
        """The signal that speaks for the alarm: the latest bad part, or else the latest."""
        for signal in reversed(self.signals):
            if signal["kind"] == "tolerance":
                return signal
        return self.signals[-1]

    @property
    def has_bad_part(self) -> bool:
        return bool(self.main["kind"] == "tolerance")

    def event(self, chart: str, event: str, time: float, signal: Payload, **fields: Any) -> Payload:
        self.events += 1
        own = {"id": f"{self.id}.{self.events}", "alarm_id": self.id, "chart": chart}
        return {**own, "event": event, **signal, "time": rfc3339(time), **fields}
