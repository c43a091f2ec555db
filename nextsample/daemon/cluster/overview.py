"""The whole plant's charts on any node: its own as they run, the others through mirrors."""

import asyncio
import time
from collections.abc import Iterable, Mapping
from itertools import zip_longest

from nextsample.adapters.store.postgres import placements
from nextsample.adapters.store.postgres.session import Session
from nextsample.config.plant import Plant
from nextsample.daemon.cluster.mirror import Mirror
from nextsample.daemon.cluster.shard import Shard, Shared
from nextsample.monitor.status import ChartView
from nextsample.protocols.store import Unavailable

Charts = Mapping[str, ChartView]

_FRESH_FOR, _REST = 0.25, 4
"""Seconds, or that many times as long as the last refresh took."""


class _Joined:
    """The same mapping for as long as its parts are the same."""

    def __init__(self) -> None:
        self._parts: list[Charts] = []
        self._whole: Charts = {}

    def of(self, parts: Iterable[Charts], plant: Plant) -> Charts:
        parts = list(parts)
        if any(new is not old for new, old in zip_longest(parts, self._parts)):
            found = {name: view for part in parts for name, view in part.items()}
            filed = {name: found[name] for name in plant.charts if name in found}
            self._parts, self._whole = parts, filed | found
        return self._whole


class Overview:
    def __init__(self, shared: Shared, own: Mapping[str, Shard], session: Session) -> None:
        self._shared, self._own, self._session = shared, own, session
        self.placed: Mapping[str, str] = shared.plant.placed
        """Where the plant's charts are."""
        self.shards: list[str] = []
        """Those that have a chart, or are to get one."""
        self._as_of: tuple[Plant | None, dict[str, int]] = None, {}
        self._mirrors: dict[str, Mirror] = {}
        self._latest: dict[str, Charts] = {}
        self._all, self._running = _Joined(), _Joined()
        self._turn, self._fresh_until = asyncio.Lock(), 0.0
        self._settle({})

    def _settle(self, stored: Mapping[str, str]) -> None:
        plant = self._shared.plant
        self.placed = plant.where(stored)
        self.in_use, self.named = set(self.placed.values()), set(plant.placed.values())
        self.shards = sorted(self.in_use | self.named)
        self._mirrors, self._fresh_until = {}, 0.0

    async def follow(self) -> None:
        """Reloads, takeovers and moves."""
        plant = self._shared.plant
        epochs = {name: row.epoch for name, row in self._shared.cluster.shards.items()}
        if plant is not self._as_of[0] or epochs != self._as_of[1]:
            self._settle(await self._session.run(placements.read))
            self._as_of = plant, epochs

    def _own_parts(self) -> dict[str, Charts]:
        return {name: x.parts.daemon.view.charts() for name, x in self._own.items() if x.parts}

    def own_charts(self) -> Charts:
        return self._running.of(self._own_parts().values(), self._shared.plant)

    def charts(self) -> Charts:
        self._latest |= self._own_parts()
        parts = (self._latest[name] for name in self.shards if name in self._latest)
        return self._all.of(parts, self._shared.plant)

    async def refresh(self, is_reachable: bool, at_once: bool = False) -> None:
        """Without the store the last charts stay, if there are any."""
        async with self._turn:
            began, self._latest = time.monotonic(), self._latest | self._own_parts()
            try:
                if is_reachable and (at_once or began > self._fresh_until):
                    await self._renew_mirrors()
                    took = time.monotonic() - began
                    self._fresh_until = time.monotonic() + max(_FRESH_FOR, _REST * took)
            except Unavailable:
                self._mirrors = {}
        if set(self.shards) - self._latest.keys():
            raise Unavailable("the charts have not been read yet")

    async def _renew_mirrors(self) -> None:
        shared = self._shared
        for name in set(self.shards) - self._own_parts().keys():
            if not (mirror := self._mirrors.get(name)):
                mirror = self._mirrors[name] = Mirror(shared.plant.part(name, self.placed))
            await mirror.refresh(self._session, shared.clock.now())
            self._latest[name] = mirror.charts
