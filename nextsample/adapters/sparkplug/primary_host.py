"""Being the primary host for which edge nodes wait: saying on STATE whether data can be taken.

Each STATE topic needs a will, and so a connection of its own. That connection lasts only while the
daemon can take data. Nodes answer each return with their births.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import NamedTuple
from zlib import crc32

import orjson

from nextsample.adapters.mqtt.connection import Connection
from nextsample.adapters.mqtt.credentials import read_credentials
from nextsample.adapters.threads import in_thread
from nextsample.config.mqtt import Endpoint, Mqtt
from nextsample.errors import UserError
from nextsample.monitor.status import ChartView
from nextsample.protocols.context import Context

_POLL = 0.1
_RETRY_AFTER = 2.0


class State(NamedTuple):
    host: str
    legacy: bool
    """As Sparkplug 2.2 has it."""

    @property
    def topic(self) -> str:
        return f"STATE/{self.host}" if self.legacy else f"spBv1.0/STATE/{self.host}"

    def payload(self, online: bool, milliseconds: int) -> bytes:
        if self.legacy:
            return b"ONLINE" if online else b"OFFLINE"
        return orjson.dumps({"online": online, "timestamp": milliseconds})

    def says_online(self, payload: bytes) -> bool:
        try:
            return payload == b"ONLINE" if self.legacy else orjson.loads(payload)["online"] is True
        except (ValueError, LookupError, TypeError):
            return False


class PrimaryHosts:
    """Those that the charts name, whatever reloads make of them."""

    def __init__(
        self, settings: Mqtt, endpoint: Endpoint, client_id: str, context: Context
    ) -> None:
        self._settings, self._endpoint, self._client_id = settings, endpoint, client_id
        self._context, self._health = context, context.health
        self._wanted: set[State] = set()
        self._problems: dict[State, str] = {}
        self._stopping = False
        self._milliseconds = 0

    def start(self, charts: Callable[[], Mapping[str, ChartView]]) -> None:
        self._task = asyncio.create_task(self._follow(charts))

    def stop(self) -> None:
        self._stopping = True

    async def close(self) -> None:
        """If the broker does not answer in time, the wills say the same."""
        self.stop()
        await asyncio.wait([self._task], timeout=3)
        self._task.cancel()

    async def _follow(self, charts: Callable[[], Mapping[str, ChartView]]) -> None:
        known = None
        tasks: dict[State, asyncio.Task[None]] = {}
        while not self._stopping:
            if charts() is not known:
                known = charts()
                self._wanted = {
                    State(spec.primary_host, spec.legacy_state)
                    for chart in known.values()
                    for source in chart.spec.sources
                    if (spec := source.sparkplug) and spec.primary_host
                }
            await asyncio.sleep(_POLL)  # first, so that a reload's subscriptions go out before
            tasks = {state: task for state, task in tasks.items() if not task.done()}
            for state in filter(self._is_ready, self._wanted - tasks.keys()):
                tasks[state] = asyncio.create_task(self._connect_once(state))
        await asyncio.gather(*tasks.values())

    def _is_ready(self, state: State) -> bool:
        return state in self._wanted and not (self._stopping or self._health.problems)

    def _timestamp(self) -> int:
        """Nodes ignore a STATE that is older than the last, so this never runs back."""
        self._milliseconds = max(self._milliseconds + 1, int(time.time() * 1000))
        return self._milliseconds

    async def _connect_once(self, state: State) -> None:
        try:
            connection = Connection(read_credentials(self._settings, self._endpoint), deque())
        except UserError as error:
            problem: str | None = str(error)
        else:
            began = self._timestamp()
            client_id = f"{self._client_id}-{crc32(state.topic.encode()):08x}"
            will = (state.topic, state.payload(False, began))
            await in_thread(lambda: connection.open(client_id, will, session=False))
            await self._stay_online(connection, state, state.payload(True, began))
            if not (problem := connection.lost):
                offline = state.payload(False, self._timestamp())
                connection.publish(state.topic, offline, 1, retain=True)
                await in_thread(connection.close)
        if problem and self._is_ready(state):
            self._complain(state, problem)
            retry_at = time.monotonic() + _RETRY_AFTER
            while self._is_ready(state) and time.monotonic() < retry_at:
                await asyncio.sleep(_POLL)

    async def _stay_online(self, connection: Connection, state: State, online: bytes) -> None:
        """Says so until the broker echoes it, and again whenever anyone else says otherwise."""
        connections = self._health.counts["connections"]  # a new one means that data was missed
        subscribing = echoed = False
        said_at: float | None = None
        while (
            not connection.lost
            and self._is_ready(state)
            and connections == self._health.counts["connections"]
        ):
            connection.wait(0)
            if connection.inbox and said_at is not None:
                echoed = state.says_online(connection.inbox[-1].payload)
                said_at = said_at if echoed else None
                self._problems.pop(state, None)
            while connection.inbox:
                if packet_id := connection.inbox.popleft().packet_id:
                    connection.acknowledge(packet_id)
            if connection.accepted and not subscribing:
                subscribing = True
                connection.subscribe([state.topic])
            overdue = said_at is not None and time.monotonic() > said_at + _RETRY_AFTER
            if overdue and not echoed:
                self._complain(
                    state, "the broker does not pass it on: let this login use the topic"
                )
            if connection.subscribed and not echoed and (said_at is None or overdue):
                said_at = time.monotonic()
                connection.publish(state.topic, online, 1, retain=True)
            connection.flush()
            await asyncio.sleep(_POLL)

    def _complain(self, state: State, problem: str) -> None:
        if self._problems.get(state) != problem:
            self._problems[state] = problem
            detail = f"cannot publish {state.topic}, for which Sparkplug nodes wait: {problem}"
            self._context.notices.append(("primary_host_failed", detail, True))
