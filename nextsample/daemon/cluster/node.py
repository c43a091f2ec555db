"""One machine's process. Several times a second it reports, reads, and takes or gives up shards.

What it reads only says what to try. Whether it owns a shard is up to that shard's lock.
"""

import asyncio
import math
import secrets
import time
from collections import Counter, defaultdict
from collections.abc import Collection, Coroutine
from contextlib import nullcontext
from typing import Any

from nextsample.adapters.mqtt.probe import Probe
from nextsample.adapters.store.postgres import durability, reader, registry, requests
from nextsample.adapters.store.postgres.client import Client
from nextsample.adapters.store.postgres.session import Session
from nextsample.config.plant import Plant
from nextsample.config.shards import shard_of
from nextsample.config.store import Database
from nextsample.daemon import systemd
from nextsample.daemon.clock import Clock
from nextsample.daemon.cluster import forwarding, health
from nextsample.daemon.cluster.balance import share_out
from nextsample.daemon.cluster.overview import Overview
from nextsample.daemon.cluster.shard import Shard, Shared, first_of
from nextsample.daemon.log import log
from nextsample.daemon.reloading.reloads import in_force, read_again
from nextsample.daemon.requests import PATIENCE, NoAnswer, Requests
from nextsample.daemon.view import View
from nextsample.errors import UserError
from nextsample.monitor.events import Payload
from nextsample.protocols.cluster import Cluster, Report
from nextsample.protocols.context import Health
from nextsample.protocols.input import Command, Sample
from nextsample.protocols.store import Lost, Unavailable

_POLL, _TIDY_EVERY = 0.2, 15.0
_FIRST_WAIT, _LONGEST_WAIT = 0.1, 5.0


