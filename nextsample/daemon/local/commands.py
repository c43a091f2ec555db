"""Commands from someone who may write to the store, whether or not a daemon runs."""

import asyncio
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import orjson

from nextsample.adapters.store.sqlite.lock import is_in_use
from nextsample.adapters.store.sqlite.writer import SqliteStore
from nextsample.config.plant import Plant
from nextsample.daemon.local import request_files
from nextsample.daemon.pipeline import carry_out
from nextsample.monitor.events import Payload
from nextsample.protocols.input import Command

_PATIENCE = 60


def commands_of(given: Sequence[Sequence[object]]) -> list[Command]:
    return [Command(str(chart), orjson.dumps(body), is_local=True) for chart, body in given]


def send(plant: Plant, commands: Sequence[tuple[str, Payload]]) -> list[Payload]:
    """Each is a chart and a command's payload. Those of one shard are stored in one commit."""
    if not isinstance(folder := plant.store, Path):
        from nextsample.daemon.cluster import remote  # the driver, only where used

        return asyncio.run(remote.send(plant, folder, commands_of(commands)))
    if is_in_use(folder):
        return list(request_files.ask(folder, "commands", commands, _PATIENCE))
    with closing(SqliteStore(folder)) as store:
        return asyncio.run(carry_out(plant, store, commands_of(commands)))
