"""A short connection to the broker from the command line, beside the daemon's own session."""

import secrets
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager

from nextsample.adapters.mqtt.connection import Connection, Received
from nextsample.adapters.mqtt.copies import Copies
from nextsample.adapters.mqtt.credentials import Credentials
from nextsample.adapters.mqtt.topic_filters import overlapping, without_covered
from nextsample.errors import UserError

_SUBACK_WITHIN = 10.0


def temporary_client_id() -> str:
    return f"nextsamplecli{secrets.token_hex(5)}"


def temporary_connection(
    credentials: Credentials, filters: Sequence[str]
) -> AbstractContextManager[Connection]:
    connection = Connection(credentials, deque())
    connection.open(temporary_client_id())
    return subscribed(connection, filters)


@contextmanager
def subscribed(connection: Connection, filters: Sequence[str]) -> Iterator[Connection]:
    """One that has just been opened. It is closed at the end."""
    try:
        while not connection.accepted:
            _turn(connection, 0.05)
        connection.identified = overlapping(filters := without_covered(filters))
        connection.subscribe(filters)
        deadline = time.monotonic() + _SUBACK_WITHIN
        while not connection.subscribed and time.monotonic() < deadline:
            _turn(connection, 0.05)
        for topic_filter, reason in connection.refused_filters.items():
            raise UserError(f"the broker refused the subscription to {topic_filter} ({reason})")
        if connection.downgraded_filters:  # MQTT 3.1.1 has no other way to tell
            connection.max_qos = 0
        yield connection
    finally:
        connection.close()


def messages(connection: Connection, seconds: float) -> Iterator[Received]:
    deadline, copies = time.monotonic() + seconds, Copies({})
    copies.expect(connection.identified)
    while (left := deadline - time.monotonic()) > 0:
        while connection.inbox:
            message = connection.inbox.popleft()
            if message.packet_id:
                connection.acknowledge(message.packet_id)
            if not copies.is_copy(message):
                yield message
        _turn(connection, min(left, 0.1))
        for refusal in connection.refused_topics.values():
            raise UserError(f"the broker refused the message ({refusal}): check the login")


def _turn(connection: Connection, seconds: float) -> None:
    connection.wait(seconds)
    if connection.lost:
        raise UserError(f"{connection.credentials.endpoint}: {connection.lost}")
