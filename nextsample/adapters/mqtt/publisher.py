"""What goes to the broker, and in which order.

Alarms and replies go first and may fill the whole window; everything else shares a part of it.
`next` and `state` need no outbox: they follow from the committed state, only the newest counts, and
all are sent again on each connection, in case the broker has lost its retained messages.
"""

import math
import time
from collections.abc import Callable
from itertools import islice

import orjson

from nextsample.adapters.mqtt.connection import Connection
from nextsample.adapters.store.sqlite.writer import Store
from nextsample.daemon.health import Health
from nextsample.daemon.log import log
from nextsample.daemon.pipeline import Batch, Pipeline
from nextsample.monitor.chart_state import ChartState
from nextsample.monitor.events import Payload

_ROUTINE_WINDOW = 1000
_CONGESTED = 2**20
"""Unsent bytes beyond which points are shed and routine output waits."""
_HOLD = 1.0
"""Under a backlog instructions go out this often, since most are superseded within it."""


class Publisher:
    def __init__(self, pipeline: Pipeline, store: Store, health: Health) -> None:
        self._pipeline = pipeline
        self._store = store
        self._health = health
        self._connection: Connection | None = None
        self._in_flight: dict[int, tuple[bool, int] | None] = {}
        self._sent_up_to = {True: 0, False: 0}
        self._unsent = {True: True, False: True}
        self._instructed: dict[str, None] = {}
        self._restated: dict[str, None] = {}
        self._sent_ahead = 0
        self._held_since = -math.inf
        self._status = b""
        self.confirmed: list[tuple[bool, int]] = []
        """Letters to strike from the outbox with the next commit."""
        self.refusal: str | None = None

    def attach(self, connection: Connection) -> None:
        self._connection = connection
        self._in_flight.clear()
        self._sent_up_to = {True: 0, False: 0}
        self._unsent = {True: True, False: True}
        self._instructed = dict.fromkeys(self._pipeline.engine.charts)
        self._restated = self._instructed.copy()
        self._status = b""
        self.refusal = None

    @property
    def _live(self) -> Connection | None:
        return None if self._connection is None or self._connection.lost else self._connection

    @property
    def is_idle(self) -> bool:
        waiting = self._in_flight or self._instructed or self._restated
        return self._live is None or not (waiting or any(self._unsent.values()))

    @property
    def is_holding(self) -> bool:
        return self._held_since > -math.inf and bool(self._instructed)

    def collect_confirmations(self) -> None:
        if self._connection is None:
            return
        for packet_id, refusal in self._connection.confirmations:
            letter = self._in_flight.pop(packet_id, None)
            if refusal is None and letter is not None:
                self.confirmed.append(letter)
            elif refusal is not None and self.refusal is None:
                self.refusal = f"the broker refuses what the daemon publishes ({refusal})"
                log.error("%s: check its access rules. Events stay in the outbox", self.refusal)
        self._connection.confirmations.clear()

    def committed(self, batch: Batch) -> None:
        self._instructed |= batch.changes.next_changed
        self._restated |= batch.changes.state_changed
        for letter in batch.transaction.outbox:
            self._unsent[letter.urgent] = True
        connection = self._live
        if connection is None or connection.unsent_bytes > _CONGESTED:
            self._health.counts["points_shed"] += len(batch.volatile)
            return
        for topic, payload in batch.volatile:
            connection.publish(topic, payload, 0)

    def status(self, online: bool) -> None:
        problem = self._health.store_problem
        payload = orjson.dumps({"online": online, **({"problem": problem} if problem else {})})
        connection = self._live
        if connection and payload != self._status and len(self._in_flight) < connection.window:
            self._status = payload
            topic = f"{self._pipeline.engine.plant.mqtt.prefix}/status"
            self._in_flight[connection.publish(topic, payload, 1, retain=True)] = None

    def send(self, backlog: bool) -> None:
        """Only while the engine's state is the committed one."""
        connection = self._live
        if connection is None:
            return
        self._send_letters(connection, True, connection.window)
        if backlog and self._unsent[True] and len(self._in_flight) >= connection.window:
            self._send_ahead(connection)
        if connection.unsent_bytes > _CONGESTED:
            return
        window = min(_ROUTINE_WINDOW, max(1, connection.window // 2))
        self._send_retained(connection, self._restated, "state", ChartState.state_payload, window)
        self._send_letters(connection, False, window)
        now = time.monotonic()
        if backlog and self._held_since == -math.inf:
            self._held_since = now
        if not backlog or now - self._held_since >= _HOLD:
            self._held_since = -math.inf
            self._send_retained(
                connection, self._instructed, "next", ChartState.next_payload, window
            )

    def _send_letters(self, connection: Connection, urgent: bool, window: int) -> None:
        room = min(window - len(self._in_flight), _ROUTINE_WINDOW)
        if not self._unsent[urgent] or room <= 0:
            return
        letters = self._store.letters(urgent, self._sent_up_to[urgent], room)
        self._unsent[urgent] = len(letters) == room
        for _, number, topic, payload, retain in letters:
            self._in_flight[connection.publish(topic, payload, 1, bool(retain))] = (urgent, number)
            self._sent_up_to[urgent] = number

    def _send_ahead(self, connection: Connection) -> None:
        """Copies at QoS 0 of the alarms that find the window shut.

        An MQTT 5 broker may allow just 20 unconfirmed messages, and queue its confirmations behind
        the backlog of samples. The QoS 1 originals follow under the same ids.
        """
        after = max(self._sent_up_to[True], self._sent_ahead)
        for letter in self._store.letters(True, after, _ROUTINE_WINDOW):
            self._sent_ahead = letter.id
            if not letter.retain and connection.unsent_bytes <= 8 * _CONGESTED:
                connection.publish(letter.topic, letter.payload, 0)

    def _send_retained(
        self,
        connection: Connection,
        charts: dict[str, None],
        leaf: str,
        payload: Callable[[ChartState], Payload],
        window: int,
    ) -> None:
        engine = self._pipeline.engine
        for name in list(islice(charts, max(0, window - len(self._in_flight)))):
            del charts[name]
            if chart := engine.charts.get(name):
                topic = f"{engine.plant.mqtt.prefix}/{name}/{leaf}"
                body = orjson.dumps(payload(chart))
                self._in_flight[connection.publish(topic, body, 1, retain=True)] = None
