"""Putting the daemon together with its store, broker and web server, and taking it apart."""

import asyncio
import gc
import signal
import sys
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from typing import NamedTuple

from nextsample.adapters.mqtt.embedded_broker import embedded_broker
from nextsample.adapters.store.sqlite.schema import DamagedStore
from nextsample.adapters.store.sqlite.writer import Store
from nextsample.config.fields import Address
from nextsample.config.mqtt import Endpoint
from nextsample.config.plant import Plant
from nextsample.daemon.clock import Clock
from nextsample.daemon.loop import Daemon
from nextsample.web.server import web_server


class Service(NamedTuple):
    daemon: Daemon
    broker: Endpoint
    http: Address


@asynccontextmanager
async def service(plant: Plant, clock: Clock) -> AsyncIterator[Service]:
    """A daemon that is ready to `run`, and that obeys SIGTERM, SIGINT and SIGHUP."""
    async with AsyncExitStack() as stack:
        store = Store(plant.store)

        def close_store(_kind: object, error: BaseException | None, _trace: object) -> None:
            if not isinstance(error, DamagedStore):  # closing writes the log into the file
                store.close()

        stack.push(close_store)
        if plant.mqtt.url is None:
            broker = await stack.enter_async_context(embedded_broker(plant.mqtt.listen))
        else:
            broker = plant.mqtt.url
        daemon = Daemon(plant, store, broker, clock)
        http = await stack.enter_async_context(web_server(daemon, plant.http.listen))
        loop = asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGTERM, daemon.stop)
        loop.add_signal_handler(signal.SIGINT, daemon.stop)
        loop.add_signal_handler(signal.SIGHUP, daemon.reload)
        # A full collection walks every chart. A batch's objects die young, and by their counts.
        gc.collect()
        gc.freeze()
        gc.set_threshold(50_000, 20, 20)
        # Each call into SQLite lets go of the interpreter, and must soon have it back.
        sys.setswitchinterval(0.0002)
        yield Service(daemon, broker, http)
