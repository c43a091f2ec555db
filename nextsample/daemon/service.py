"""Putting the process together with its store and broker, and taking it apart."""

import asyncio
import gc
import signal
import sys
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from nextsample.adapters.mqtt.embedded_broker import embedded_broker
from nextsample.adapters.store.opening import open_users
from nextsample.adapters.store.sqlite.writer import SqliteStore
from nextsample.config.mqtt import Endpoint
from nextsample.config.plant import Plant
from nextsample.daemon import systemd
from nextsample.daemon.assembly import assembled
from nextsample.daemon.clock import Clock
from nextsample.daemon.local import request_files
from nextsample.daemon.local import status as local_status
from nextsample.daemon.local.commands import commands_of
from nextsample.daemon.log import log
from nextsample.daemon.requests import Submit
from nextsample.daemon.view import View
from nextsample.protocols.context import Context
from nextsample.protocols.store import Damaged
from nextsample.protocols.users import Users


def run_loop(main: Coroutine[Any, Any, None]) -> None:
    """The loop that Windows would choose cannot watch a socket."""
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(main)


class Running(NamedTuple):
    """A daemon on SQLite, or a node on PostgreSQL."""

    run: Callable[[], Coroutine[Any, Any, None]]
    stop: Callable[[], None]
    reload: Callable[[], None]
    view: View
    submit: Submit
    broker: Endpoint


@asynccontextmanager
async def service(
    plant: Plant, clock: Clock, shards: Collection[str] = (), name: str = ""
) -> AsyncIterator[tuple[Running, Users]]:
    """Ready to `run`, and obeying the system's signals. `shards` and `name` are a node's."""
    async with AsyncExitStack() as stack:
        if isinstance(plant.store, Path):
            running = await _alone(plant, plant.store, clock, stack)
        else:
            from nextsample.daemon.cluster.node import Node  # the driver, only where used

            node = Node(plant, plant.store, clock, shards, name)
            stack.callback(node.close)
            running = Running(node.run, node.stop, node.reload, node.view, node.submit, node.broker)
        users = open_users(plant.store)
        stack.callback(users.close)
        for signal_name in ("SIGTERM", "SIGINT", "SIGBREAK", "SIGHUP"):
            if number := getattr(signal, signal_name, None):
                action = running.reload if signal_name == "SIGHUP" else running.stop
                handler = partial(_on_signal, asyncio.get_running_loop(), action)
                stack.callback(signal.signal, number, signal.signal(number, handler))
        gc.collect()
        gc.freeze()  # a full collection would walk every chart
        # Each call into the store lets go of the interpreter, and must soon have it back.
        sys.setswitchinterval(0.0002)
        yield running, users


async def _alone(plant: Plant, folder: Path, clock: Clock, stack: AsyncExitStack) -> Running:
    store, context = SqliteStore(folder, _on_upgrade), Context()

    def close_store(_kind: object, error: BaseException | None, _trace: object) -> None:
        if not isinstance(error, Damaged):  # closing writes the log into the file
            store.close()

    stack.push(close_store)
    request_files.clear(folder)
    if (broker := plant.mqtt.url) is None:
        broker = await stack.enter_async_context(embedded_broker(plant.mqtt.listen))
    context.records["$broker"] = str(broker)
    parts = await stack.enter_async_context(assembled(plant, broker, store, context, clock))
    daemon, submit = parts.daemon, parts.requests.submit

    async def reload(plant_file: str) -> str:
        if plant_file == (own := str(plant.path.resolve())):
            await daemon.reloads.reload()
        return own

    answers: dict[str, Callable[[Any], Awaitable[object]]] = {
        "commands": lambda given: submit(*commands_of(given)),
        "reload": reload,
        "status": partial(local_status.answer, daemon.view),
    }
    stack.callback(asyncio.create_task(request_files.serve(folder, answers)).cancel)
    return Running(daemon.run, parts.stop, daemon.reloads.ask, daemon.view, submit, broker)


def _on_signal(loop: asyncio.AbstractEventLoop, action: Callable[[], None], *_: object) -> None:
    loop.call_soon_threadsafe(action)


def _on_upgrade(copy: Path) -> None:
    log.info("upgrading the store's format; until that has succeeded, %s is a copy of it", copy)
    systemd.notify(f"EXTEND_TIMEOUT_USEC={86400 * 10**6}")
