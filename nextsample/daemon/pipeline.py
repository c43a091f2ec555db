"""From messages to a transaction: decoding, the engine, and serialising what it changed."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from functools import partial
from typing import Any

import orjson

from nextsample.adapters.payloads.json_payload import Parsed
from nextsample.adapters.payloads.routes import reject_for_all
from nextsample.config.plant import Plant
from nextsample.config.shards import shard_of
from nextsample.daemon import entered, set_aside
from nextsample.daemon.clock import Clock
from nextsample.daemon.log import log, log_event
from nextsample.daemon.rate_limit import RateLimiter
from nextsample.daemon.router import Router
from nextsample.errors import Reason, Rejected, quoted
from nextsample.monitor.charts import Kept
from nextsample.monitor.commands import Order, corrected_seq
from nextsample.monitor.corrections import REACH, past
from nextsample.monitor.duplicates import Notes, first_identities, further_identities
from nextsample.monitor.engine import Engine
from nextsample.monitor.events import Event, Payload
from nextsample.monitor.readings import Delivery
from nextsample.monitor.sender_checks import Plausible
from nextsample.monitor.status import ChartView
from nextsample.protocols.context import Context
from nextsample.protocols.input import Command, Message, Sample
from nextsample.protocols.output import Batch
from nextsample.protocols.store import (
    ROUTINE,
    UNSENT,
    URGENT,
    Damaged,
    Lost,
    NewEntry,
    Store,
    Transaction,
)

Retried = Callable[..., Awaitable[Any]]
"""Calls the store, and waits while it is unavailable."""

_MOST_LOGGED = 20
_READ_AT_ONCE = 32


def _json(value: Any) -> bytearray:
    """Orjson's own result keeps a buffer of 4 KB, and a store binds a bytearray faster."""
    try:
        return bytearray(orjson.dumps(value))
    except TypeError:  # the chart has stepped already, so its point must be kept in some form
        log.exception("part of an entry is stored as text")
        return bytearray(orjson.dumps(_storable(value, 0)))


def _storable(value: Any, depth: int) -> Any:
    if isinstance(value, dict) and depth < 50:
        return {str(_storable(k, 50)): _storable(v, depth + 1) for k, v in value.items()}
    if isinstance(value, list | tuple) and depth < 50:
        return [_storable(item, depth + 1) for item in value]
    try:
        orjson.dumps(value)
    except TypeError:
        return ascii(value)
    return value


def _once(call: Callable[..., Awaitable[Any]], *arguments: Any) -> Awaitable[Any]:
    return call(*arguments)


