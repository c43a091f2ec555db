"""The daemon's turn: read, chart, commit, acknowledge, send.

A turn takes whatever has arrived, so commits grow with the load. While the store is unavailable the
turn stands still and tries again, so nothing further is charted, acknowledged or sent.
"""

import asyncio
import dataclasses
import math
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from nextsample.charts.wording import counted, first_few
from nextsample.config.plant import Plant
from nextsample.daemon import set_aside, systemd
from nextsample.daemon.clock import Clock
from nextsample.daemon.log import log
from nextsample.daemon.pipeline import Pipeline
from nextsample.daemon.reloading.reloads import Reloads, in_force
from nextsample.daemon.view import View
from nextsample.monitor.charts import Kept
from nextsample.protocols.context import Context
from nextsample.protocols.input import Input
from nextsample.protocols.output import Output
from nextsample.protocols.store import Store, Unavailable

T = TypeVar("T")

_BATCH_SECONDS = 0.4
_BUSY_BATCH = 50
_TICK, _SHORT_BACKLOG = 0.1, 1.0
_RETRY_STORE_AFTER = 0.5
_SHUTDOWN_TIMEOUT = 3.0


class Daemon:
    def __init__(
        self,
        store: Store,
        inputs: Sequence[Input],
        outputs: Sequence[Output],
        context: Context,
        clock: Clock,
    ) -> None:
        self._store, self._inputs, self._outputs = store, inputs, outputs
        self._context, self._health, self._clock = context, context.health, clock
        self._cursors = [cursor for output in outputs for cursor in output.cursors]
        self._positions: dict[tuple[str, int], int] = {}
        self._pipeline = pipeline = Pipeline(store, context, self._retried)
        self.reloads = Reloads(lambda: pipeline.engine.plant, context.awake)
        self.view = View(
            lambda: pipeline.engine.views,
            lambda: pipeline.engine.views,
            lambda: pipeline.engine.plant,
            lambda: dataclasses.replace(self._health, counts=self._health.counts.copy()),
            context.latency.collect,
            store.size,
            store.journal,
            clock.now,
            clock.speed,
        )
        self._stop_by = math.inf
        self._tick_at = self._housekeeping_at = self._prune_at = time.monotonic()

    async def start(self, plant: Plant, records: dict[str, Any]) -> None:
        for cursor in self._cursors:
            await cursor.load()
        self._load(plant, records, {})
        self._context.hold_timers()

    def _load(self, plant: Plant, records: dict[str, Any], kept: Kept) -> None:
        self._pipeline.load(plant, records, self._clock.now(), kept)
        for source in self._inputs:
            source.listen(self._pipeline.router.filters if self._stop_by == math.inf else [])

    def stop(self) -> None:
        """Takes nothing more, and sends what is committed while there is time."""
        self._stop_by = min(self._stop_by, time.monotonic() + _SHUTDOWN_TIMEOUT)
        for source in self._inputs:
            source.listen([])
        self._context.awake.set()

    async def run(self) -> None:
        """Until `stop`. Raises `Damaged` or `Lost`."""
        work = [self._turns(), self._ticks(), self.reloads.run()]
        tasks = [asyncio.create_task(job) for job in (*work, *(i.run() for i in self._inputs))]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
        finally:
            for task in tasks:
                task.cancel()

    async def _ticks(self) -> None:
        """On a stop, its end also ends a turn that waits for the store."""
        while time.monotonic() < self._stop_by + 1:
            await asyncio.sleep(_TICK)
            if self._health.store_problem and self._stop_by < math.inf:
                return
            self._context.awake.set()

    async def _turns(self) -> None:
        while self._stop_by == math.inf or not self._may_leave():
            self._context.awake.clear()
            await (asyncio.sleep(0) if await self._turn() else self._context.awake.wait())
        await self._commit()

    def _may_leave(self) -> bool:
        return time.monotonic() > self._stop_by or all(out.is_idle for out in self._outputs)

    async def _turn(self) -> bool:
        """Returns whether input is waiting."""
        health, began = self._health, time.monotonic()
        waiting = sum(source.read() for source in self._inputs)
        await self._chart(began)
        more = any(source.has_more for source in self._inputs)
        if began >= self._tick_at:
            self._tick_at = began + _TICK / 2
            backlog = began - (health.behind_since or began) if more else 0
            # A sample that waits in a short backlog is not overdue.
            if began >= self._context.timers_from and (not more or backlog > _SHORT_BACKLOG):
                now = self._clock.now()
                await self._pipeline.chart([] if more else self._pipeline.router.expired(now), now)
                self._pipeline.engine.tick(now, backlog)
        housekeeping = began >= self._housekeeping_at
        if waiting or self._pipeline.has_work() or (housekeeping and self._moved_positions()):
            await self._commit()
        for output in self._outputs:
            with suppress(Unavailable):  # the next turn tries again
                await output.send(self._pipeline.engine.views, more or waiting >= _BUSY_BATCH)
        if waiting:
            self._context.latency.observe(time.monotonic() - began)
        if self.reloads.step:
            await self._reload(*self.reloads.step)
            self._context.awake.set()  # to send what it has changed
        if housekeeping:
            await self._housekeeping(began)
        health.warnings = set_aside.warnings(self._pipeline.set_aside, self._clock.now())
        health.unsent = sum(cursor.waiting for cursor in self._cursors)
        health.behind_since = (health.behind_since or began) if more else None
        health.waiting = waiting if more else 0
        return more

    async def _chart(self, began: float) -> None:
        step, now = self._clock.step(), self._clock.now()
        if step:
            self._pipeline.engine.clock_stepped(step, now)
            if step > 3600:  # a wrong clock must not expire the history before someone notices
                self._prune_at = began + 86400
        for source in self._inputs:
            deadline = time.monotonic() + _BATCH_SECONDS
            while time.monotonic() < deadline and (items := source.take()):
                await self._pipeline.accept(items, now)

    def _moved_positions(self) -> dict[tuple[str, int], int]:
        positions = {(c.output, c.priority): c.position for c in self._cursors}
        return dict(positions.items() - self._positions.items())

    async def _commit(self) -> None:
        batch = self._pipeline.take(self._clock.now())
        batch.transaction.positions = self._moved_positions()
        await self._retried(self._store.commit, batch.transaction)
        self._positions |= batch.transaction.positions
        for source in self._inputs:
            source.acknowledge()
        added = Counter(entry.priority for entry in batch.transaction.journal)
        for cursor in self._cursors:
            cursor.waiting += added[cursor.priority]
        for output in self._outputs:
            output.committed(batch)

    async def _retried(self, call: Callable[..., Awaitable[T]], *arguments: Any) -> T:
        while True:
            try:
                result = await call(*arguments)
                break
            except Unavailable as error:
                if self._health.store_problem is None:
                    log.error("%s. Samples wait with the broker", error)
                self._health.store_problem = str(error)
                self._report_to_systemd()
                await asyncio.sleep(_RETRY_STORE_AFTER)
        if self._health.store_problem:
            self._health.store_problem = None
            self._context.hold_timers()
            self._context.notices.append(("store_recovered", "the store works again", True))
        return result

    def _report_to_systemd(self) -> None:
        if (engine := self._pipeline.engine).plant.shard is None:  # a shard's node does it
            systemd.report("; ".join(self._health.problems) or counted(len(engine.views), "chart"))

    async def _housekeeping(self, began: float) -> None:
        self._housekeeping_at = began + 0.5
        self._report_to_systemd()
        retention, now = self._pipeline.engine.plant.retention, self._clock.now()
        with suppress(Unavailable):  # a full disk shows in the next commit
            if (
                retention
                and began >= self._prune_at
                and await self._store.prune(now - retention, now)
            ):
                self._housekeeping_at = began

    async def _reload(self, outcome: Plant | str, is_last: bool) -> None:
        engine = self._pipeline.engine
        if isinstance(outcome, str):
            self._health.reload_problem = outcome
            self._health.counts["reload_failures"] += 1
            detail = f"the old configuration stays in force: {outcome}"
            self._context.notices.append(("reload_failed", detail, True))
        else:
            plant, remarks = engine.plant.reloaded(outcome)
            kept = engine.charts.hand_over(engine.plant, plant)
            self._load(plant, await self._retried(self._store.records, kept), kept)
            if is_last:
                self._health.reload_problem = None
                gone = engine.charts.keys() - self._pipeline.engine.charts.keys()
                if alarmed := sorted(name for name in gone if engine.charts[name].alarm):
                    remarks += f"; removed with an alarm standing: {first_few(alarmed)}"
                self._context.notices.append(("reloaded", in_force(plant) + remarks, True))
        await self._commit()
        self.reloads.step = None
