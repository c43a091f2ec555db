"""The command line's side: asking about the nodes, and giving them orders through the database."""

import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing

from nextsample.adapters.store.postgres import placements, registry
from nextsample.adapters.store.postgres.client import Client
from nextsample.adapters.store.postgres.session import Session
from nextsample.adapters.store.postgres.writer import PostgresStore
from nextsample.config.plant import Plant
from nextsample.config.shards import shard_of
from nextsample.config.store import Database
from nextsample.daemon.cluster.forwarding import forward
from nextsample.daemon.pipeline import carry_out
from nextsample.daemon.requests import NoAnswer
from nextsample.errors import UserError
from nextsample.monitor.events import Payload
from nextsample.protocols.cluster import Cluster, Report
from nextsample.protocols.input import Command

_PATIENCE = 60.0


def look(plant: Plant, database: Database) -> tuple[Cluster, dict[str, str]]:
    """Returns also where each of the plant's charts is."""
    with closing(Client(database)) as client:
        return registry.read(client), plant.where(placements.read(client))


def reload(database: Database, seconds: float) -> list[Report]:
    """Those of the nodes that were asked, once each has obeyed or left."""
    deadline = time.monotonic() + seconds
    with closing(Client(database)) as client:
        request, asked = registry.ask_to_reload(client)
        while nodes := [node for node in registry.read(client).nodes if node.id in asked]:
            if not (slow := [node.name for node in nodes if node.reloaded != request]):
                return nodes
            if time.monotonic() > deadline:
                raise UserError(f"{slow[0]} has not answered, and may still reload: see its log")
            time.sleep(0.05)
    raise UserError(f"no node is running on {database}. A changed `store` needs a restart")


async def send(plant: Plant, database: Database, commands: Sequence[Command]) -> list[Payload]:
    """A shard that has no owner is taken for the moment."""
    replies: list[Payload | None] = []
    with closing(Session(Client(database, may_migrate=True))) as session:
        placed, by_shard = plant.where(await session.run(placements.read)), defaultdict(list)
        for command in commands:
            by_shard[shard_of(command.chart, placed)].append(command)
        for shard, own in by_shard.items():
            with closing(PostgresStore(database, shard)) as store:
                if await store.take():
                    part = plant.part(shard, await store.run(placements.claim, shard, plant.placed))
                    replies += await carry_out(part, store, own)
                    continue
            try:
                replies += await forward(session, shard, own, _PATIENCE)
            except NoAnswer as error:
                raise UserError(f"{error}. It may have obeyed: see `nextsample history`") from None
    if len(answered := [reply for reply in replies if reply]) < len(commands):
        raise UserError("some charts are moving, or not loaded: see `nextsample status`")
    return answered
