"""Changing a shard's session with the broker while no daemon runs on it. Both calls block."""

from collections import deque
from collections.abc import Sequence

from nextsample.adapters.mqtt.cli_client import subscribed
from nextsample.adapters.mqtt.connection import Connection
from nextsample.adapters.mqtt.credentials import Credentials


def subscribe_ahead(credentials: Credentials, client_id: str, filters: Sequence[str]) -> None:
    """From then on the broker keeps these messages. None is acknowledged. Raises `UserError`."""
    connection = Connection(credentials, deque())
    connection.open(client_id, session=True)
    with subscribed(connection, filters):
        pass


def end_session(credentials: Credentials, client_id: str, status_topic: str) -> None:
    """With what waits in it, and its retained status. Raises `UserError`."""
    connection = Connection(credentials, deque())
    connection.open(client_id, session=False)
    with subscribed(connection, []):
        connection.publish(status_topic, b"", 1, retain=True)
