"""A short connection to the broker from the command line, beside the daemon's own session."""

import secrets
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from nextsample.adapters.mqtt.connection import Connection, Received
from nextsample.adapters.mqtt.credentials import Credentials
from nextsample.adapters.mqtt.topic_filters import without_overlap
from nextsample.errors import UserError

_SUBACK_WITHIN = 10.0


@contextmanager
def temporary_connection(credentials: Credentials, filters: Sequence[str]) -> Iterator[Connection]:
    connection = Connection(credentials, deque())
    connection.open(f"nextsamplecli{secrets.token_hex(5)}")
    try:
        while not connection.accepted:
            _turn(connection, 0.05)
        connection.subscribe(without_overlap(filters))
        deadline = time.monotonic() + _SUBACK_WITHIN
        while not connection.subscribed and time.monotonic() < deadline:
            _turn(connection, 0.05)
        for topic_filter, reason in connection.refused_filters.items():
            raise UserError(f"the broker refused the subscription to {topic_filter} ({reason})")
        yield connection
    finally:
        connection.close()


def messages(connection: Connection, seconds: float) -> Iterator[Received]:
    deadline = time.monotonic() + seconds
    while (left := deadline - time.monotonic()) > 0:
        while connection.inbox:
            message = connection.inbox.popleft()
            if message.packet_id:
                connection.acknowledge(message.packet_id)
            yield message
        _turn(connection, min(left, 0.1))
        for refusal in connection.refused_topics.values():
            raise UserError(f"the broker refused the message ({refusal}): check the login")


def _turn(connection: Connection, seconds: float) -> None:
    connection.wait(seconds)
    if connection.lost:
        raise UserError(f"{connection.credentials.endpoint}: {connection.lost}")
