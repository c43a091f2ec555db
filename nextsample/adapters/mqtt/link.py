"""Staying connected and subscribed: back-off, the session, and the event loop's view of it."""

import asyncio
import random
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from nextsample.adapters.mqtt.connection import Connection, Message
from nextsample.adapters.mqtt.credentials import Credentials, read_credentials
from nextsample.config.mqtt import Endpoint
from nextsample.daemon.health import Health
from nextsample.daemon.log import log
from nextsample.daemon.pipeline import Pipeline
from nextsample.errors import UserError

T = TypeVar("T")

_FIRST_WAIT, _LONGEST_WAIT = 0.1, 5.0
_STABLE_AFTER = 10.0
_REPEAT_COMPLAINT_AFTER = 600.0
_RETRY_REFUSED_AFTER = 30.0


async def in_thread(work: Callable[[], T]) -> T:
    """Like `asyncio.to_thread`, but a stop need not wait for a name server or a long file."""
    loop = asyncio.get_running_loop()
    done = asyncio.Event()
    results: list[T] = []
    errors: list[Exception] = []

    def run() -> None:
        try:
            results.append(work())
        except Exception as error:
            errors.append(error)
        with suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(done.set)

    threading.Thread(target=run, daemon=True).start()
    await done.wait()
    if errors:
        raise errors[0]
    return results[0]


class Link:
    def __init__(
        self, endpoint: Endpoint, pipeline: Pipeline, health: Health, wake: Callable[[], None]
    ) -> None:
        self._settings = pipeline.engine.plant.mqtt
        self._credentials: Credentials = read_credentials(self._settings, endpoint)
        self._pipeline = pipeline
        self._health = health
        self._wake = wake
        self._ended = asyncio.Event()
        self._watching_writes = False
        self._subscribed: list[str] | None = None
        self._subscribed_at = 0.0
        self._complaint = ("", 0.0)
        self.inbox: deque[Message] = deque()
        self.connection: Connection | None = None

    async def stay_connected(self) -> None:
        wait = _FIRST_WAIT
        while True:
            began = time.monotonic()
            why = await self._connect_once()
            was_connected, self._health.connected = self._health.connected, False
            self._complain(
                f"{'lost the connection' if was_connected else 'cannot connect'} to the broker at "
                f"{self._credentials.endpoint}: {why}"
            )
            if was_connected and time.monotonic() - began > _STABLE_AFTER:
                wait = _FIRST_WAIT
            await asyncio.sleep(wait * random.uniform(0.5, 1))
            wait = min(2 * wait, _LONGEST_WAIT)

    async def _connect_once(self) -> str:
        try:  # passwords and certificates are renewed while the daemon runs
            self._credentials = read_credentials(self._settings, self._credentials.endpoint)
        except UserError as error:
            return str(error)
        will = (f"{self._settings.prefix}/status", b'{"online":false}')
        connection = Connection(self._credentials, self._pipeline.client_id, self.inbox, will)
        await in_thread(connection.open)
        if not connection.lost:
            loop, descriptor = asyncio.get_running_loop(), connection.fileno()

            def before_close() -> None:
                connection.before_close = lambda: None
                loop.remove_reader(descriptor)
                loop.remove_writer(descriptor)
                self.connection = None
                self._ended.set()

            self._ended.clear()
            connection.before_close = before_close
            self.connection, self._subscribed, self._watching_writes = connection, None, False
            loop.add_reader(descriptor, self._wake)
            await self._ended.wait()
        return connection.lost or "the connection ended"

    def _complain(self, problem: str) -> None:
        self._health.broker_problem = problem
        said, when = self._complaint
        if problem != said or time.monotonic() - when > _REPEAT_COMPLAINT_AFTER:
            self._complaint = (problem, time.monotonic())
            log.error("%s; trying again", problem)

    def newly_accepted(self) -> Connection | None:
        """The connection, once, when the broker has let it in."""
        connection = self.connection
        if connection is None or not connection.accepted or self._health.connected:
            return None
        self._health.connected = True
        self._health.counts["connections"] += 1
        self._health.broker_problem = "waiting for the broker to confirm the subscriptions"
        log.info(
            "connected to the broker at %s as %s, %s",
            self._credentials.endpoint,
            self._pipeline.client_id,
            "resuming the session" if connection.session_present else "in a new session",
        )
        return connection

    def keep_subscribed(self, refusal: str | None) -> None:
        """Bring the session in line with the plant, and the daemon's health with the answers."""
        connection, pipeline = self.connection, self._pipeline
        if connection is None or not self._health.connected:
            return
        wanted = pipeline.router.filters
        if wanted is not self._subscribed:
            held = pipeline.subscriptions or []
            # New before old, so that a message which both match cannot fall between them.
            connection.subscribe(sorted(set(wanted) - set(self._subscribed or ())))
            connection.unsubscribe(sorted(set(held) - set(wanted)))
            pipeline.set_subscriptions(sorted({*held, *wanted}))
            self._subscribed, self._subscribed_at = wanted, time.monotonic()
        if not connection.subscribed:
            return
        pipeline.set_subscriptions(wanted)
        while connection.downgraded_filters:
            granted = connection.downgraded_filters.pop()
            log.warning("the broker grants only QoS 0 on %s: samples can be lost", granted)
        if connection.refused_filters:
            topic_filter, reason = next(iter(connection.refused_filters.items()))
            self._complain(f"the broker refused the subscription to {topic_filter} ({reason})")
            if time.monotonic() - self._subscribed_at > _RETRY_REFUSED_AFTER:
                self._subscribed_at = time.monotonic()
                connection.subscribe(list(connection.refused_filters))
        else:
            self._health.broker_problem = refusal
            self._complaint = ("", 0.0)

    def close(self) -> None:
        if self.connection is not None:
            self._ended = asyncio.Event()  # not the one awaited, so no reconnection follows
            self.connection.close()

    def flush(self) -> None:
        if self.connection is not None:
            self.connection.flush()
        connection = self.connection
        if connection is not None and self._watching_writes != (connection.unsent_bytes > 0):
            self._watching_writes = not self._watching_writes
            if self._watching_writes:
                asyncio.get_running_loop().add_writer(connection.fileno(), self._wake)
            else:
                asyncio.get_running_loop().remove_writer(connection.fileno())
