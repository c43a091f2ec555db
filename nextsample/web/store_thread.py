"""The one thread that reads the store for the page and the API."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from nextsample.daemon.view import View
from nextsample.errors import UserError
from nextsample.protocols.store import Journal
from nextsample.web.answers import Refusal, without_paths

T = TypeVar("T")

_MOST_WAITING = 32


class StoreThread:
    def __init__(self, view: View) -> None:
        self._view = view
        self._thread = ThreadPoolExecutor(1, "page")
        self._waiting = 0

    async def read(self, job: Callable[[Journal], T]) -> T:
        """Each job gets a read-only connection of its own, so none outlives its use."""

        def run() -> T:
            with self._view.journal() as journal:
                return job(journal)

        if self._waiting >= _MOST_WAITING:
            raise Refusal(503, "too many pages are reading the history")
        self._waiting += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, run)
        except UserError as error:
            raise Refusal(503, without_paths(str(error), self._view.plant()) or "") from None
        finally:
            self._waiting -= 1

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
