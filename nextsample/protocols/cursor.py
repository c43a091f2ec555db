"""One output's way through the journal's entries of one priority.

The output takes entries, and reports each as delivered, failed or undeliverable. The position stays
before the oldest that is still open, so whatever was in doubt at a crash goes out again.

A failure blocks the entries of that chart and kind, and no others. The failed one is tried again
with back-off. Once it is through, all that followed it are sent, or sent again, so that a receiver
hears `raised` before the last `cleared`.

What waits is bounded. Beyond the bound the oldest are given up, a tenth of it at a time.
"""

import time
from collections.abc import Iterable
from itertools import islice
from typing import Self

from nextsample.protocols.context import Context
from nextsample.protocols.store import ROUTINE, URGENT, Entry, Store

_MOST_WAITING = {URGENT: 100_000, ROUTINE: 1_000_000}
_MOST_OPEN = 20_000
_FIRST_WAIT, _LONGEST_WAIT = 0.25, 10.0


class Cursor:
    def __init__(self, output: str, priority: int, store: Store, context: Context) -> None:
        self.output = output
        self.priority = priority
        self.waiting = 0
        """How many entries are committed, and neither delivered nor set aside."""
        self.read_up_to = 0
        self._store = store
        self._context = context
        self._open: dict[int, Entry] = {}
        self._due: dict[int, Entry] = {}
        self._failed: dict[tuple[str, str], Entry] = {}
        self._wait, self._retry_at = _FIRST_WAIT, 0.0

    async def load(self) -> Self:
        self.read_up_to, self.waiting = await self._store.position(self.output, self.priority)
        return self

    @property
    def position(self) -> int:
        return next(iter(self._open), self.read_up_to + 1) - 1

    @property
    def has_more(self) -> bool:
        return bool(self._due) or self.waiting > len(self._open)

    def rewind(self) -> None:
        """No answer will come for what has been taken."""
        self._due, self._failed = self._open.copy(), {}

    async def take(self, most: int) -> list[Entry]:
        """An output that can send nothing still takes 0, so that what waits stays bounded."""
        if self.waiting > _MOST_WAITING[self.priority]:
            await self._give_up_oldest()
        if self._failed and self.waiting > len(self._open) >= _MOST_OPEN:  # they keep others out
            blocked = (e for e in self._open.values() if (e.chart, e.kind) in self._failed)
            self._report(self._give_up(islice(blocked, _MOST_OPEN // 10)))
        if self._failed and time.monotonic() >= self._retry_at:
            self._wait = min(2 * self._wait, _LONGEST_WAIT)
            self._retry_at = time.monotonic() + self._wait
            self._due = {entry.id: entry for entry in self._failed.values()} | self._due
        room = min(most - len(self._due), _MOST_OPEN - len(self._open))
        if room > 0 and self.waiting > len(self._open):
            for entry in await self._store.entries_after(self.read_up_to, self.priority, room):
                self._open[entry.id] = self._due[entry.id] = entry
                self.read_up_to = entry.id
        taken = [self._due.pop(key) for key in list(islice(self._due, max(0, most)))]
        return [entry for entry in taken if not self.is_blocked(entry)]

    async def _give_up_oldest(self) -> None:
        kept = _MOST_WAITING[self.priority] * 9 // 10
        ids = self._give_up(islice(self._open.values(), self.waiting - kept))
        try:
            while (most := min(self.waiting - kept, _MOST_OPEN)) > 0 and (
                entries := await self._store.entries_after(self.read_up_to, self.priority, most)
            ):
                self.read_up_to = entries[-1].id
                ids += self._give_up(entries)
        finally:
            self._report(ids)

    def _give_up(self, entries: Iterable[Entry]) -> list[int]:
        ids = [entry.id for entry in entries]
        for key in ids:
            self._open.pop(key, None)
        self.waiting -= len(ids)
        self._due = {key: entry for key, entry in self._due.items() if key in self._open}
        for stream in [s for s, entry in self._failed.items() if entry.id not in self._open]:
            self._unblock(stream)
        return ids

    def _report(self, ids: list[int]) -> None:
        if ids:
            detail = (
                f"too much waits for {self.output}, so the oldest {len(ids):,} events are given "
                f"up, from {ids[0]} to {ids[-1]}. They stay in the journal"
            )
            self._context.health.counts["undeliverable"] += len(ids)
            self._context.notices.append(("undeliverable", detail, True))

    def is_blocked(self, entry: Entry) -> bool:
        """Whether an earlier one has failed. This one is taken again once that is through."""
        return self._failed.get((entry.chart, entry.kind), entry).id < entry.id

    def failed(self, entry: Entry) -> None:
        if not self._failed:
            self._wait, self._retry_at = _FIRST_WAIT, time.monotonic() + _FIRST_WAIT
        if entry.id in self._open and not self.is_blocked(entry):
            self._failed[entry.chart, entry.kind] = entry

    def delivered(self, entry: Entry) -> None:
        if self.is_blocked(entry) or not self._open.pop(entry.id, None):
            return
        self.waiting -= 1
        self._due.pop(entry.id, None)
        if self._failed.get(stream := (entry.chart, entry.kind)) == entry:
            self._unblock(stream)

    def _unblock(self, stream: tuple[str, str]) -> None:
        del self._failed[stream]
        held = {e.id: e for e in self._open.values() if (e.chart, e.kind) == stream}
        self._due = held | self._due

    def set_aside(self, entry: Entry, cause: str) -> None:
        """It stays in the journal. A notice on the plant's own notice is not sent in its turn."""
        if entry.id in self._open and not self.is_blocked(entry):
            what = f"the {entry.kind} event {entry.id} of {entry.chart or 'the plant'}"
            detail = f"{self.output} can never deliver {what}: {cause}"
            self._context.health.counts["undeliverable"] += 1
            self._context.notices.append(("undeliverable", detail, bool(entry.chart)))
            self.delivered(entry)
