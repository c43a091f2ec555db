"""From messages to a transaction: decoding, the engine, and serialising what it changed."""

import sqlite3
from collections import Counter
from dataclasses import dataclass, field
from typing import Any
from zlib import crc32

import orjson

from nextsample.adapters.mqtt.connection import Message
from nextsample.adapters.payloads.json_payload import Parsed
from nextsample.adapters.store.sqlite.writer import Store, Transaction
from nextsample.config.plant import Plant
from nextsample.daemon.log import log, log_event
from nextsample.daemon.rate_limit import RateLimiter
from nextsample.daemon.router import Router, reject_for_all
from nextsample.errors import Reason, Rejected, quoted
from nextsample.monitor.commands import reply
from nextsample.monitor.engine import Engine
from nextsample.monitor.events import Changes, Event
from nextsample.monitor.readings import Delivery, likely_identities

_MOST_STRAYS_LOGGED = 20
_WORTH_A_JOINT_QUERY = 8


def _json(value: Any) -> bytearray:
    """Orjson's own result keeps a buffer of 4 KB, and SQLite binds a bytearray faster."""
    return bytearray(orjson.dumps(value))


@dataclass
class Batch:
    """What to commit, and what may go out once that is done."""

    transaction: Transaction
    changes: Changes
    messages: list[Message]
    volatile: list[tuple[str, bytes | bytearray]] = field(default_factory=list)
    """For QoS 0, so not in the outbox."""


class Pipeline:
    def __init__(self, plant: Plant, store: Store, counts: Counter[str], now: float) -> None:
        self._store = store
        self._counts = counts
        self._rate_limiter = RateLimiter()
        self._messages: list[Message] = []
        self._decoded: list[Delivery] = []
        self._remembered: dict[str, Any] = {}
        self._unrouted_topics: set[str] = set()
        self.load(plant, now)

    def load(self, plant: Plant, now: float) -> None:
        """Start from the store, in which everything so far must have been committed."""
        records = self._store.records()
        engine = Engine(plant, records, self._store.duplicates, now)
        self.router = Router(plant, records)
        self.engine = engine
        self.client_id: str = plant.mqtt.client_id or records["$client_id"]
        self.subscriptions: list[str] | None = records.get("$subscriptions")
        """What the broker's session may hold. None before the first connection."""
        self._prefix = plant.mqtt.prefix

    def remember(self, key: str, value: Any) -> None:
        self._remembered[key] = value

    def set_subscriptions(self, filters: list[str]) -> None:
        if filters != self.subscriptions:
            self.subscriptions = filters
            self.remember("$subscriptions", filters)

    def accept(self, messages: list[Message], now: float) -> None:
        """Raises `sqlite3.Error` where the store cannot even be read.

        All are decoded, then all looked up, then all charted. Code that runs many times in a row
        stays in the processor's caches, which saves a third of the time.
        """
        self._messages += messages
        duplicates = self._store.duplicates
        for topic, payload, packet_id, dup, retained, _ in messages:
            if retained:
                self._counts["retained"] += 1
            elif packet_id and duplicates.is_redelivery(
                packet_id, crc32(payload, crc32(topic.encode())), dup
            ):
                self._counts["redelivered"] += 1
            else:
                try:
                    self._decode(topic, payload, now)
                except Exception as error:
                    problem = self._on_internal_error(error, topic)
                    self._decoded += reject_for_all(
                        self.router.routes(topic), topic, payload, problem
                    )
        self._chart(now)

    def _chart(self, now: float) -> None:
        deliveries, self._decoded = self._decoded, []
        if len(deliveries) >= _WORTH_A_JOINT_QUERY:
            self._store.duplicates.look_up(likely_identities(deliveries))
        self.engine.receive(deliveries, now, on_internal_error=self._on_internal_error)

    def _decode(self, topic: str, payload: bytes, now: float) -> None:
        chart = self.router.commanded_chart(topic)
        if chart is not None:
            self._chart(now)
            self._command(chart, payload, now)
        elif (deliveries := self.router.deliveries(topic, payload)) is not None:
            self._decoded += deliveries
        elif not self.router.is_own(topic):
            self._counts["unrouted"] += 1
            if (
                topic not in self._unrouted_topics
                and len(self._unrouted_topics) < _MOST_STRAYS_LOGGED
            ):
                self._unrouted_topics.add(topic)
                log.warning("no chart takes the messages on %s", quoted(topic, 200))

    def _command(self, chart: str, payload: bytes, now: float) -> None:
        if not payload:  # someone is deleting a retained command
            return
        try:
            body = Parsed(payload).value
        except Rejected as error:
            body = error
        if chart in self.engine.charts:
            self.engine.command(chart, body, payload, now)
            return
        self._counts["unrouted"] += 1
        if len(chart) <= 100 and chart.isprintable():
            self.engine.changes.events.append(
                reply(chart, body, False, "there is no chart of this name", now, {})
            )

    def _on_internal_error(self, error: Exception, topic: str) -> Rejected:
        """A bug must not end the daemon: the broker would send the message again and again."""
        if isinstance(error, sqlite3.Error):
            raise error
        self._counts["internal_errors"] += 1
        if self._counts["internal_errors"] <= _MOST_STRAYS_LOGGED:
            log.exception("a message on %s met a fault in nextsample", quoted(topic, 200))
        return Rejected(Reason.MALFORMED, "the message met a fault in nextsample: see its log")

    def has_work(self) -> bool:
        changes = self.engine.changes
        return bool(
            self._messages
            or changes.events
            or changes.saved
            or changes.state_changed
            or self._remembered
            or self.engine.names_changed
            or self._store.duplicates.unsaved
        )

    def take(self, now: float) -> Batch:
        changes = self.engine.take()
        batch = Batch(Transaction(now), changes, self._messages)
        self._messages = []
        self._counts["received"] += len(batch.messages)
        transaction = batch.transaction
        reliable_points = self.engine.plant.mqtt.point_qos == 1
        for event in changes.events:
            if event.kind == "point" and not reliable_points:
                payload = _json(event.payload)
                batch.volatile.append((f"{self._prefix}/{event.chart}/point", payload))
            else:
                payload = self._post(event, transaction)
            transaction.journal.append((event.chart, event.kind, event.time, now, payload))
        for chart in changes.removed:
            for leaf in ("next", "state"):
                topic = f"{self._prefix}/{chart}/{leaf}"
                transaction.outbox.append(self._store.letter(True, topic, bytearray(), retain=True))
        for records in (
            self.engine.records(changes),
            self.router.records(),
            self._remembered.items(),
        ):
            transaction.records += [(key, _json(value)) for key, value in records]
        self._remembered = {}
        transaction.designs = [(name, now, _json(keys)) for name, keys in changes.designs.items()]
        batch.volatile += self.router.rebirth_requests(now)
        return batch

    def _post(self, event: Event, transaction: Transaction) -> bytearray:
        """Put an event into the outbox, if it is to be published, and return its JSON."""
        known = event.chart in self.engine.charts
        withheld = event.plentiful and not self._rate_limiter.admit(event, known)
        self._counts["suppressed"] += withheld
        payload = _json(event.payload)
        if event.published and not withheld:
            log_event(event)
            topic = "/".join(filter(None, (self._prefix, event.chart, event.kind)))
            urgent = event.kind == "alarm" or (event.kind == "reply" and known)
            transaction.outbox.append(self._store.letter(urgent, topic, payload))
        return payload
