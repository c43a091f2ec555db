"""Finding a last will that the broker accepts, once it has refused a login.

A broker without retained messages or QoS 1 refuses a will that asks for them. MQTT 3.1.1 gives no
reason, so a will counts as refused only if it fails every time, between logins that succeed.
These logins leave the daemon's session alone, or its loss would go unnoticed.
"""

from collections import deque
from typing import NamedTuple

from nextsample.adapters.mqtt.cli_client import temporary_client_id
from nextsample.adapters.mqtt.connection import Connection
from nextsample.adapters.mqtt.credentials import Credentials

_LOGINS_BETWEEN = (1, 2, 1, 3)
"""Uneven, so that a network which fails by turns is not taken for a refusal."""


class Will(NamedTuple):
    retain: bool
    qos: int
    is_left: bool = True

    def open(
        self, connection: Connection, client_id: str, message: tuple[str, bytes], session: bool
    ) -> None:
        """What the will cannot have, no other message gets."""
        connection.retain, connection.max_qos = self.retain, self.qos
        connection.open(client_id, message if self.is_left else None, session)


def accepted_will(
    credentials: Credentials, message: tuple[str, bytes], usual: Will, before: Will | None
) -> Will | None:
    """Blocks. None if the `usual` will is not to blame. What was found `before` is tried first."""

    def is_accepted(will: Will) -> bool:
        connection = Connection(credentials, deque())
        will.open(connection, temporary_client_id(), message, session=False)
        while not (connection.accepted or connection.lost):
            connection.wait(0.05)
        connection.close()
        return connection.accepted

    if before and is_accepted(before):
        return None if is_accepted(usual) else before
    none = usual._replace(is_left=False)
    for will in dict.fromkeys((usual, Will(False, 1), Will(usual.retain, 0), Will(False, 0))):
        for logins in _LOGINS_BETWEEN:
            if not all(is_accepted(none) for _ in range(logins)):
                return None
            if is_accepted(will):
                return None if will == usual else will
    return none if is_accepted(none) else None
