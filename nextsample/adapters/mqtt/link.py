"""The MQTT input: staying connected and subscribed, and saying so on the status topic.

It reads no more than the daemon takes, which leaves a backlog with the broker. Only while the store
fails does it read ahead, since QoS 0 messages wait nowhere else. What the inbox cannot hold then is
fetched again by reconnecting, once the store works.
"""

import asyncio
import logging
import random
import secrets
import time
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from typing import Any

import orjson

from nextsample.adapters.mqtt.connection import Connection
from nextsample.adapters.mqtt.copies import Copies
from nextsample.adapters.mqtt.credentials import Credentials, read_credentials
from nextsample.adapters.mqtt.inbox import Inbox
from nextsample.adapters.mqtt.subscriptions import Subscriptions
from nextsample.adapters.mqtt.suspects import Suspects
from nextsample.adapters.mqtt.will import Will, accepted_will
from nextsample.adapters.threads import in_thread
from nextsample.config.mqtt import Endpoint, Mqtt
from nextsample.config.shards import client_id, status_topic
from nextsample.errors import UserError
from nextsample.protocols.context import Context

log = logging.getLogger(__name__)

_BATCH = 4000
"""A commit saves each chart once, however many of its samples the batch holds."""
_FIRST_WAIT, _LONGEST_WAIT = 0.1, 5.0
_STABLE_AFTER = 10.0
_REPEAT_COMPLAINT_AFTER = 600.0
_RETRY_REFUSED_AFTER = 5.0
_MOST_GATHERED = 5000
_REPEAT_STATUS_AFTER = 1.0
"""Where nothing is retained, this is how the command line learns that the daemon is online."""
_WITHOUT_RETAIN = (
    "messages are not retained: a station that connects hears of `next` and `state` only at their "
    "next change, and `status` is repeated each second"
)
_WITHOUT_QOS = "the broker offers only QoS 0: samples and alarms can be lost with a connection"
_WITHOUT_WILL = "the broker refuses a last will: `status` stays online if the daemon dies"


