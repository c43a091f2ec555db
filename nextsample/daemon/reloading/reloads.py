"""Reading the plant file again, on SIGHUP or `nextsample reload`."""

import asyncio
import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from nextsample.adapters.threads import in_thread
from nextsample.charts.wording import counted
from nextsample.config.plant import Plant, load_plant
from nextsample.daemon.reloading.steps import steps_between, with_known_specs

_CATCH_UP = 0.05


@contextmanager
def _uncollected() -> Iterator[None]:
    """What is made here lasts, and one collection of 10,000 charts would stall the samples."""
    gc.disable()
    try:
        yield
        gc.freeze()
    finally:
        gc.enable()


async def read_again(plant: Plant) -> Plant | str:
    """The new plant, or its mistake."""
    try:
        with _uncollected():
            return await in_thread(lambda: load_plant(plant.path))
    except Exception as error:
        return str(error)


def in_force(plant: Plant) -> str:
    return f"{plant.path.resolve()} is in force: {counted(len(plant.charts), 'chart')}"


class Step(NamedTuple):
    outcome: Plant | str
    is_last: bool = True


class Reloads:
    def __init__(self, plant: Callable[[], Plant], awake: asyncio.Event) -> None:
        self.step: Step | None = None
        """Until the daemon has committed it."""
        self._plant, self._awake = plant, awake
        self._asked, self._lock = asyncio.Event(), asyncio.Lock()

    def ask(self) -> None:
        self._asked.set()

    async def run(self) -> None:
        while await self._asked.wait():
            self._asked.clear()
            await self.reload()

    async def reload(self) -> None:
        async with self._lock:
            await self.apply(await read_again(self._plant()))

    async def apply(self, outcome: Plant | str) -> None:
        if isinstance(outcome, str):
            await self._take(Step(outcome))
            return
        with _uncollected():
            old = self._plant()
            new = await in_thread(lambda: with_known_specs(old, outcome))
            for plant in await in_thread(lambda: list(steps_between(old, new))):
                await self._take(Step(plant, is_last=False))
                await asyncio.sleep(_CATCH_UP)
            await self._take(Step(new))

    async def _take(self, step: Step) -> None:
        self.step = step
        self._awake.set()
        while self.step is not None:
            await asyncio.sleep(0.02)
