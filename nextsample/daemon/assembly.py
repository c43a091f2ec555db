"""A daemon with its inputs and outputs, for a whole plant or for one shard of it."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from typing import NamedTuple

from nextsample.adapters.mqtt.link import Link
from nextsample.adapters.mqtt.publisher import Publisher
from nextsample.adapters.notify.notifier import Notifier
from nextsample.adapters.sparkplug.primary_host import PrimaryHosts
from nextsample.config.mqtt import Endpoint
from nextsample.config.plant import Plant
from nextsample.daemon.clock import Clock
from nextsample.daemon.loop import Daemon
from nextsample.daemon.requests import Requests
from nextsample.protocols.context import Context
from nextsample.protocols.store import Store


class Assembly(NamedTuple):
    daemon: Daemon
    requests: Requests
    link: Link
    hosts: PrimaryHosts

    def stop(self) -> None:
        self.hosts.stop()
        self.daemon.stop()


@asynccontextmanager
async def assembled(
    plant: Plant,
    broker: Endpoint,
    store: Store,
    context: Context,
    clock: Clock,
    check: Callable[[], Awaitable[None]] | None = None,
) -> AsyncIterator[Assembly]:
    """Its daemon is ready to `run`. `check` comes before each connection to the broker."""
    async with AsyncExitStack() as stack:
        mqtt, records = plant.mqtt, await store.records()
        link = Link(mqtt, broker, records, await store.receipts(), context, plant.shard, check)
        stack.push_async_callback(link.close)
        publisher, requests = Publisher(link, mqtt.prefix, store, context), Requests(context)
        notifier = Notifier(lambda: daemon.view.plant(), clock.now, records, store, context)
        outputs = publisher, notifier
        daemon: Daemon = Daemon(store, [requests, link], outputs, context, clock)
        await daemon.start(plant, records)
        hosts = PrimaryHosts(mqtt, broker, link.client_id, context)
        hosts.start(daemon.view.charts)
        stack.push_async_callback(hosts.close)
        del records
        yield Assembly(daemon, requests, link, hosts)
