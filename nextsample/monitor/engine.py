"""The engine: (message | command | time) -> changes.

It does no I/O and reads no clock. Each chart's state is plain data under the chart's name, and no
chart looks at another, so any partition of the charts gives the same events.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from nextsample.config.plant import Plant
from nextsample.durations import describe_duration
from nextsample.monitor import commands, timers
from nextsample.monitor.charting import Charting
from nextsample.monitor.events import PLANT, Changes, Payload, notice
from nextsample.monitor.readings import Delivery, Seen
from nextsample.monitor.senders import Plausible
from nextsample.monitor.station import Station

_ROSTER = "$charts"


class Engine:
    def __init__(self, plant: Plant, records: Mapping[str, Any], seen: Seen, now: float) -> None:
        """Start from saved records; those of removed charts stay, in case they return."""
        self.plant = plant
        self.changes = Changes()
        self._seen = seen
        self.stations = {
            name: Station(spec, records, now, self.changes) for name, spec in plant.charts.items()
        }
        roster = records.get(_ROSTER, [])
        self.roster_changed = roster != list(self.stations)
        for name in roster:
            if name not in self.stations:
                self.changes.removed.append(name)
                self.changes.events.append(notice(name, "removed", now, "the chart was removed"))

    def receive(
        self, deliveries: Iterable[Delivery], now: float, plausible: Plausible | None = None
    ) -> None:
        plausible = plausible or Plausible.live(now, self.plant.clock_tolerance)
        charting = Charting(now, plausible, self._seen, self.changes)
        for delivery in deliveries:
            charting.deliver(self.stations[delivery.chart], delivery)

    def command(self, chart: str, body: Any, payload: bytes, now: float) -> None:
        commands.obey(self.stations[chart], body, payload, self.plant.causes, now, self.changes)

    def tick(self, now: float) -> None:
        for station in [station for station in self.stations.values() if station.wake <= now]:
            timers.expire(station, now, self.changes)

    def clock_stepped(self, step: float, now: float) -> None:
        way = "forward" if step > 0 else "back"
        self.note("clock_step", now, f"the clock jumped {way} by {describe_duration(abs(step))}")
        for station in self.stations.values():
            timers.follow_clock(station, step, now, self.changes)

    def note(self, event: str, now: float, detail: str) -> None:
        """Journal and publish something that concerns the whole plant."""
        self.changes.events.append(notice(PLANT, event, now, detail))

    def take(self) -> Changes:
        changes, self.changes = self.changes, Changes()
        return changes

    def records(self, changes: Changes) -> Iterator[tuple[str, Payload | list[str] | None]]:
        """What must be saved with these changes. Serialise each at once: it is not a copy."""
        if self.roster_changed:
            self.roster_changed = False
            yield _ROSTER, list(self.stations)
        for name in changes.saved:
            yield from self.stations[name].save()
