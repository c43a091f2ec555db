"""The daemon's turn: read, chart, commit, acknowledge, publish.

A turn takes whatever has arrived, so commits grow with the load. It reads no more than it charts,
which leaves a backlog with the broker and keeps memory bounded.

If a commit fails, that batch is kept and tried again, and nothing further is charted or
acknowledged. Reading goes on, or the connection would die; what the inbox cannot hold is discarded
unacknowledged, and fetched again by reconnecting once the store works.
"""

import asyncio
import dataclasses
import math
import sqlite3
import time
from collections import deque

from nextsample.adapters.mqtt.connection import Connection, Message
from nextsample.adapters.mqtt.link import Link, in_thread
from nextsample.adapters.mqtt.publisher import Publisher
from nextsample.adapters.store.sqlite.schema import DamagedStore, is_damage
from nextsample.adapters.store.sqlite.writer import Store
from nextsample.config.mqtt import Endpoint
from nextsample.config.plant import Plant, load_plant
from nextsample.daemon import systemd
from nextsample.daemon.clock import Clock
from nextsample.daemon.health import Health
from nextsample.daemon.log import log
from nextsample.daemon.pipeline import Batch, Pipeline
from nextsample.errors import UserError
from nextsample.monitor.engine import Engine

_BATCH = 1000
_BATCH_SECONDS = 0.1
_SLICE_BYTES = 2**15
_BUSY_BATCH = 50
_TICK = 0.1
_RETRY_COMMIT_AFTER = 0.5
_HELD_MESSAGES, _HELD_BYTES = 10_000, 32 * 2**20
_SETTLE = 1.0
"""After starting or connecting, timers wait this long for what the broker has queued."""
_FAREWELL = 3.0


def _slice_of(inbox: deque[Message]) -> list[Message]:
    """Takes as many as can be charted without looking at the clock."""
    messages, size = [], 0
    while inbox and size < _SLICE_BYTES:
        messages.append(inbox.popleft())
        size += len(messages[-1].payload)
    return messages


