"""An output delivers what has been committed, from its own position in the journal."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from nextsample.monitor.events import Changes
from nextsample.monitor.status import ChartView
from nextsample.protocols.cursor import Cursor
from nextsample.protocols.store import Transaction


class Batch(NamedTuple):
    transaction: Transaction
    changes: Changes
    """Without its events, which have become the transaction's journal."""
    requests: list[tuple[str, bytes]]
    """Topics and payloads for devices. They are not stored."""


class Output(Protocol):
    cursors: Sequence[Cursor]

    def committed(self, batch: Batch) -> None:
        """For what is worth sending only at once."""

    async def send(self, charts: Mapping[str, ChartView], backlog: bool) -> None:
        """Hand over what can go now, without waiting for the receiver. `charts` are as stored."""

    @property
    def is_idle(self) -> bool:
        """Whether a daemon that is stopping has nothing to wait for."""
