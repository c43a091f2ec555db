"""The engine: (message | command | time) -> changes.

It does no I/O and reads no clock. Each chart's state is plain data under the chart's name, and no
chart looks at another, so any partition of the charts gives the same events.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from types import MappingProxyType
from typing import Any

from nextsample.config.plant import Plant
from nextsample.errors import Rejected
from nextsample.monitor import commands, timers
from nextsample.monitor.chart_state import ChartState
from nextsample.monitor.events import PLANT, Changes, Event, Payload, notice
from nextsample.monitor.processing import Processor
from nextsample.monitor.readings import Delivery
from nextsample.monitor.sender_checks import Plausible
from nextsample.monitor.status import ChartView
from nextsample.parsing.durations import describe_duration

_CHART_NAMES = "$charts"


class Engine:
    def __init__(
        self, plant: Plant, records: Mapping[str, Any], seen: set[int], now: float
    ) -> None:
        """Start from saved records; those of removed charts stay, in case they return.

        The caller puts into `seen` those of a delivery's identities that were taken before.
        """
        self.plant = plant
        self.changes = Changes()
        self._seen = seen
        self.charts = {
            name: ChartState(spec, records, now, self.changes)
            for name, spec in plant.charts.items()
        }
        self.views = MappingProxyType({name: ChartView(c) for name, c in self.charts.items()})
        self._kinds = {name: chart.product.design.kind for name, chart in self.charts.items()}
        self._changed: dict[str, None] = {}
        self._soonest = -math.inf
        names = records.get(_CHART_NAMES, [])
        self._names_changed = names != list(self.charts)
        for name in names:
            if name not in self.charts:
                self.changes.events.append(notice(name, "removed", now, "the chart was removed"))

    def receive(
        self,
        deliveries: Sequence[Delivery],
        now: float,
        plausible: Plausible | None = None,
        on_internal_error: Callable[[Exception, str], Rejected] | None = None,
    ) -> None:
        """`on_internal_error` turns an unforeseen error on a topic into a rejection, or raises it.

        Charts of one kind are stepped in a row, which is faster. The events keep their order.
        """
        plausible = plausible or Plausible.live(now, self.plant.clock_tolerance)
        changes = self.changes
        processor, earlier = Processor(now, plausible, self._seen, changes), changes.events
        told: list[list[Event]] = [[] for _ in deliveries]
        kinds = [self._kinds[delivery.chart] for delivery in deliveries]
        for i in sorted(range(len(deliveries)), key=kinds.__getitem__):
            delivery, changes.events = deliveries[i], told[i]
            chart = self.charts[delivery.chart]
            try:
                processor.deliver(chart, delivery)
            except Exception as error:
                if on_internal_error is None:
                    raise
                rejection = on_internal_error(error, delivery.topic)
                chart.reject(rejection, delivery.payload, now, changes, topic=delivery.topic)
        earlier += chain.from_iterable(told)
        changes.events = earlier

    def command(self, name: str, body: Any, payload: bytes, now: float) -> Payload:
        """Returns the reply. `body` is the parsed payload, or the `Rejected` from parsing it."""
        if chart := self.charts.get(name):
            reply = commands.apply_once(chart, body, payload, self.plant.causes, now, self.changes)
        else:
            reply = commands.reply(name, body, False, "there is no chart of this name", now, {})
        if len(name) <= 100 and name.isprintable():
            self.changes.events.append(reply)
        return reply.payload

    def tick(self, now: float) -> None:
        """Looks only at the charts that have changed, until some other's timer may have run out."""
        names: Iterable[str] = self._changed | self.changes.saved
        if now >= self._soonest:
            names, self._soonest = self.charts, math.inf
        self._changed = {}
        for name in names:
            chart = self.charts[name]
            if chart.next_timer <= now:
                timers.expire(chart, now, self.changes)
            self._soonest = min(self._soonest, chart.next_timer)

    def clock_stepped(self, step: float, now: float) -> None:
        way = "forward" if step > 0 else "back"
        self.note("clock_step", now, f"the clock jumped {way} by {describe_duration(abs(step))}")
        for chart in self.charts.values():
            timers.follow_clock(chart, step, now, self.changes)

    def note(self, event: str, now: float, detail: str, published: bool = True) -> None:
        """Journal something that concerns the whole plant."""
        self.changes.events.append(notice(PLANT, event, now, detail))
        self.changes.events[-1].published = published

    def take(self) -> Changes:
        changes, self.changes = self.changes, Changes()
        self._changed |= changes.saved
        return changes

    def records(self, changes: Changes) -> Iterator[tuple[str, Payload | list[str] | None]]:
        """What must be saved with these changes. Serialise each at once: it is not a copy."""
        if self._names_changed:
            self._names_changed = False
            yield _CHART_NAMES, list(self.charts)
        for name in changes.saved:
            yield from self.charts[name].save()