class Daemon:
    def __init__(self, plant: Plant, store: Store, endpoint: Endpoint, clock: Clock) -> None:
        self.store = store
        self.clock = clock
        self.health = Health()
        self._awake = asyncio.Event()
        self._reload_asked = asyncio.Event()
        self._pipeline = Pipeline(plant, store, self.health.counts, clock.now())
        self._pipeline.remember("$broker", str(endpoint))
        self._publisher = Publisher(self._pipeline, store, self.health)
        self._link = Link(endpoint, self._pipeline, self.health, self._awake.set)
        self._joining: Connection | None = None
        self._failed: Batch | None = None
        self._discarded_from: Connection | None = None
        self._next_plant: Plant | None = None
        self._stop_by = math.inf
        self._leaving = False
        started = time.monotonic()
        self._tick_at = self._retry_at = self._chores_at = self._prune_at = started
        self._timers_at = started + _SETTLE

    @property
    def engine(self) -> Engine:
        return self._pipeline.engine

    def stop(self) -> None:
        self._stop_by = min(self._stop_by, time.monotonic() + _FAREWELL)
        self._awake.set()

    def reload(self) -> None:
        self._reload_asked.set()

    async def run(self) -> None:
        """Until `stop`. Raises `DamagedStore`."""
        tasks = [
            asyncio.create_task(work)
            for work in (self._turns(), self._ticks(), self._reloads(), self._link.stay_connected())
        ]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
        except sqlite3.Error as error:
            raise DamagedStore(self.store.path, error) from None
        finally:
            for task in tasks:
                task.cancel()

    async def _ticks(self) -> None:
        while True:
            await asyncio.sleep(_TICK)
            self._awake.set()

    async def _turns(self) -> None:
        loop = asyncio.get_running_loop()
        while not self._has_left():
            self._awake.clear()
            if self._turn():
                await asyncio.sleep(0)
                continue
            if self._publisher.is_holding:
                loop.call_later(0.005, self._awake.set)
            await self._awake.wait()
        if self._failed is None and self._publisher.confirmed:
            self._commit(self._take())
        self._link.close()

    def _has_left(self) -> bool:
        """On a stop: send what is committed, then say goodbye, and wait for the broker's word."""
        if self._stop_by == math.inf:
            return False
        out_of_time = time.monotonic() > self._stop_by
        if not self._leaving and (self._publisher.is_idle or self._failed or out_of_time):
            self._leaving = True
            self._publisher.status(online=False)
            self._link.flush()
        return self._leaving and (self._publisher.is_idle or bool(self._failed) or out_of_time)

    def _turn(self) -> bool:
        """Returns whether input is waiting."""
        link, health, began = self._link, self.health, time.monotonic()
        stopping = self._stop_by < math.inf
        held = len(link.inbox) if self._failed else 0
        more = False
        if link.connection is not None and (self._failed or stopping or not link.inbox):
            more = link.connection.read(held + _BATCH)
        self._follow_connection()
        if stopping:
            link.inbox.clear()
        charted = 0
        if self._failed is not None:
            self._hold_input(held)
            if began >= self._retry_at:
                self._commit(self._failed)
        else:
            charted = self._chart(began, more)
        more = more or (bool(link.inbox) and self._failed is None)
        if self._failed is None:
            self._publisher.send(backlog=more or charted >= _BUSY_BATCH)
        if not self._leaving:
            self._publisher.status(online=True)
        if began >= self._chores_at:
            self._tasks(began)
        link.flush()
        if charted and self._failed is None:
            health.latency.observe(time.monotonic() - began)
        health.waiting = len(link.inbox)
        health.behind_since = (health.behind_since or began) if more or link.inbox else None
        return more

    def _follow_connection(self) -> None:
        self._publisher.collect_confirmations()
        if connection := self._link.newly_accepted():
            self._joining = connection
            self._timers_at = time.monotonic() + _SETTLE
            if not connection.session_present:
                self.store.duplicates.forget_receipts()
                self._report_lost_session()
        self._link.keep_subscribed(self._publisher.refusal)
        # Whoever obeys an instruction answers at once, so it must not precede the subscription.
        if self._joining and (self._joining.subscribed or self._joining.session_present):
            self._publisher.attach(self._joining)
            self._joining = None

    def _report_lost_session(self) -> None:
        if self._pipeline.subscriptions is not None and self.engine.plant.mqtt.url:
            self.health.counts["sessions_lost"] += 1
            detail = "the broker has lost the session, and with it any samples sent meanwhile"
            self.engine.note("gap", self.clock.now(), detail)

    def _chart(self, began: float, more: bool) -> int:
        inbox, pipeline = self._link.inbox, self._pipeline
        step, now = self.clock.step(), self.clock.now()
        if step:
            self.engine.clock_stepped(step, now)
            if step > 3600:  # a wrong clock must not expire the history before someone notices
                self._prune_at = began + 86400
        charted = 0
        if inbox:
            self.store.begin()
            deadline = time.monotonic() + _BATCH_SECONDS
            while inbox and time.monotonic() < deadline:
                messages = _slice_of(inbox)
                pipeline.accept(messages, now)
                charted += len(messages)
        if began >= self._tick_at:
            self._tick_at = began + _TICK / 2
            # A sample that waits in the backlog is not overdue.
            if began >= self._timers_at and not (more or inbox):
                self.engine.tick(now)
        if pipeline.has_work() or (self._publisher.confirmed and began >= self._chores_at):
            self._commit(self._take())
        if self._next_plant is not None and self._failed is None:
            self._switch_to(self._next_plant)
        return charted

    def _take(self) -> Batch:
        batch = self._pipeline.take(self.clock.now())
        batch.transaction.confirmed, self._publisher.confirmed = self._publisher.confirmed, []
        return batch

    def _commit(self, batch: Batch) -> None:
        try:
            self.store.commit(batch.transaction)
        except sqlite3.Error as error:
            if is_damage(error):
                raise
            self._failed, self._retry_at = batch, time.monotonic() + _RETRY_COMMIT_AFTER
            if self.health.store_problem is None:
                self.health.store_problem = (
                    f"cannot write to {self.store.path} ({error}): free space on the disk or make "
                    "it writable"
                )
                log.error("%s. Samples wait with the broker", self.health.store_problem)
            return
        for message in batch.messages:
            if message.packet_id and not message.connection.lost:
                message.connection.acknowledge(message.packet_id)
        self._publisher.committed(batch)
        if self._failed is not None:
            self._recover()

    def _hold_input(self, held: int) -> None:
        inbox = self._link.inbox
        if len(inbox) == held:
            return
        # Once one is discarded all later ones must be, or they would be charted out of order.
        if self._discarded_from or (
            len(inbox) > _HELD_MESSAGES or sum(len(m.payload) for m in inbox) > _HELD_BYTES
        ):
            while len(inbox) > held:
                message = inbox.pop()
                self._discarded_from = message.connection
                self.health.counts["discarded"] += not message.packet_id

    def _recover(self) -> None:
        self._failed = self.health.store_problem = None
        self._timers_at = time.monotonic() + _SETTLE
        self.engine.note("store_recovered", self.clock.now(), "the store can be written again")
        if self._discarded_from is not None:
            self._discarded_from.drop("fetching the messages that came while the store failed")
            self._discarded_from = None
        self._awake.set()

    def _tasks(self, began: float) -> None:
        self._chores_at = began + 0.5
        if self._link.connection is not None:
            self._link.connection.keep_alive()
        problems = "; ".join(self.health.problems).replace("\n", " ")
        systemd.notify(f"WATCHDOG=1\nSTATUS={problems or f'{len(self.engine.charts)} charts'}")
        retention = self.engine.plant.retention
        if retention and self._failed is None and began >= self._prune_at:
            now = self.clock.now()
            try:
                if self.store.prune(now - retention, now):
                    self._chores_at = began
            except sqlite3.Error as error:  # a full disk shows in the next commit
                if is_damage(error):
                    raise

    async def _reloads(self) -> None:
        while True:
            await self._reload_asked.wait()
            self._reload_asked.clear()
            try:
                self._next_plant = await in_thread(lambda: load_plant(self.engine.plant.path))
            except UserError as error:
                self.health.reload_problem = str(error)
                self.health.counts["reload_failures"] += 1
                detail = f"the old configuration stays in force: {error}"
                self.engine.note("reload_failed", self.clock.now(), detail)
            self._awake.set()

    def _switch_to(self, plant: Plant) -> None:
        self._next_plant, old = None, self.engine.plant
        fixed = {key: getattr(old, key) for key in ("mqtt", "http", "store")}
        for key, value in fixed.items():
            if getattr(plant, key) != value:
                log.warning("the change to %s takes effect at the next restart", key)
        now = self.clock.now()
        self._pipeline.load(dataclasses.replace(plant, **fixed), now)
        self.health.reload_problem = None
        self.engine.note("reloaded", now, f"{plant.path} is in force: {len(plant.charts)} charts")
        self._link.keep_subscribed(self._publisher.refusal)
        self._commit(self._take())
