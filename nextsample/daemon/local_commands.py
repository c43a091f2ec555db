"""Commands from someone who may write to the store, whether or not a daemon runs.

To a running daemon they go as a file in the store's folder, which needs no broker and no login. It
answers with another file once they are committed.
"""

import asyncio
import secrets
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path

import orjson

from nextsample.adapters.store.sqlite.lock import is_in_use
from nextsample.adapters.store.sqlite.writer import SqliteStore
from nextsample.config.plant import Plant
from nextsample.daemon.pipeline import carry_out
from nextsample.daemon.requests import NoAnswer, Requests
from nextsample.errors import UserError
from nextsample.monitor.events import Payload
from nextsample.protocols.context import Context
from nextsample.protocols.input import Command

_PATIENCE = 60


def _commands(given: Sequence[Sequence[object]]) -> list[Command]:
    return [Command(str(chart), orjson.dumps(body), is_local=True) for chart, body in given]


class LocalCommands(Requests):
    def __init__(self, folder: Path, context: Context) -> None:
        super().__init__(context)
        self._folder = folder

    async def run(self) -> None:
        for stale in self._folder.glob("commands-*"):  # nobody waits for these any more
            with suppress(OSError):
                stale.unlink()
        while True:
            await asyncio.sleep(0.2)
            for path in self._folder.glob("commands-*.json"):
                with suppress(OSError, ValueError, TypeError, NoAnswer):
                    given = orjson.loads(path.read_bytes())
                    path.unlink()
                    _write(path.with_suffix(".reply"), await self.submit(*_commands(given)))


def _write(path: Path, value: object) -> None:
    draft = path.with_suffix(".draft")
    draft.write_bytes(orjson.dumps(value))
    draft.chmod(0o644)  # its reader may be another user, whom the folder's mode has let in
    draft.replace(path)


def send(plant: Plant, commands: Sequence[tuple[str, Payload]]) -> list[Payload]:
    """Each is a chart and a command's payload. Those of one shard are stored in one commit."""
    if not isinstance(folder := plant.store, Path):
        from nextsample.daemon.cluster import remote  # the driver, only where used

        return asyncio.run(remote.send(plant, folder, _commands(commands)))
    if not is_in_use(folder):
        with closing(SqliteStore(folder)) as store:
            return asyncio.run(carry_out(plant, store, _commands(commands)))
    request = folder / f"commands-{secrets.token_hex(8)}.json"
    answer, deadline = request.with_suffix(".reply"), time.monotonic() + _PATIENCE
    try:
        _write(request, commands)
        while not answer.exists():
            if time.monotonic() > deadline or not is_in_use(folder):
                raise UserError("the daemon has not answered, and may have obeyed: see its log")
            time.sleep(0.02)
        return list(orjson.loads(answer.read_bytes()))
    except OSError as error:
        cure = "run this as the daemon's user"
        raise UserError(f"cannot write to {folder} ({error.strerror}): {cure}") from None
    finally:
        for path in (request, answer):
            with suppress(OSError):
                path.unlink()
