"""Moving charts to the shard that the plant file now names.

The broker keeps a chart's messages in its old shard's session, so that one must be drained. The
taker stops, subscribes, and waits. The giver then charts all that it has, stops, and hands over the
records in one transaction. A message from between the two steps reaches both, and is known again
by its id or time. If either fails, the charts stay where they were, and it is tried again.
"""

import asyncio
import time
from collections.abc import Collection
from functools import partial
from typing import Any

import orjson

from nextsample.adapters.mqtt import subscriptions
from nextsample.adapters.mqtt.credentials import Credentials, read_credentials
from nextsample.adapters.mqtt.shard_session import end_session, subscribe_ahead
from nextsample.adapters.notify import notes
from nextsample.adapters.store.postgres import placements
from nextsample.adapters.store.postgres.records import CLIENT_ID
from nextsample.adapters.store.postgres.writer import PostgresStore
from nextsample.adapters.threads import in_thread
from nextsample.charts.wording import counted
from nextsample.config.plant import Plant
from nextsample.config.shards import client_id, status_topic
from nextsample.daemon.log import log
from nextsample.daemon.router import Router
from nextsample.monitor.limits import paces
from nextsample.monitor.records import CHARTS, MACHINES, STATIONS, chart_of
from nextsample.protocols.cluster import Cluster
from nextsample.protocols.store import Transaction

Records = dict[str, Any]

PATIENCE = 10.0
"""Seconds for which the taker's own charts stand still."""
_OF_SOURCES = ("$latest/", "$sparkplug/")


def _awaits(giver: str, plant: Plant) -> str:
    return f"{giver} {plant.fingerprint}"


def giver_for(plant: Plant, part: Plant, cluster: Cluster) -> str | None:
    """One that has charts of this part, and is fit to hand them over now."""
    for shard in sorted({part.placed[x] for x, home in plant.placed.items() if home == part.shard}):
        owner = cluster.owner(shard)
        is_fit = owner and owner.fingerprint == plant.fingerprint and shard in owner.calm
        if shard != part.shard and is_fit:
            return shard
    return None


def taker_for(plant: Plant, shard: str, cluster: Cluster) -> str | None:
    waiting = (name for name, row in cluster.shards.items() if row.is_locked and row.awaits)
    return next((x for x in waiting if cluster.shards[x].awaits == _awaits(shard, plant)), None)


def _session(plant: Plant, records: Records, shard: str) -> tuple[Credentials, str]:
    assert plant.mqtt.url
    plants_id = plant.mqtt.client_id or records[CLIENT_ID]
    return read_credentials(plant.mqtt, plant.mqtt.url), client_id(plants_id, shard)


async def receive(plant: Plant, part: Plant, store: PostgresStore, giver: str) -> bool:
    """Returns whether the charts have come."""
    shard, records = store.shard, await store.records()
    coming = {x: shard for x, at in part.placed.items() if (at, plant.placed[x]) == (giver, shard)}
    filters = Router(plant.part(shard, {**part.placed, **coming}), {}).filters
    held = orjson.dumps(sorted({*filters, *records.get(subscriptions.RECORD, ())}))
    await store.check()
    await in_thread(partial(subscribe_ahead, *_session(plant, records, shard), filters))
    await store.commit(Transaction(time.time(), records={subscriptions.RECORD: bytearray(held)}))
    await store.run(placements.await_charts, shard, _awaits(giver, plant))
    deadline = time.monotonic() + PATIENCE
    while await store.run(placements.is_waiting, shard):
        if time.monotonic() > deadline:
            return False
        await asyncio.sleep(0.05)
    return True


async def give(plant: Plant, part: Plant, store: PostgresStore, taker: str) -> Plant:
    """Once it has caught up and stopped. Returns what is left of the part."""
    charts = [name for name in part.charts if plant.placed[name] == taker]
    left = plant.part(store.shard, {**part.placed, **dict.fromkeys(charts, taker)})
    divide = partial(divided, charts, part.stations.keys() - left.stations.keys())
    shards, awaits = (store.shard, taker), _awaits(store.shard, plant)
    if not await store.run(placements.hand_over, shards, awaits, charts, divide):
        return part
    log.info("shard %s has handed %s to %s", store.shard, counted(len(charts), "chart"), taker)
    return left


async def retire(plant: Plant, store: PostgresStore) -> None:
    """A shard without charts must leave no session that fills with commands."""
    session = _session(plant, await store.records(), store.shard)
    await in_thread(partial(end_session, *session, status_topic(plant.mqtt.prefix, store.shard)))
    if await store.run(placements.retire, store.shard):
        log.info("shard %s has no chart any more, and has ended", store.shard)


def divided(
    charts: Collection[str], stations: Collection[str], giver: Records, taker: Records
) -> tuple[Records, Records]:
    """Both shards' records after the move. What is known of sources stays with both."""
    machines = {x: found for x, found in giver.get(MACHINES, {}).items() if x in charts}
    names = {*charts, *(name for found in machines.values() for name in found)}
    rounds = set(map(paces.key_of, stations))

    def goes(key: str) -> bool:
        chart = key.rpartition("/")[2] if key.startswith(notes.RECORDS) else chart_of(key)
        return chart in names or key in rounds

    kept = {key: value for key, value in giver.items() if not goes(key)}
    taken = taker | {
        key: value
        for key, value in giver.items()
        if goes(key) or (key.startswith(_OF_SOURCES) and not taker.get(key))
    }
    for key, going in ((CHARTS, names), (STATIONS, stations)):
        kept[key] = [name for name in giver.get(key, ()) if name not in going]
        taken[key] = [*taker.get(key, ()), *(name for name in giver.get(key, ()) if name in going)]
    kept[MACHINES] = {x: found for x, found in giver.get(MACHINES, {}).items() if x not in charts}
    taken[MACHINES] = taker.get(MACHINES, {}) | machines
    return kept, taken
