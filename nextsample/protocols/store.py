"""A store keeps records by key, designs by hash, a journal, and what has been taken already."""

import math
from collections.abc import Collection, Container, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from nextsample.errors import UserError

UNSENT, ROUTINE, URGENT = 0, 1, 2
"""An entry's priority. Outputs follow each of the last two on its own."""
RECEIPTS_KEPT = 30_000


class Unavailable(UserError):
    """Nothing was changed. Wait, and try the same again."""


class Damaged(UserError):
    """Only a person can mend this. Write nothing more, and exit."""


class Lost(UserError):
    """The last call may or may not be stored. Forget all that is in memory, and start over."""


class NewEntry(NamedTuple):
    chart: str
    kind: str
    time: float
    seq: int | None
    """Of a point."""
    priority: int
    payload: bytes | bytearray


class Entry(NamedTuple):
    id: int
    """Rises with each entry, and is never used again."""
    chart: str
    kind: str
    payload: bytes


@dataclass
class Transaction:
    """Stored whole or not at all. Payloads, records and designs are JSON."""

    now: float
    journal: list[NewEntry] = field(default_factory=list)
    records: dict[str, bytearray] = field(default_factory=dict)
    designs: dict[str, bytearray] = field(default_factory=dict)
    identities: dict[int, int] = field(default_factory=dict)
    """Each with a note of 63 bits."""
    receipts: list[int] = field(default_factory=list)
    positions: dict[tuple[str, int], int] = field(default_factory=dict)
    """By output and priority: the id up to which all is delivered."""


class Journal(Protocol):
    """What is committed, for any thread or process."""

    def records(self) -> dict[str, Any]: ...

    def designs(self) -> Iterator[tuple[str, float, Any]]:
        """Every design that was ever in force: its hash, since when, and its keys."""

    def last_id(self) -> int: ...

    def point_after(self, chart: str, seq: int) -> int | None:
        """The id of the chart's first point with a higher `seq`."""

    def entries(
        self,
        chart: str | None,
        kinds: Sequence[str],
        *,
        since: float = -math.inf,
        until: float = math.inf,
        after: int | None = None,
        up_to: int | None = None,
        newest_first: bool = False,
    ) -> Iterator[Entry]:
        """In the order of their ids, with `since` ≤ time < `until` and `after` < id ≤ `up_to`."""


class Store(Protocol):
    """The daemon's side. Whatever is awaited may raise any of the three errors above."""

    async def records(self, without: Container[str] = ()) -> dict[str, Any]:
        """Those of the charts `without` are left out."""

    async def receipts(self) -> list[int]:
        """The latest `RECEIPTS_KEPT`, oldest first."""

    async def known(self, identities: Collection[int]) -> dict[int, int]:
        """With their latest notes. None is known from before the time last given to `prune`."""

    async def commit(self, transaction: Transaction) -> None: ...

    async def position(self, output: str, priority: int) -> tuple[int, int]:
        """And how many entries lie beyond it. A new output starts at the journal's end."""

    async def entries_after(self, position: int, priority: int, most: int) -> list[Entry]: ...

    async def entries_before(
        self, before: int | None, chart: str, kinds: Sequence[str], most: int
    ) -> list[Entry]:
        """Newest first, from the journal's end or from below an id."""

    async def prune(self, before: float, now: float) -> bool:
        """Delete some of what is older and awaits no output. Returns whether there is more."""

    def size(self) -> int: ...

    def journal(self) -> AbstractContextManager[Journal]: ...
