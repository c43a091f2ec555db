"""Putting the daemon together with its store and broker, and taking it apart."""

import asyncio
import gc
import signal
import sys
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from nextsample.adapters.mqtt.embedded_broker import embedded_broker
from nextsample.adapters.mqtt.link import Link
from nextsample.adapters.mqtt.publisher import Publisher
from nextsample.adapters.notify.notifier import Notifier
from nextsample.adapters.sparkplug.primary_host import PrimaryHosts
from nextsample.adapters.store.sqlite.users import SqliteUsers
from nextsample.adapters.store.sqlite.writer import SqliteStore
from nextsample.config.mqtt import Endpoint
from nextsample.config.plant import Plant
from nextsample.daemon import systemd
from nextsample.daemon.clock import Clock
from nextsample.daemon.local_commands import LocalCommands
from nextsample.daemon.log import log
from nextsample.daemon.loop import Daemon
from nextsample.daemon.requests import Requests
from nextsample.protocols.context import Context
from nextsample.protocols.store import Damaged
from nextsample.protocols.users import Users


def run_loop(main: Coroutine[Any, Any, None]) -> None:
    """The loop that Windows would choose cannot watch a socket."""
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(main)


class Service(NamedTuple):
    daemon: Daemon
    broker: Endpoint
    requests: Requests
    users: Users


@asynccontextmanager
async def service(plant: Plant, clock: Clock) -> AsyncIterator[Service]:
    """With a daemon that is ready to `run` and obeys the system's signals."""
    async with AsyncExitStack() as stack:
        store, context = SqliteStore(plant.store, _on_upgrade), Context()

        def close_store(_kind: object, error: BaseException | None, _trace: object) -> None:
            if not isinstance(error, Damaged):  # closing writes the log into the file
                store.close()

        stack.push(close_store)
        users = SqliteUsers(plant.store)
        stack.callback(users.close)
        mqtt, records = plant.mqtt, await store.records()
        if (broker := mqtt.url) is None:
            broker = await stack.enter_async_context(embedded_broker(mqtt.listen))
        context.records["$broker"] = str(broker)
        link = Link(mqtt, broker, records, await store.receipts(), context)
        stack.push_async_callback(link.close)
        publisher, requests = Publisher(link, mqtt.prefix, store, context), Requests(context)
        notifier = Notifier(lambda: daemon.view.plant(), clock.now, records, store, context)
        daemon: Daemon = Daemon(
            store,
            [requests, link, LocalCommands(plant.store, context)],
            [publisher, notifier],
            context,
            clock,
        )
        await daemon.start(plant, records)
        hosts = PrimaryHosts(mqtt, broker, mqtt.client_id or records["$client_id"], context)
        hosts.start(daemon.view.charts)
        stack.push_async_callback(hosts.close)
        del records
        for name in ("SIGTERM", "SIGINT", "SIGBREAK", "SIGHUP"):
            if number := getattr(signal, name, None):
                actions = [daemon.reloads.ask] if name == "SIGHUP" else [hosts.stop, daemon.stop]
                handler = partial(_on_signal, asyncio.get_running_loop(), actions)
                stack.callback(signal.signal, number, signal.signal(number, handler))
        # A full collection walks every chart. A batch's objects die young, and by their counts.
        gc.collect()
        gc.freeze()
        gc.set_threshold(50_000, 20, 20)
        # Each call into SQLite lets go of the interpreter, and must soon have it back.
        sys.setswitchinterval(0.0002)
        yield Service(daemon, broker, requests, users)


def _on_signal(
    loop: asyncio.AbstractEventLoop, actions: list[Callable[[], None]], *_: object
) -> None:
    for action in actions:
        loop.call_soon_threadsafe(action)


def _on_upgrade(copy: Path) -> None:
    log.info("upgrading the store's format; until that has succeeded, %s is a copy of it", copy)
    systemd.notify(f"EXTEND_TIMEOUT_USEC={86400 * 10**6}")