class Link:
    def __init__(
        self,
        settings: Mqtt,
        endpoint: Endpoint,
        records: Mapping[str, Any],
        receipts: list[int],
        context: Context,
        shard: str | None = None,
        check: Callable[[], Awaitable[None]] | None = None,
    ) -> None:
        """`check` raises if the session has become another's, who must not be robbed of it."""
        read_credentials(settings, endpoint)  # a mistake in them ends the start
        self._settings, self._endpoint = settings, endpoint
        self._context, self._health = context, context.health
        self._health.broker_problem = "not connected to the broker yet"
        self.client_id = client_id(settings.client_id or records["$client_id"], shard)
        self._status_topic, self._check = status_topic(settings.prefix, shard), check
        copies = Copies(records)
        self._inbox = Inbox(settings.prefix, receipts, context, copies, shard)
        self._subscriptions = Subscriptions(settings, self._status_topic, records, copies, context)
        self._suspects = Suspects()
        self._will: Will | None = None
        """A lesser will that the broker has accepted in place of the usual one."""
        self._told: set[str] = set()
        self.take, self.acknowledge = self._inbox.take, self._inbox.acknowledge
        self._connection: Connection | None = None
        self.ready: Connection | None = None
        """The connection, once whoever answers an instruction on it will be heard."""
        self._retried_at = self._status_at = 0.0
        self._status = b""
        self._complaint = ("", 0.0)
        self._has_will = True
        self._more = self._woken = self._watching_reads = self._watching_writes = False

    def listen(self, filters: list[str]) -> None:
        self._subscriptions.want(filters)
        self._keep_subscribed()

    @property
    def has_more(self) -> bool:
        return self._more or (bool(self._inbox.messages) and not self._inbox.is_gathering)

    async def run(self) -> None:
        wait = _FIRST_WAIT
        while True:
            began, strikes = time.monotonic(), self._suspects.strikes
            why = await self._connect_once()
            was_connected, self._health.connected = self._health.connected, False
            what = "lost the connection" if was_connected else "cannot connect"
            self._complain(f"{what} to the broker at {self._endpoint}: {why}")
            was_stable = was_connected and time.monotonic() - began > _STABLE_AFTER
            if was_stable or self._suspects.strikes > strikes:
                wait = _FIRST_WAIT
            await asyncio.sleep(wait * random.uniform(0.5, 1))
            wait = min(2 * wait, _LONGEST_WAIT)

    async def catch_up(self) -> None:
        """Until all is taken that the broker holds now. A message to itself marks the end."""
        mark = orjson.dumps({"online": True, "mark": secrets.token_hex(8)})
        self.listen([*self._subscriptions.wanted, self._status_topic])
        while self._inbox.last_status != mark:
            if self.ready:
                self.ready.publish(self._status_topic, mark, 1)
                self.flush()
            await asyncio.sleep(0.1)

    async def _connect_once(self) -> str:
        try:  # passwords and certificates are renewed while the daemon runs
            credentials = read_credentials(self._settings, self._endpoint)
        except UserError as error:
            return str(error)
        usual = Will(self._settings.retain and self._suspects.retain_works, 1)
        message = (self._status_topic, b'{"online":false}')
        connection = await self._serve(credentials, usual, message)
        if connection.hung_up and not connection.accepted:
            self._will = await in_thread(
                lambda: accepted_will(credentials, message, usual, self._will)
            )
            if self._will:
                connection = await self._serve(credentials, self._will, message)
        return str(connection.lost)

    async def _serve(
        self, credentials: Credentials, will: Will, message: tuple[str, bytes]
    ) -> Connection:
        """Returns once the connection is lost."""
        connection = Connection(credentials, self._inbox.messages, self._suspects)
        connection.on_dropped, ended = self._on_dropped, asyncio.Event()
        if self._check:
            await self._check()
        self._subscriptions.prepare(connection)
        await in_thread(lambda: will.open(connection, self.client_id, message, session=True))
        self._has_will = will.is_left
        if not connection.lost:

            def before_close() -> None:
                self._watch(reads=False, writes=False)
                self._connection = self.ready = None
                ended.set()

            connection.before_close = before_close
            self._connection, self._status = connection, b""
            self._watch(reads=True, writes=False)
        while not connection.lost:  # here, so that a slow commit does not cost the connection
            connection.keep_alive()
            self._publish_status(online=True)
            self.flush()
            with suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), 0.25)
        return connection

    def _on_dropped(self, topic: str, cause: str) -> None:
        """A notice for each topic. An event that was sent ahead is reported with its original."""
        leaf = topic.rpartition("/")[2]
        self._health.counts["points_shed"] += leaf == "point"
        if topic not in self._told and leaf not in ("alarm", "reply"):
            self._told.add(topic)
            detail = f"mqtt leaves out messages on {topic}: {cause}"
            self._context.notices.append(("undeliverable", detail, True))

    def _watch(self, reads: bool, writes: bool) -> None:
        if self._connection is None:
            return
        loop, descriptor = asyncio.get_running_loop(), self._connection.fileno()
        if reads != self._watching_reads:
            loop.add_reader(descriptor, self._wake) if reads else loop.remove_reader(descriptor)
        if writes != self._watching_writes:
            loop.add_writer(descriptor, self.flush) if writes else loop.remove_writer(descriptor)
        self._watching_reads, self._watching_writes = reads, writes

    def _wake(self) -> None:
        if self._health.store_problem:
            self._health.waiting = self.read()
        elif self._woken:  # the daemon is awaiting its store, and would be woken without end
            self._watch(reads=False, writes=self._watching_writes)
        else:
            self._woken = True
            self._context.awake.set()

    def read(self) -> int:
        inbox, failing = self._inbox, self._health.store_problem
        held, self._more, self._woken = len(inbox.messages), False, False
        if inbox.overflowed and not failing:
            inbox.overflowed.drop("fetching the messages that came while the store failed")
            inbox.overflowed = None
        if self._connection and (
            failing or not held or (inbox.is_gathering and held < _MOST_GATHERED)
        ):
            self._more = self._connection.read(held + _BATCH)
        if failing:
            inbox.limit(held)
        if not self._subscriptions.wanted:
            inbox.messages.clear()
        self._watch(reads=True, writes=self._watching_writes)
        if self._connection and self._connection.accepted and not self._health.connected:
            self._on_accepted(self._connection)
        self._keep_subscribed()
        return len(inbox.messages)

    def flush(self) -> None:
        if connection := self._connection:
            connection.flush()
            reads = self._watching_reads or bool(self._health.store_problem)
            self._watch(reads, writes=bool(connection.outgoing))

    def _on_accepted(self, connection: Connection) -> None:
        session_present = connection.session_present
        self._health.connected = True
        self._health.counts["connections"] += 1
        self._health.broker_problem = "waiting for the broker to confirm the subscriptions"
        self._context.hold_timers()
        how = "resuming the session" if session_present else "in a new session"
        log.info("connected to the broker at %s as %s, %s", self._endpoint, self.client_id, how)
        for offered, loss in (
            (connection.retain, _WITHOUT_RETAIN),
            (connection.max_qos, _WITHOUT_QOS),
            (self._has_will, _WITHOUT_WILL),
        ):
            if not offered and loss not in self._told:
                self._told.add(loss)
                log.warning(loss)
        if session_present:
            return
        self._subscriptions.new_session()
        self._inbox.new_session()
        if self._subscriptions.in_session is not None and self._settings.url:
            self._health.counts["sessions_lost"] += 1
            detail = "the broker has lost the session, and with it any samples sent meanwhile"
            self._context.notices.append(("gap", detail, True))

    def _keep_subscribed(self) -> None:
        """Bring the session in line with the plant, and the daemon's health with the answers."""
        connection, subscriptions = self._connection, self._subscriptions
        if not (connection and self._health.connected and subscriptions.wanted):
            return
        if subscriptions.keep(connection, is_behind=bool(self._inbox.messages)):
            self._status, self._retried_at = b"", time.monotonic()
        if not self.ready and (connection.subscribed or connection.session_present):
            self.ready = connection
        if not self._status:
            self._publish_status(online=True)
        if connection.subscribed and not subscriptions.echo_filters:
            self._report_refusals(connection)

    def _report_refusals(self, connection: Connection) -> None:
        while connection.downgraded_filters:
            granted = connection.downgraded_filters.pop()
            log.warning("the broker grants only QoS 0 on %s: samples can be lost", granted)
        if connection.refused_filters:
            topic_filter, reason = next(iter(connection.refused_filters.items()))
            self._complain(f"the broker refused the subscription to {topic_filter} ({reason})")
        elif connection.refused_topics:
            topic, reason = next(iter(connection.refused_topics.items()))
            self._complain(f"the broker refuses what the daemon publishes on {topic} ({reason})")
        else:
            self._health.broker_problem, self._complaint = None, ("", 0.0)
        if (
            self._health.broker_problem
            and time.monotonic() > self._retried_at + _RETRY_REFUSED_AFTER
        ):
            self._retried_at = time.monotonic()
            connection.subscribe(list(connection.refused_filters))
            if self._status_topic in connection.refused_topics:
                self._status = b""

    def _complain(self, problem: str) -> None:
        self._health.broker_problem = problem
        said, when = self._complaint
        if problem != said or time.monotonic() - when > _REPEAT_COMPLAINT_AFTER:
            self._complaint = (problem, time.monotonic())
            log.error("%s; trying again", problem)

    def _publish_status(self, online: bool) -> None:
        problem = self._health.store_problem
        payload = orjson.dumps({"online": online, **({"problem": problem} if problem else {})})
        connection, topic, now = self.ready, self._status_topic, time.monotonic()
        if connection is None:
            return
        is_due = not connection.retain and now > self._status_at + _REPEAT_STATUS_AFTER
        if payload != self._status or is_due:
            self._status, self._status_at = payload, now
            # Going first without the flag shows whether it is the flag that the broker hangs up on.
            for retain in (False, True) if ("retained", topic) in self._suspects.known else (True,):
                connection.publish(topic, payload, 1, retain)
                self._subscriptions.statuses_sent += 1

    async def close(self) -> None:
        """After `run` has been cancelled."""
        if connection := self._connection:
            self._publish_status(online=False)
            connection.before_close()
            connection.before_close = lambda: None
            await in_thread(connection.close)
