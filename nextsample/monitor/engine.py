"""The engine: (message | command | time) -> changes.

It does no I/O and reads no clock. Each chart's state is plain data under the chart's name, and no
chart looks at another, so any partition of the charts gives the same events.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from nextsample.config.plant import Plant
from nextsample.errors import Rejected
from nextsample.monitor import commands, timers
from nextsample.monitor.chart_state import Station
from nextsample.monitor.events import PLANT, Changes, Event, Payload, notice
from nextsample.monitor.processing import Charting
from nextsample.monitor.readings import Delivery, Seen
from nextsample.monitor.sender_checks import Plausible
from nextsample.parsing.durations import describe_duration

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
        self._kinds = {name: station.lane.chart.kind for name, station in self.stations.items()}
        self._stirred: dict[str, None] = {}
        self._soonest = -math.inf
        roster = records.get(_ROSTER, [])
        self.roster_changed = roster != list(self.stations)
        for name in roster:
            if name not in self.stations:
                self.changes.removed.append(name)
                self.changes.events.append(notice(name, "removed", now, "the chart was removed"))

    def receive(
        self,
        deliveries: Sequence[Delivery],
        now: float,
        plausible: Plausible | None = None,
        excuse: Callable[[Exception, str], Rejected] | None = None,
    ) -> None:
        """`excuse` turns an unforeseen error on a topic into a rejection, or raises it.

        Charts of one kind are stepped in a row, which is faster. The events keep their order.
        """
        plausible = plausible or Plausible.live(now, self.plant.clock_tolerance)
        changes = self.changes
        charting, earlier = Charting(now, plausible, self._seen, changes), changes.events
        told: list[list[Event]] = [[] for _ in deliveries]
        kinds = [self._kinds[delivery.chart] for delivery in deliveries]
        for i in sorted(range(len(deliveries)), key=kinds.__getitem__):
            delivery, changes.events = deliveries[i], told[i]
            station = self.stations[delivery.chart]
            try:
                charting.deliver(station, delivery)
            except Exception as error:
                if excuse is None:
                    raise
                rejection = excuse(error, delivery.topic)
                station.reject(rejection, delivery.payload, now, changes, topic=delivery.topic)
        earlier += chain.from_iterable(told)
        changes.events = earlier

    def command(self, chart: str, body: Any, payload: bytes, now: float) -> None:
        commands.obey(self.stations[chart], body, payload, self.plant.causes, now, self.changes)

    def tick(self, now: float) -> None:
        """Looks only at the charts that have changed, until some other's timer may have run out."""
        names: Iterable[str] = self._stirred | self.changes.saved
        if now >= self._soonest:
            names, self._soonest = self.stations, math.inf
        self._stirred = {}
        for name in names:
            station = self.stations[name]
            if station.wake <= now:
                timers.expire(station, now, self.changes)
            self._soonest = min(self._soonest, station.wake)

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
        self._stirred |= changes.saved
        return changes

    def records(self, changes: Changes) -> Iterator[tuple[str, Payload | list[str] | None]]:
        """What must be saved with these changes. Serialise each at once: it is not a copy."""
        if self.roster_changed:
            self.roster_changed = False
            yield _ROSTER, list(self.stations)
        for name in changes.saved:
            yield from self.stations[name].save()
