"""The input for those who wait for an answer, such as the HTTP API."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress

from nextsample.monitor.events import Payload
from nextsample.protocols.context import Context
from nextsample.protocols.input import Command, Sample

_Request = tuple[Sequence[Command | Sample], asyncio.Event]

PATIENCE = 8.0
_MOST_WAITING = 1000


Submit = Callable[..., Awaitable[list[Payload | None]]]
"""Takes commands and samples, as `Requests.submit` does."""


class NoAnswer(Exception):
    """Sending the same again under its `id` is safe."""


class Requests:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._waiting: deque[_Request] = deque()
        self._taken: list[_Request] = []
        self._counted, self._is_open = 0, False

    async def submit(self, *items: Command | Sample) -> list[Payload | None]:
        """They go into one commit. Returns their replies after it, or raises `NoAnswer`."""
        if not self._is_open or len(self._waiting) >= _MOST_WAITING:
            raise NoAnswer(f"the daemon is {'busy' if self._is_open else 'stopping'}")
        self._waiting.append(request := (items, asyncio.Event()))
        self._context.awake.set()
        with suppress(TimeoutError):
            await asyncio.wait_for(request[1].wait(), PATIENCE)
        if request[1].is_set():
            return [item.reply for item in items]
        if request in self._waiting:
            self._waiting.remove(request)
        raise NoAnswer("the store has not confirmed it yet")

    @property
    def is_open(self) -> bool:
        return self._is_open

    async def run(self) -> None:
        await asyncio.Event().wait()

    def listen(self, filters: list[str]) -> None:
        self._is_open = bool(filters)

    def read(self) -> int:
        self._counted = len(self._waiting)
        return self._counted

    def take(self) -> Sequence[Command | Sample]:
        """Only what has been counted, since the turn commits on the strength of that."""
        if not (self._counted and self._waiting):
            return ()
        self._counted -= 1
        self._taken.append(self._waiting.popleft())
        return self._taken[-1][0]

    def acknowledge(self) -> None:
        for _, stored in self._taken:
            stored.set()
        self._taken.clear()

    @property
    def has_more(self) -> bool:
        return bool(self._waiting)