class Node:
    def __init__(
        self, plant: Plant, database: Database, clock: Clock, only: Collection[str], name: str
    ) -> None:
        assert plant.mqtt.url
        self.broker, self._only = plant.mqtt.url, only
        self._id, self._name = secrets.token_hex(8), name
        self._shared = shared = Shared(plant, database, self.broker, clock)
        self._session, self._reader = Session(Client(database, may_migrate=True)), Client(database)
        self._probe = Probe(plant.mqtt, self.broker, database.takeover / 2)
        self._shards: dict[str, Shard] = {}
        self._overview = Overview(shared, self._shards, self._session)
        self._problem: str | None = f"not connected to {database} yet"
        self._losses: dict[str, tuple[str, float, float]] = {}
        """By shard: why it was last lost, when, and how long to wait before it is taken again."""
        self._ended = Counter[str]()
        self._tasks: set[asyncio.Task[None]] = set()
        self._stopping, self._reload_asked = asyncio.Event(), asyncio.Event()
        self._request: str | None = None
        self._obeyed: str | None = None
        self._outcome = in_force(plant)
        self._size, self._tidy_at = 0, 0.0
        self._ready_by = math.inf
        """Until its shards have first subscribed, a sample sent for them would be lost."""
        self._said: dict[str, str | None] = {}
        self.stop, self.reload = self._stopping.set, self._reload_asked.set
        self.view = View(
            self._overview.charts,
            self._overview.own_charts,
            lambda: shared.plant,
            self._health,
            shared.latency.collect,
            lambda: self._size,
            lambda: nullcontext(reader.PostgresJournal(self._reader)),
            clock.now,
            clock.speed,
            lambda: self._overview.refresh(is_reachable=not self._problem),
        )

    async def run(self) -> None:
        """Until `stop`. Raises `UserError` for a database that it can never use."""
        try:
            await first_of(self._turns(), self._watch(), self._reloads(), self._leave())
        finally:
            for shard in self._shards.values():
                shard.leave(at_once=True)
            await asyncio.gather(*(x.task for x in self._shards.values()), return_exceptions=True)

    def close(self) -> None:
        self._probe.close()
        self._session.close()
        self._reader.interrupt()

    async def _leave(self) -> None:
        await self._stopping.wait()
        for shard in self._shards.values():
            shard.leave()
        while self._shards:
            await asyncio.sleep(0.02)

    async def _turns(self) -> None:
        while True:
            try:
                await self._turn()
                self._problem = None
            except Unavailable as error:
                self._problem, self._shared.cluster = str(error), Cluster()
            self._say("store", self._problem, "the store works")
            await asyncio.sleep(_POLL)

    async def _turn(self) -> None:
        shared, session = self._shared, self._session
        shared.cluster, request = await session.run(registry.exchange, self._report())
        self._balance(shared.cluster)
        self._say("files", shared.cluster.disagreement(), "no running node has other files")
        self._say("unserved", shared.cluster.unserved())
        if request not in (None, self._request):
            self._request = request
            self.reload()
        await self._overview.follow()
        if any(row.is_locked and x not in self._shards for x, row in shared.cluster.shards.items()):
            await session.run(registry.end_silent_owners)
        self._ready_by = min(self._ready_by, time.monotonic() + shared.database.takeover)
        if not any(map(shared.cluster.problems, self._can_run())):
            self._ready_by = 0
        if own := self._open_shards():
            for name, shard, items in await session.run(requests.take, own):
                self._begin(forwarding.answer(session, own[shard], name, items))
        if time.monotonic() > self._tidy_at:
            await session.run(registry.tidy)
            self._size = await session.run(reader.size)
            self._say("durability", ". ".join(await session.run(durability.warnings)) or None)
            self._tidy_at = time.monotonic() + _TIDY_EVERY

    def _begin(self, job: Coroutine[Any, Any, None]) -> None:
        self._tasks.add(task := asyncio.create_task(job))
        task.add_done_callback(self._tasks.discard)

    def _say(self, subject: str, problem: str | None, relief: str | None = None) -> None:
        if problem != self._said.get(subject):
            self._said[subject] = problem
            if problem:
                log.warning("%s", problem)
            elif relief:
                log.info(relief)

    def _balance(self, cluster: Cluster) -> None:
        for name, node in share_out(cluster).items():
            row, shard = cluster.shards.get(name), self._shards.get(name)
            _, lost_at, wait = self._losses.get(name, ("", 0, 0))
            is_free = not (shard or (row and row.is_locked)) and time.monotonic() >= lost_at + wait
            if shard and node != self._id and not shard.is_leaving:
                shard.leave(at_once=bool(self._probe.problem))
            elif is_free and node == self._id and not self._stopping.is_set():
                self._shards[name] = Shard(name, self._shared)

    async def _watch(self) -> None:
        """Apart from the turns, which may be waiting for the database."""
        while True:
            for name, shard in [*self._shards.items()]:
                if shard.task.done():
                    self._ended += self._shards.pop(name).context.health.counts
                    shard.store.close()
                    try:
                        shard.task.cancelled() or shard.task.result()
                    except Lost as error:
                        self._note_loss(name, str(error))
            problems = "; ".join(self._health().problems)
            systemd.report(problems or f"shards: {', '.join(self._shards) or 'none'}")
            if tasks := [shard.task for shard in self._shards.values()]:
                await asyncio.wait(tasks, timeout=0.5, return_when=asyncio.FIRST_COMPLETED)
            else:
                await asyncio.sleep(0.2)

    def _note_loss(self, name: str, cause: str) -> None:
        log.error("lost shard %s, whose samples wait with the broker: %s", name, cause)
        _, lost_at, wait = self._losses.get(name, ("", 0, 0))
        is_again = time.monotonic() - lost_at < wait + 2 * self._shared.database.takeover
        wait = min(2 * wait, _LONGEST_WAIT) if is_again else _FIRST_WAIT
        self._losses[name] = cause, time.monotonic(), wait

    async def _reloads(self) -> None:
        shared = self._shared
        while await self._reload_asked.wait():
            self._reload_asked.clear()
            request, outcome = self._request, await read_again(shared.plant)
            if isinstance(outcome, str):
                shared.refused = UserError(outcome)
                self._ended["node_reload_failures"] += 1
                log.error("the old configuration stays in force: %s", outcome)
            else:
                (shared.plant, postponed), shared.refused = shared.plant.reloaded(outcome), None
                self._outcome = in_force(shared.plant) + postponed
                log.info("%s", self._outcome)
            await asyncio.sleep(2 * _POLL)  # so that the report which says so is of the new plant
            while any(x.parts and x.loaded is not shared.plant for x in self._shards.values()):
                await asyncio.sleep(0.05)
            self._obeyed = request

    @property
    def _reload_problem(self) -> str | None:
        return str(self._shared.refused) if self._shared.refused else None

    def _can_run(self) -> list[str]:
        """A shard that the plant file no longer names may still have to hand over its charts."""
        named, shards = self._overview.named, self._overview.shards
        able = [x for x in shards if not self._only or x in self._only or x not in named]
        return [] if self._stopping.is_set() else able

    def _healths(self) -> dict[str, Health]:
        return {name: x.context.health for name, x in self._shards.items() if x.parts}

    def _report(self) -> Report:
        own, shared = self._healths(), self._shared
        return Report(
            id=self._id,
            name=self._name,
            fingerprint=shared.plant.fingerprint,
            named=[] if self._stopping.is_set() else sorted(self._overview.named),
            can_run=self._can_run(),
            reaches_broker=self._probe.problem is None,
            epochs={name: shard.store.epoch for name, shard in self._shards.items()},
            problems={
                x: own[x].problems if x in own else ["it is starting, or waits for charts"]
                for x in self._shards
            },
            warnings=sorted({text for x in own.values() for text in x.notify_problems}),
            calm=[name for name, x in own.items() if not (x.problems or x.behind_since)],
            reloaded=self._obeyed,
            reload_problem=self._reload_problem,
            reload_outcome=self._outcome,
        )

    def _health(self) -> Health:
        shared, own = self._shared, self._healths()
        found = health.joined(own, self._ended, self._probe.problem)
        if time.monotonic() < self._ready_by:
            found.broker_problem = found.broker_problem or "the shards have yet to subscribe"
        found.shards = health.of_shards(
            self._overview.shards, self._overview.in_use, own, shared.cluster
        )
        orphans = (x for x in self._losses if x in found.shards and not found.shards[x].has_owner)
        found.store_problem = self._problem or next((self._losses[x][0] for x in orphans), None)
        found.reload_problem = self._reload_problem
        found.counts["reload_failures"] = self._ended["node_reload_failures"]
        found.disagreement = shared.cluster.disagreement()
        return found

    def _open_shards(self) -> dict[str, Requests]:
        running = {name: x.parts.requests for name, x in self._shards.items() if x.parts}
        return {name: own for name, own in running.items() if own.is_open}

    async def submit(self, *items: Command | Sample) -> list[Payload | None]:
        """As `Requests.submit`, with one commit for each shard."""
        views, by_shard = self._overview.charts(), defaultdict(list)
        for item in items:
            name = (item.chart in views and views[item.chart].spec.template) or item.chart
            by_shard[shard_of(name, self._overview.placed)].append(item)
        replies = []
        for shard, own in by_shard.items():
            if local := self._open_shards().get(shard):
                replies += await local.submit(*own)
            else:
                replies += await forwarding.forward(self._session, shard, own, PATIENCE)
                await self._overview.refresh(is_reachable=True, at_once=True)
        if None in replies:
            raise NoAnswer("the chart has just moved or gone")
        return replies
