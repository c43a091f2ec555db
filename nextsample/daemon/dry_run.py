"""The daemon's steps on state that is thrown away, for `replay` and `check --listen`."""

from collections.abc import Coroutine, Mapping
from contextlib import suppress
from typing import Any

from nextsample.adapters.store.sqlite.writer import SqliteStore
from nextsample.config.plant import Plant
from nextsample.daemon.pipeline import Pipeline
from nextsample.monitor.events import Changes
from nextsample.monitor.readings import Delivery
from nextsample.monitor.sender_checks import Plausible
from nextsample.protocols.context import Context
from nextsample.protocols.store import Transaction


class DryRun(Pipeline):
    def __init__(self, plant: Plant, records: Mapping[str, Any], now: float) -> None:
        self._store = SqliteStore(None)
        super().__init__(self._store, Context())
        self.load(plant, records, now)
        self.engine.take()

    def step(
        self, deliveries: list[Delivery], now: float, plausible: Plausible | None = None
    ) -> Changes:
        """Only the readings' identities are kept."""
        _finish(self.chart(deliveries, now, plausible))
        changes = self.engine.take()
        changes.events = [event for event in changes.events if event.kind != "checkpoint"]
        self._seen.clear()
        if changes.identities:
            _finish(self._store.commit(Transaction(now, identities=changes.identities)))
        return changes


def _finish(work: Coroutine[Any, Any, None]) -> None:
    """This store never waits, so no event loop is needed."""
    with suppress(StopIteration):
        work.send(None)
