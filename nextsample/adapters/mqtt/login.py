"""Opening the socket, through TLS and a WebSocket as the URL says, and sending CONNECT."""

import select
import socket
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from nextsample.adapters.mqtt.credentials import Credentials

_RECEIVE_MAXIMUM = 5000
_NEVER_EXPIRES = 0xFFFFFFFF


def log_in(
    credentials: Credentials,
    client_id: str,
    will: tuple[str, bytes, int, bool] | None,
    session: bool,
) -> paho.Client:
    """Blocks, and raises `OSError`. The client has no socket if the broker has closed it."""
    version5, endpoint = credentials.version5, credentials.endpoint
    client = paho.Client(
        CallbackAPIVersion.VERSION2,
        client_id,
        clean_session=None if version5 else not session,
        protocol=paho.MQTTv5 if version5 else paho.MQTTv311,
        transport="websockets" if endpoint.path else "tcp",
    )
    if endpoint.path:
        client.ws_set_options(endpoint.path)
    if credentials.username:
        client.username_pw_set(credentials.username, credentials.password)
    if credentials.tls:
        client.tls_set_context(credentials.tls)
    if will:
        client.will_set(*will)
    options: dict[str, Any] = {}
    if version5:
        properties: Any = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.ReceiveMaximum = _RECEIVE_MAXIMUM
        properties.SessionExpiryInterval = _NEVER_EXPIRES if session else 0
        options = {"clean_start": not session, "properties": properties}
    client.connect(*endpoint.address, credentials.keepalive, **options)
    while (sock := client.socket()) and client.want_write():
        select.select([], [sock], [], 1)
        client.loop_write()
    if sock:
        with socket.fromfd(sock.fileno(), socket.AF_INET, socket.SOCK_STREAM) as tcp:
            tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return client
