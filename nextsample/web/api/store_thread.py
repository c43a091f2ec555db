"""The one thread that reads the store for the page."""

import asyncio
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from aiohttp import web

from nextsample.adapters.store.sqlite.reader import Journal, open_journal
from nextsample.errors import UserError
from nextsample.web.assets import HEADERS

T = TypeVar("T")

_MOST_WAITING = 32
_SLICE = 0.0001


class StoreThread:
    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "page")
        self._waiting = 0

    async def read(self, store: Path, job: Callable[[Journal], T]) -> T:
        """Each job gets a read-only connection of its own, so none outlives its use."""

        def run() -> T:
            with open_journal(store) as journal:
                return job(journal)

        if self._waiting >= _MOST_WAITING:
            raise _unavailable("too many pages are reading the history at once")
        self._waiting += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, run)
        except UserError as error:
            raise _unavailable(str(error)) from None
        finally:
            self._waiting -= 1

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)


def _unavailable(problem: str) -> web.HTTPServiceUnavailable:
    return web.HTTPServiceUnavailable(text=problem + "\n", headers=HEADERS)


def politely(items: Iterable[T]) -> Iterator[T]:
    """For loops in the thread, which would otherwise keep the interpreter's lock for 5 ms."""
    until = time.perf_counter() + _SLICE
    for item in items:
        yield item
        if time.perf_counter() >= until:
            time.sleep(_SLICE / 10)
            until = time.perf_counter() + _SLICE