class Pipeline:
    router: Router

    def __init__(self, store: Store, context: Context, retried: Retried = _once) -> None:
        self._known = partial(retried, store.known)
        self._entries_before = partial(retried, store.entries_before)
        self._context, self._counts = context, context.health.counts
        self._rate_limiter = RateLimiter()
        self._seen: Notes = {}
        self._entries: list[NewEntry] = []
        self._unrouted_topics: set[str] = set()

    def load(
        self, plant: Plant, records: Mapping[str, Any], now: float, kept: Kept | None = None
    ) -> None:
        """Everything so far must have been committed."""
        self.engine = Engine(plant, records, self._seen, now, kept)
        self.router = Router(plant, records, self.router if kept else None)
        self._point_priority = ROUTINE * plant.mqtt.point_qos
        self.set_aside: dict[str, Any] = records.get(set_aside.RECORD, {})

    async def accept(self, items: Sequence[Message | Command | Sample], now: float) -> None:
        """All are decoded, then all looked up, all charted, and all serialised.

        Code that runs many times in a row stays in the processor's caches, which saves a third of
        the time. So do the events, which would have left them by the end of the batch.
        """
        decoded: list[Delivery] = []
        for item in items:
            if isinstance(item, (Command, Sample)):
                await self.chart(decoded, now)
                decoded = []
                await (
                    self._command(item, now)
                    if isinstance(item, Command)
                    else self._sample(item, now)
                )
            else:
                decoded += self._decode(item.topic, item.payload, item.retained)
        await self.chart(decoded, now)
        self._serialise()

    async def chart(
        self, deliveries: list[Delivery], now: float, plausible: Plausible | None = None
    ) -> None:
        if identities := first_identities(deliveries):
            known = await self._known(identities)
            if known and (further := list(further_identities(deliveries, known))):
                known |= await self._known(further)
            self._seen |= known | {key: self._seen[key] for key in known.keys() & self._seen.keys()}
        self.engine.receive(deliveries, now, plausible, self._on_internal_error)

    def _decode(self, topic: str, payload: bytes, retained: bool) -> list[Delivery]:
        try:
            deliveries = self.router.deliveries(topic, payload, retained)
        except Exception as error:
            problem = self._on_internal_error(error, topic)
            return reject_for_all(self.router.charts_of(topic), topic, payload, problem)
        if deliveries is None and not (self.router.is_own(topic) or topic in self.router.elsewhere):
            self._counts["unrouted"] += 1
            if topic not in self._unrouted_topics and len(self._unrouted_topics) < _MOST_LOGGED:
                self._unrouted_topics.add(topic)
                log.warning("no chart takes the messages on %s", quoted(topic, 200))
        return deliveries or []

    async def _sample(self, sample: Sample, now: float) -> None:
        engine = self.engine
        chart = engine.charts.get(sample.chart)
        if chart is None or chart.spec.per:
            return
        topic = f"{engine.plant.mqtt.prefix}/{chart.name}/sample"
        try:
            delivery = entered.delivery(chart.spec, topic, sample.payload)
        except Exception as error:
            problem = self._on_internal_error(error, topic)
            (delivery,) = reject_for_all([chart.name], topic, sample.payload, problem)
        delivery.template = chart.spec.template
        delivery.by, delivery.is_whole = sample.by, sample.is_whole
        first, before = len(engine.changes.events), dict(chart.account.outcomes)
        await self.chart([delivery], now)
        outcomes = [key for key, n in chart.account.outcomes.items() if n > before.get(key, 0)]
        sample.reply = entered.reply(ChartView(chart), outcomes[0], engine.changes.events[first:])

    async def _command(self, command: Command, now: float) -> None:
        if command.chart not in self.engine.charts:
            plant = self.engine.plant
            if plant.shard not in (None, shard_of(command.chart, plant.placed)):
                return
            self._counts["unrouted"] += 1
        try:
            body = Parsed(command.payload).value
        except Rejected as error:
            body = error
        order = Order(body, command.payload, command.by, is_local=command.is_local)
        try:
            if (seq := corrected_seq(body)) and command.chart in self.engine.charts:
                order = order._replace(past=await self._past(command.chart, seq, body))
            command.reply = self.engine.command(command.chart, order, now)
        except (Damaged, Lost):
            raise
        except Exception as error:
            order = order._replace(body=self._on_internal_error(error, command.chart))
            command.reply = self.engine.command(command.chart, order, now)

    async def _past(self, name: str, seq: int, body: dict[str, Any]) -> past.Past:
        """From what is about to be committed, and then from the journal."""
        chart, found = self.engine.charts[name], past.Past(seq)
        if body.get("sample") is not None:
            payload = orjson.dumps(body["sample"])
            (found.replacement,) = entered.delivery(chart.spec, "", payload).readings
        if not chart.seq - REACH < seq <= chart.seq:
            return found
        self._serialise()
        entries: Sequence[Any] = [e for e in reversed(self._entries) if e.chart == name]
        before, most = None, _READ_AT_ONCE
        while True:
            for entry in entries:
                if entry.kind in past.KINDS and found.wants_more:
                    found.add_older(entry.kind, orjson.loads(entry.payload))
            if not found.wants_more:
                return found
            if not (entries := await self._entries_before(before, name, past.KINDS, most)):
                return found
            before, most = entries[-1].id, min(2 * most, 1024)

    def _on_internal_error(self, error: Exception, topic: str) -> Rejected:
        """A bug must not end the daemon: the broker would send the message again and again."""
        self._counts["internal_errors"] += 1
        if self._counts["internal_errors"] <= _MOST_LOGGED:
            log.error("a message on %s met a fault", quoted(topic, 200), exc_info=error)
        cause = f"{type(error).__name__}: {quoted(str(error), 200)}"
        return Rejected(Reason.INTERNAL_ERROR, f"the message met a fault in nextsample ({cause})")

    def has_work(self) -> bool:
        changes, context = self.engine.changes, self._context
        unsaved = self._entries or changes.events or changes.saved or changes.state_changed
        return bool(unsaved or context.records or context.receipts or context.notices)

    def take(self, now: float) -> Batch:
        """It must be committed before anything more is accepted."""
        context, engine = self._context, self.engine
        for event, detail, published in context.notices:
            engine.note(event, now, detail, published)
        self._serialise()
        changes, entries, self._entries = engine.take(), self._entries, []
        records = (engine.records(changes), self.router.records(), context.records.items())
        transaction = Transaction(
            now,
            entries,
            {key: _json(value) for some in records for key, value in some},
            {name: _json(chart.design) for name, chart in changes.designs.items()},
            changes.identities,
            context.receipts,
        )
        context.records, context.receipts, context.notices = {}, [], []
        self._seen.clear()
        return Batch(transaction, changes, self.router.rebirth_requests(now))

    def _serialise(self) -> None:
        events = self.engine.changes.events
        self._entries += [self._entry(event) for event in events]
        events.clear()

    def _entry(self, event: Event) -> NewEntry:
        chart, kind, seq, priority = event.chart, event.kind, None, UNSENT
        if kind != "point" and set_aside.is_set_aside(event.payload):
            self.set_aside = self._context.records[set_aside.RECORD] = set_aside.noted(
                self.set_aside, event
            )
        if kind == "point":
            seq, priority = event.payload["seq"], self._point_priority
        elif event.plentiful and not self._rate_limiter.admit(event, chart in self.engine.charts):
            self._counts["suppressed"] += 1
        elif event.published:
            log_event(event)
            urgent = kind == "alarm" or (kind == "reply" and chart in self.engine.charts)
            priority = URGENT if urgent else ROUTINE
        fields = chart, kind, event.time, seq, priority, _json(event.payload)
        return tuple.__new__(NewEntry, fields)  # faster than its constructor


async def carry_out(plant: Plant, store: Store, commands: Sequence[Command]) -> list[Payload]:
    """In one commit, where no daemon runs. Returns the replies."""
    pipeline, now = Pipeline(store, Context()), Clock().now()
    pipeline.load(plant, await store.records(), now)
    await pipeline.accept(commands, now)
    await store.commit(pipeline.take(now).transaction)
    return [command.reply for command in commands if command.reply]
