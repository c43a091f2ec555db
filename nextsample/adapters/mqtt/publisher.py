"""The MQTT output: what goes to the broker, and in which order.

Alarms and replies go first and may fill the whole window; everything else shares a part of it.
`next` and `state` are not in the journal: they follow from the committed state, only the newest
counts, and all are sent again on each connection, in case the broker has lost what it retained.
"""

import asyncio
import math
import time
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import islice

import orjson

from nextsample.adapters.mqtt import packets
from nextsample.adapters.mqtt.alarm_order import AlarmOrder
from nextsample.adapters.mqtt.connection import Connection
from nextsample.adapters.mqtt.link import Link
from nextsample.monitor.status import ChartView
from nextsample.protocols.context import Context
from nextsample.protocols.cursor import Cursor
from nextsample.protocols.output import Batch
from nextsample.protocols.store import ROUTINE, URGENT, Entry, Store

_ROUTINE_WINDOW = 1000
_CONGESTED = 2**20
"""Unsent bytes beyond which points are shed and routine output waits."""
_HOLD = 1.0
"""Under a backlog instructions go out this often, since most are superseded within it."""
_RETRY_RETAINED_AFTER = 2.0
_PAYLOADS = {"state": ChartView.state_payload, "next": ChartView.next_payload}


class Publisher:
    def __init__(self, link: Link, prefix: str, store: Store, context: Context) -> None:
        self._link, self._prefix, self._store, self._context = link, prefix, store, context
        self._urgent, self._routine = (Cursor("mqtt", p, store, context) for p in (URGENT, ROUTINE))
        self.cursors: Sequence[Cursor] = (self._urgent, self._routine)
        self._connection: Connection | None = None
        self._changed: dict[str, dict[str, None]] = {"state": {}, "next": {}}
        self._stations: dict[str, bytes] = {}
        self._changed_stations: dict[str, None] = {}
        self._order = AlarmOrder()
        self._sent_ahead = -math.inf
        self._held_since: float | None = None
        self._retried_at = 0.0

    @property
    def is_idle(self) -> bool:
        waiting = any(self._changed.values()) or any(cursor.has_more for cursor in self.cursors)
        waiting |= bool(self._changed_stations)
        connection = self._link.ready
        return not (connection and (waiting or self._order.held or connection.unanswered))

    def _topic(self, chart: str, leaf: str) -> str:
        return f"{self._prefix}/{chart}/{leaf}" if chart else f"{self._prefix}/{leaf}"

    def _station_topic(self, name: str) -> str:
        return f"{self._prefix}/stations/{name}/next"

    def committed(self, batch: Batch) -> None:
        self._changed["next"] |= batch.changes.next_changed
        self._changed["state"] |= batch.changes.state_changed
        for name, body in batch.changes.stations.items():
            self._stations[name] = orjson.dumps(body) if body else b""
            self._changed_stations[name] = None
        at_once = batch.requests + [
            (f"{self._prefix}/{chart}/point", payload)
            for chart, kind, _, _, priority, payload in batch.transaction.journal
            if kind == "point" and not priority
        ]
        connection = self._link.ready
        if connection is None or len(connection.outgoing) > _CONGESTED:
            self._context.health.counts["points_shed"] += len(at_once)
            return
        for topic, payload in at_once:
            connection.publish(topic, payload, 0)

    async def send(self, charts: Mapping[str, ChartView], backlog: bool) -> None:
        if connection := self._link.ready:
            if connection is not self._connection:
                self._connection, self._order = connection, AlarmOrder()
                self._changed = {leaf: dict.fromkeys(charts) for leaf in _PAYLOADS}
                self._changed_stations = dict.fromkeys(self._stations)
                for cursor in self.cursors:
                    cursor.rewind()
            await self._send_urgent(connection, backlog)
            if (
                backlog
                and self._urgent.has_more
                and len(connection.unanswered) >= connection.window
            ):
                await self._send_ahead(connection)
            if len(connection.outgoing) <= _CONGESTED:
                await self._send_routine(connection, charts, backlog)
        if connection is None or len(connection.outgoing) > _CONGESTED:
            for cursor in self.cursors:
                await cursor.take(0)
        self._link.flush()

    async def _send_urgent(self, connection: Connection, backlog: bool) -> None:
        room = min(connection.window - len(connection.unanswered), _ROUTINE_WINDOW)
        if (entries := await self._urgent.take(room)) or self._order.held:
            # Under a backlog answers wait behind the samples. MQTT 3.1.1 has no refusals.
            hurry = backlog or not connection.credentials.version5
            for entry in self._order.admit(entries, hurry, self._urgent.is_blocked):
                self._publish(connection, self._urgent, entry)

    async def _send_routine(
        self, connection: Connection, charts: Mapping[str, ChartView], backlog: bool
    ) -> None:
        window, now = min(_ROUTINE_WINDOW, max(1, connection.window // 2)), time.monotonic()
        if connection.refused_topics and now > self._retried_at + _RETRY_RETAINED_AFTER:
            self._retried_at = now
            for topic in connection.refused_topics:
                *levels, leaf = topic.split("/")
                is_station = topic == self._station_topic(levels[-1])
                (self._changed_stations if is_station else self._changed.get(leaf, {}))[
                    levels[-1]
                ] = None
        self._send_retained(connection, "state", charts, window)
        for entry in await self._routine.take(window - len(connection.unanswered)):
            if entry.kind == "notice" and entry.chart and entry.chart not in charts:
                for leaf in _PAYLOADS:  # the chart has been removed
                    connection.publish(self._topic(entry.chart, leaf), b"", 1, retain=True)
            self._publish(connection, self._routine, entry)
        self._held_since = self._held_since or now
        if backlog and now - self._held_since < _HOLD:
            asyncio.get_running_loop().call_later(0.005, self._context.awake.set)
        else:
            self._held_since = None
            self._send_retained(connection, "next", charts, window)
            for name in _first(self._changed_stations, window - len(connection.unanswered)):
                connection.publish(self._station_topic(name), self._stations[name], 1, retain=True)

    def _publish(self, connection: Connection, cursor: Cursor, entry: Entry) -> None:
        answered = partial(self._answered, cursor, entry)
        connection.publish(self._topic(entry.chart, entry.kind), entry.payload, 1, False, answered)

    def _answered(self, cursor: Cursor, entry: Entry, code: int) -> None:
        if entry.kind == "alarm":
            self._order.answered(entry)
        if code < 128:
            cursor.delivered(entry)
        elif code in packets.NEVER_ACCEPTED and self._connection:
            cause = self._connection.refused_topics.pop(self._topic(entry.chart, entry.kind))
            cursor.set_aside(entry, cause)
        else:
            cursor.failed(entry)

    async def _send_ahead(self, connection: Connection) -> None:
        """Copies at QoS 0 of the alarms that find the window shut.

        An MQTT 5 broker may allow just 20 unconfirmed messages, and queue its confirmations behind
        the backlog of samples. The QoS 1 originals follow under the same ids.
        """
        after = int(max(self._urgent.read_up_to, self._sent_ahead))
        for entry in await self._store.entries_after(after, URGENT, _ROUTINE_WINDOW):
            self._sent_ahead = entry.id
            if len(connection.outgoing) <= 8 * _CONGESTED:
                connection.publish(self._topic(entry.chart, entry.kind), entry.payload, 0)

    def _send_retained(
        self, connection: Connection, leaf: str, charts: Mapping[str, ChartView], window: int
    ) -> None:
        for name in _first(self._changed[leaf], window - len(connection.unanswered)):
            payload = orjson.dumps(_PAYLOADS[leaf](charts[name])) if name in charts else b""
            connection.publish(self._topic(name, leaf), payload, 1, retain=True)


def _first(names: dict[str, None], most: int) -> list[str]:
    """They are taken out."""
    taken = list(islice(names, max(0, most)))
    for name in taken:
        del names[name]
    return taken
