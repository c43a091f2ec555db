"""The output that hands alarms to the plant file's receivers.

It has one position in the journal, and at once moves what a receiver needs into that one's notes.
So a receiver that is away, or has left the plant file, holds back neither the others nor retention.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import orjson

from nextsample.adapters.notify.delivery import Delivery
from nextsample.adapters.notify.notes import RECORDS, Notes, key_of
from nextsample.charts.wording import counted
from nextsample.config.notify import Receiver
from nextsample.config.plant import Plant
from nextsample.monitor.status import ChartView
from nextsample.protocols.context import Context
from nextsample.protocols.cursor import Cursor
from nextsample.protocols.output import Batch
from nextsample.protocols.store import URGENT, Store

_TAKEN_AT_ONCE = 5000


class Notifier:
    def __init__(
        self,
        plant: Callable[[], Plant],
        now: Callable[[], float],
        records: Mapping[str, Any],
        store: Store,
        context: Context,
    ) -> None:
        self._plant, self._now, self._context = plant, now, context
        self._cursor = Cursor("notify", URGENT, store, context)
        self.cursors: Sequence[Cursor] = (self._cursor,)
        self._stored = {
            key: value for key, value in records.items() if key.startswith(RECORDS) and value
        }
        self._in_force: Plant | None = None
        self._deliveries: dict[str, Delivery] = {}
        self._changed: dict[str, None] = {}

    @property
    def is_idle(self) -> bool:
        return not any(each.sending and not each.is_failing for each in self._deliveries.values())

    def committed(self, batch: Batch) -> None:
        self._changed |= batch.changes.state_changed

    async def send(self, charts: Mapping[str, ChartView], backlog: bool) -> None:
        if (plant := self._plant()) is not self._in_force:
            self._load(plant)
        entries, now = await self._cursor.take(_TAKEN_AT_ONCE), self._now()
        changed, self._changed = self._changed, {}
        deliveries = self._deliveries.values()
        alarms = [orjson.loads(e.payload) for e in entries if deliveries and e.kind == "alarm"]
        for delivery in deliveries:
            receiver, notes = delivery.receiver, delivery.notes
            for event in alarms:
                chart = charts.get(event["chart"])
                if _concerns(plant, receiver, chart):
                    notes.hear(event, chart.spec.title if chart else event["chart"], now)
            for chart in map(charts.get, changed if "overdue" in receiver.kinds else ()):
                if chart and _concerns(plant, receiver, chart):
                    notes.watch_due(chart, now)
            if not self._cursor.has_more or not receiver.after:
                delivery.advance(plant, charts, now)
        for entry in entries:
            self._cursor.delivered(entry)
        self._context.health.failing_receivers = tuple(d.number for d in deliveries if d.is_failing)

    def _load(self, plant: Plant) -> None:
        old, self._deliveries, self._in_force = self._deliveries, {}, plant
        for number, receiver in enumerate(plant.notify, 1):
            if (key := key_of(receiver)) not in self._deliveries:
                notes = Notes(receiver, self._stored, self._context)
                delivery = old.pop(key, Delivery(receiver, notes, self._context))
                delivery.receiver, delivery.number, self._deliveries[key] = (
                    receiver,
                    number,
                    delivery,
                )
        left = {k: v for k, v in self._stored.items() if not k.startswith(tuple(self._deliveries))}
        for delivery in old.values():
            left |= delivery.notes.records()
        self._context.records |= dict.fromkeys(left)
        self._stored = {}
        if unsent := sum(len(record["notes"]) for record in left.values()):
            detail = (
                f"a receiver was changed or removed with {counted(unsent, 'notification')} unsent"
            )
            self._context.notices.append(("undeliverable", detail, True))


def _concerns(plant: Plant, receiver: Receiver, chart: ChartView | None) -> bool:
    stations = [plant.stations[name] for name in receiver.stations if name in plant.stations]
    return not receiver.stations or (
        chart is not None and any(s.has(chart.spec.name, chart.spec.template) for s in stations)
    )
