"""A connection for the event loop. It has a thread of its own, and only so much patience."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from nextsample.adapters.store.postgres.client import Client
from nextsample.protocols.store import Unavailable

T = TypeVar("T")

_PATIENCE = 0.6
"""Of `takeover`. With the wait between heartbeats, an owner gives up before its lock lapses."""
_TO_CONNECT = 15.0


class Session:
    def __init__(self, client: Client) -> None:
        self._client, self._thread = client, ThreadPoolExecutor(1, "postgres")
        self._patience = _PATIENCE * client.database.takeover

    async def run(self, job: Callable[..., T], *arguments: Any) -> T:
        """The job gets the client first."""
        patience = self._patience + (0 if self._client.is_connected else _TO_CONNECT)
        future = self._thread.submit(job, self._client, *arguments)
        waited = asyncio.wrap_future(future)
        waited.add_done_callback(lambda done: done.cancelled() or done.exception())
        await asyncio.wait([waited], timeout=patience)
        if not future.done():
            future.cancel()
            self._client.interrupt()
            raise Unavailable(f"{self._client.database} has not answered for {patience:.3g} s")
        return future.result()

    def close(self) -> None:
        self._client.interrupt()
        self._thread.submit(self._client.close)
        self._thread.shutdown(wait=False)
