"""The engine: (message | command | time) -> changes.

It does no I/O and reads no clock. Each chart's state is plain data under the chart's name. Only the
charts of one round look at each other, so any partition that keeps those gives the same events.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from nextsample.config.plant import Plant
from nextsample.errors import Rejected
from nextsample.monitor import commands, timers
from nextsample.monitor.charts import Charts, Kept
from nextsample.monitor.duplicates import Notes
from nextsample.monitor.events import PLANT, Changes, Event, Payload, notice
from nextsample.monitor.limits.paces import with_paces
from nextsample.monitor.processing import Processor
from nextsample.monitor.readings import Delivery
from nextsample.monitor.sender_checks import Plausible
from nextsample.monitor.stations.stations import Stations
from nextsample.monitor.status import ChartView
from nextsample.parsing.durations import describe_duration


class Engine:
    def __init__(
        self,
        plant: Plant,
        records: Mapping[str, Any],
        seen: Notes,
        now: float,
        kept: Kept | None = None,
    ) -> None:
        """Start from saved records. The caller puts into `seen` what is known of each delivery."""
        self.plant = plant
        self.changes = Changes()
        self.charts = Charts(with_paces(plant, records), records, now, self.changes, kept or {})
        self._stations = Stations(plant, self.charts, records, now, self.changes)
        self._seen = seen
        self._changed: dict[str, None] = {}
        self._soonest = -math.inf

    @property
    def views(self) -> Mapping[str, ChartView]:
        return self.charts.views

    def receive(
        self,
        deliveries: Sequence[Delivery],
        now: float,
        plausible: Plausible | None = None,
        on_internal_error: Callable[[Exception, str], Rejected] | None = None,
    ) -> None:
        """`on_internal_error` turns an unforeseen error on a topic into a rejection.

        Charts of one kind are stepped in a row, which is faster. The events keep their order.
        """
        plausible = plausible or Plausible.live(now, self.plant.clock_tolerance)
        changes, earlier = self.changes, self.changes.events
        processor = Processor(now, plausible, self._seen, changes, on_internal_error)
        told: list[list[Event]] = [[] for _ in deliveries]
        kinds = [self.charts.kinds[delivery.template or delivery.chart] for delivery in deliveries]
        for i in sorted(range(len(deliveries)), key=kinds.__getitem__):
            delivery, changes.events = deliveries[i], told[i]
            processor.deliver(self.charts.receiver(delivery, now, changes), delivery)
        earlier += chain.from_iterable(told)
        changes.events = earlier

    def command(self, name: str, order: commands.Order, now: float) -> Payload:
        """Returns the reply."""
        if chart := self.charts.get(name):
            reply = commands.apply_once(chart, order, self.plant.causes, now, self.changes)
        else:
            reply = commands.reply(
                name, order.body, False, "there is no chart of this name", now, {}
            )
        if len(name) <= 100 and name.isprintable():
            self.changes.events.append(reply)
        if chart and chart.is_forgotten:
            self.charts.forget(chart, now, self.changes)
        return reply.payload

    def tick(self, now: float, backlog: float = 0) -> None:
        """Looks only at the charts that have changed, until some other's timer may have run out.

        `backlog` is for how many seconds input has been waiting to be charted.
        """
        names: Iterable[str] = self._changed | self.changes.saved
        if now >= self._soonest:
            names, self._soonest = self.charts, math.inf
        self._changed = {}
        for chart in filter(None, map(self.charts.get, names)):
            if chart.next_timer <= now:
                timers.expire(chart, now, self.changes, backlog)
            self._soonest = min(self._soonest, chart.next_timer)

    def clock_stepped(self, step: float, now: float) -> None:
        way = "forward" if step > 0 else "back"
        self.note("clock_step", now, f"the clock jumped {way} by {describe_duration(abs(step))}")
        for chart in self.charts.values():
            timers.follow_clock(chart, step, now, self.changes)
        for each in self._stations.rounds.values():
            each.follow_clock(step, self.changes)

    def note(self, event: str, now: float, detail: str, published: bool = True) -> None:
        """Journal something that concerns the whole plant."""
        self.changes.events.append(notice(PLANT, event, now, detail))
        self.changes.events[-1].published = published

    def take(self) -> Changes:
        self.charts.renew_views(self.changes)
        self._stations.renew(self.views, self.changes)
        changes, self.changes = self.changes, Changes()
        self._changed |= changes.saved
        return changes

    def records(self, changes: Changes) -> Iterator[tuple[str, Any]]:
        """What must be saved with these changes. Serialise each at once: it is not a copy."""
        return chain(self.charts.save(changes), self._stations.save(changes))
