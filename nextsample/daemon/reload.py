"""Reading the plant file again, on SIGHUP or `nextsample reload`.

The command leaves a file in the store's folder. That works on every system and without a broker,
and only for those who may write there. The daemon removes it once the outcome is in the journal.
"""

import asyncio
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nextsample.adapters.threads import in_thread
from nextsample.charts.wording import counted
from nextsample.config.plant import Plant, load_plant
from nextsample.errors import UserError


@contextmanager
def request_reload(folder: Path) -> Iterator[Path]:
    request = folder / f"reload-{secrets.token_hex(8)}"
    try:
        request.touch()
    except OSError as error:
        cure = "run this as the daemon's user"
        raise UserError(f"cannot write to {folder} ({error.strerror}): {cure}") from None
    try:
        yield request
    finally:
        request.unlink(missing_ok=True)


async def read_again(plant: Plant) -> Plant | str:
    """The new plant, or its mistake."""
    try:
        return await in_thread(lambda: load_plant(plant.path))
    except Exception as error:
        return str(error)


def in_force(plant: Plant) -> str:
    return f"{plant.path.resolve()} is in force: {counted(len(plant.charts), 'chart')}"


class Reloads:
    def __init__(self, awake: asyncio.Event) -> None:
        self.asked = False
        self.outcome: Plant | str | None = None
        """The new plant or its mistake, until the daemon has committed it."""
        self._awake = awake

    def ask(self) -> None:
        self.asked = True

    async def apply(self, outcome: Plant | str) -> None:
        self.outcome = outcome
        self._awake.set()
        while self.outcome is not None:
            await asyncio.sleep(0.02)

    async def run(self, plant: Plant) -> None:
        answered: set[Path] = set()
        while True:
            await asyncio.sleep(0.1)
            folder = plant.store if isinstance(plant.store, Path) else None
            requests = set(folder.glob("reload-*") if folder else ()) - answered
            if not (requests or self.asked):
                continue
            self.asked = False
            await self.apply(await read_again(plant))
            answered |= requests
            for request in requests:
                with suppress(OSError):
                    request.unlink()
