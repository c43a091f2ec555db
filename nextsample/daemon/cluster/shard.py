"""One turn at owning a shard: lock, raise the epoch, load, connect, and run until it must go."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from prometheus_client import Histogram

from nextsample.adapters.store.postgres import placements
from nextsample.adapters.store.postgres.writer import PostgresStore
from nextsample.charts.wording import counted
from nextsample.config.mqtt import Endpoint
from nextsample.config.plant import Plant
from nextsample.config.store import Database
from nextsample.daemon.assembly import Assembly, assembled
from nextsample.daemon.clock import Clock
from nextsample.daemon.cluster import moves
from nextsample.daemon.log import log
from nextsample.errors import UserError
from nextsample.protocols.cluster import Cluster
from nextsample.protocols.context import Context, latency_histogram
from nextsample.protocols.store import Damaged, Lost

_POLL = 0.1
_RETRY_MOVE_AFTER = 30.0


@dataclass
class Shared:
    """What a node keeps up to date for its shards."""

    plant: Plant
    database: Database
    broker: Endpoint
    clock: Clock
    cluster: Cluster = field(default_factory=Cluster)
    refused: UserError | None = None
    """The latest reload, if it failed."""
    latency: Histogram = field(default_factory=latency_histogram)
    move_at: float = 0.0


async def first_of(*jobs: Coroutine[Any, Any, object]) -> None:
    """The others are cancelled, and have ended on return."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    for task in done:
        task.result()


class Shard:
    def __init__(self, name: str, shared: Shared) -> None:
        self.name, self._shared = name, shared
        self.store, self.context = PostgresStore(shared.database, name), Context()
        self.context.latency = shared.latency
        self.parts: Assembly | None = None
        """While its daemon runs."""
        self.loaded: Plant | None = None
        """The plant that its daemon has committed."""
        self._plant, self._refused = shared.plant, shared.refused
        self.is_leaving = False
        self._last_step: Callable[[], Awaitable[object]] | None = None
        self.task = asyncio.create_task(self._run())

    def leave(self, at_once: bool = False) -> None:
        """`at_once`: nothing would get through to the broker anyway."""
        self.is_leaving = True
        if self.parts:
            self.parts.stop()
        if at_once or not self.parts:
            self.store.close()
            self.task.cancel()

    async def _run(self) -> None:
        """Raises `Lost` and `Damaged`."""
        with closing(self.store):
            if await self.store.take():
                await first_of(self.store.hold(), self._own())

    async def _place(self) -> Plant:
        self._plant = plant = self._shared.plant
        self._part = plant.part(
            self.name, await self.store.run(placements.claim, self.name, plant.placed)
        )
        self._lacks_charts = any(
            home == self.name and name not in self._part.charts
            for name, home in plant.placed.items()
        )
        return self._part

    async def _own(self) -> None:
        shared, store = self._shared, self.store
        # Until its first charts have come, a daemon would take their messages for nobody's.
        while not (await self._place()).charts and self._lacks_charts and not self._last_step:
            await asyncio.sleep(_POLL)
            await self._look_for_giver()
        if self._part.charts:
            arguments = self._part, shared.broker, store, self.context, shared.clock
            async with assembled(*arguments, check=store.check) as parts:
                charts = counted(len(self._part.charts), "chart")
                log.info("took shard %s with %s, in epoch %d", self.name, charts, store.epoch)
                self.parts, self.loaded = parts, self._plant
                try:
                    await first_of(parts.daemon.run(), self._follow(parts))
                finally:
                    self.parts = None
            log.info("gave up shard %s", self.name)
        try:
            if self._last_step and not self.is_leaving:
                await self._last_step()
            if not (self._part.charts or self._lacks_charts or self.is_leaving):
                await moves.retire(self._plant, store)
        except (Lost, Damaged):
            raise
        except UserError as error:
            log.error("shard %s cannot change its session with the broker: %s", self.name, error)

    async def _follow(self, parts: Assembly) -> None:
        """The node's reloads, and the moves that they lead to. Never returns."""
        shared, reloads = self._shared, parts.daemon.reloads
        while not (self.is_leaving or self._last_step) and self._part.charts:
            await asyncio.sleep(_POLL)
            if self.is_leaving:
                break
            if shared.plant is not self._plant:
                await reloads.apply(await self._place())
                self.loaded = self._plant
            elif (refused := shared.refused) and refused is not self._refused:
                self._refused = refused
                await reloads.apply(str(refused))
            elif taker := moves.taker_for(self._plant, self.name, shared.cluster):
                if any(self._plant.placed[name] == taker for name in self._part.charts):
                    with suppress(TimeoutError):
                        await asyncio.wait_for(parts.link.catch_up(), moves.PATIENCE)
                        self._last_step = partial(self._give, taker)
            elif self.context.health.connected:
                await self._look_for_giver()
        parts.stop()
        await asyncio.Event().wait()

    async def _look_for_giver(self) -> None:
        if self._lacks_charts and time.monotonic() > self._shared.move_at:
            giver = moves.giver_for(self._plant, self._part, self._shared.cluster)
            may_move = giver is not None and await self.store.run(placements.may_move)
            if giver and may_move:
                self._last_step = partial(self._receive, giver)

    async def _receive(self, giver: str) -> None:
        self._shared.move_at = time.monotonic() + _RETRY_MOVE_AFTER
        if await moves.receive(self._plant, self._part, self.store, giver):
            self._shared.move_at = 0.0
        else:
            log.warning(
                "shard %s has not handed charts to %s in time: trying later", giver, self.name
            )

    async def _give(self, taker: str) -> None:
        self._part = await moves.give(self._plant, self._part, self.store, taker)
