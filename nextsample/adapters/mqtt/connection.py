"""One connection to the broker, from CONNECT until it is lost. Its owner drives it."""

import select
import socket
import ssl
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, cast

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from nextsample.adapters.mqtt.access import Access
from nextsample.adapters.mqtt.buffered import BufferedClient
from nextsample.adapters.payloads.parsing import LARGEST_PAYLOAD

_RECEIVE_MAXIMUM = 5000
_MOST_IN_FLIGHT = 10_000
_NEVER_EXPIRES = 0xFFFFFFFF
_FILTERS_A_PACKET = 8
"""The least that common brokers accept."""
_BYTES_A_READ = 4 * 2**20
_CONNACK_WITHIN = 10.0
_LOGIN_REFUSALS = (134, 135, 138, 140)


class Message(NamedTuple):
    topic: str
    payload: bytes
    packet_id: int
    """0 for QoS 0, which is not acknowledged."""
    dup: bool
    retained: bool
    connection: "Connection"


class Connection:
    """Without a `will` the session is a passing one, which leaves nothing on the broker."""

    def __init__(
        self,
        access: Access,
        client_id: str,
        inbox: deque[Message],
        will: tuple[str, bytes] | None = None,
    ) -> None:
        self.access = access
        self.inbox = inbox
        self.accepted = False
        self.session_present = False
        self.lost: str | None = None
        """Why the connection has ended."""
        self.window = _MOST_IN_FLIGHT
        """How many QoS 1 messages may await the broker's confirmation."""
        self.confirmations: list[tuple[int, str | None]] = []
        """Packet ids that the broker has answered, each with its refusal if it refused."""
        self.refused_filters: dict[str, str] = {}
        self.downgraded_filters: list[str] = []
        self.before_close: Callable[[], None] = lambda: None
        self._awaited: dict[int, Sequence[str]] = {}
        self._persistent = will is not None
        self._opened = 0.0
        self._read_bytes = 0
        client = self._client = BufferedClient(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if access.version5 else not self._persistent,
            protocol=paho.MQTTv5 if access.version5 else paho.MQTTv311,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.use_buffers()
        client.max_inflight_messages = 0  # paho's own queue is first in, first out
        if access.username:
            client.username_pw_set(access.username, access.password)
        if access.tls:
            client.tls_set_context(access.tls)
        if will:
            client.will_set(*will, qos=1, retain=True)
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_subscribe = self._on_subscribe
        client.on_unsubscribe = self._on_unsubscribe
        client.on_message = self._on_message
        client.on_socket_close = lambda *_: self.before_close()
        client.on_socket_register_write = lambda *_: None  # or paho writes each packet at once

    def open(self) -> None:
        """Blocks while it reaches the broker. Sets `lost` if it cannot."""
        host, port = self.access.endpoint.address
        options: dict[str, Any] = {}
        if self.access.version5:
            properties: Any = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.ReceiveMaximum = _RECEIVE_MAXIMUM
            properties.SessionExpiryInterval = _NEVER_EXPIRES if self._persistent else 0
            options = {"clean_start": not self._persistent, "properties": properties}
        try:
            self._client.connect(host, port, self.access.keepalive, **options)
            self._socket = cast(socket.socket, self._client.socket())
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except OSError as error:
            self.lost = _describe(error)
            return
        self._opened = time.monotonic()
        self.flush()

    def fileno(self) -> int:
        return self._socket.fileno()

    @property
    def subscribed(self) -> bool:
        """Whether every change of subscriptions has been answered."""
        return self.accepted and not self._awaited

    @property
    def unsent_bytes(self) -> int:
        return len(self._client.outgoing)

    def read(self, most: int) -> bool:
        """Take about `most` packets into the inbox. Returns whether more may be waiting."""
        client = self._client
        client.drained, self._read_bytes = False, 0
        # Set only here: paho would build two costly objects to call it for each QoS 0 message.
        client.on_publish = self._on_publish
        try:
            for _ in range(most):
                if client.loop_read() or client.drained or self.lost:
                    return False
                if len(self.inbox) >= most or self._read_bytes > _BYTES_A_READ:
                    break
        finally:
            client.on_publish = None
        return True

    def acknowledge(self, packet_id: int) -> None:
        self._client.ack(packet_id, 1)

    def publish(self, topic: str, payload: bytes, qos: int, retain: bool = False) -> int:
        return self._client.publish(topic, payload, qos, retain).mid

    def subscribe(self, filters: Sequence[str]) -> None:
        for start in range(0, len(filters), _FILTERS_A_PACKET):
            chunk = filters[start : start + _FILTERS_A_PACKET]
            wishes: Any = [(name, self._options(name)) for name in chunk]
            self._awaited[self._client.subscribe(wishes)[1] or 0] = chunk

    def _options(self, topic_filter: str) -> int | SubscribeOptions:
        if not self.access.version5:
            return 1
        # Only MQTT 5 shows that a command which arrives live was published as retained.
        return SubscribeOptions(qos=1, retainAsPublished=topic_filter.endswith("/+/command"))

    def unsubscribe(self, filters: Sequence[str]) -> None:
        for topic_filter in filters:
            self.refused_filters.pop(topic_filter, None)
            self._awaited[self._client.unsubscribe(topic_filter)[1] or 0] = ()

    def flush(self) -> None:
        if self.lost:
            return
        if self._client.want_write():
            self._client.loop_write()
        try:
            self._client.send_buffered()
        except OSError as error:
            if isinstance(error, ssl.SSLError | ConnectionError) and not self.accepted:
                self.read(1)  # the broker may have said why it hung up
            self.drop(_describe(error))

    def keep_alive(self) -> None:
        if not self.accepted and time.monotonic() - self._opened > _CONNACK_WITHIN:
            self.drop("nothing answers on this port as an MQTT broker would")
        elif not self.lost:
            self._client.loop_misc()

    def wait(self, seconds: float) -> None:
        """One turn for an owner that has no event loop."""
        self.keep_alive()
        self.flush()
        if not self.lost and not self.read(1000) and not self.inbox and not self.lost:
            select.select([self], [self] if self.unsent_bytes else [], [], seconds)

    def close(self) -> None:
        """Leave in good order, so that the broker discards the will."""
        if not self.lost:
            self.lost = "closed"
            self._client.disconnect()
            self._client.on_socket_close = self._send_last_bytes
            self._client.loop_write()

    def _send_last_bytes(self, _client: Any, _data: Any, sock: Any) -> None:
        self.before_close()
        with suppress(OSError):
            sock.settimeout(1)
            sock.sendall(self._client.outgoing)
            # Closing with input unread resets the connection, and the broker loses our last bytes.
            sock.shutdown(socket.SHUT_WR)
            deadline = time.monotonic() + 1
            while sock.recv(2**16) and time.monotonic() < deadline:
                pass

    def drop(self, why: str) -> None:
        if not self.lost:
            self.lost = why
            self.before_close()
            self._socket.close()

    def _on_connect(
        self, _client: Any, _data: Any, flags: Any, reason: ReasonCode, properties: Any
    ) -> None:
        if reason.value in _LOGIN_REFUSALS:
            who = f"as {self.access.username}" if self.access.username else "without a username"
            self.drop(f"the broker refused the login {who} ({reason}): check the credentials")
        elif reason.is_failure:
            self.drop(f"the broker refused the connection ({reason})")
        else:
            self.accepted, self.session_present = True, flags.session_present
            self.window = min(self.window, getattr(properties, "ReceiveMaximum", self.window))

    def _on_disconnect(
        self, _client: Any, _data: Any, flags: Any, reason: ReasonCode, _properties: Any
    ) -> None:
        if self._client.failure:
            why = _describe(self._client.failure)
        elif flags.is_disconnect_packet_from_server:
            why = f"the broker ended the connection ({reason})"
        elif reason == "Keep alive timeout":
            why = "the broker has gone silent"
        else:
            why = "the broker closed the connection"
        if not self.accepted and "TLS" not in why:
            why += " before the login: check the port, TLS and the client certificate"
        self.lost = self.lost or why

    def _on_unsubscribe(self, _client: Any, _data: Any, mid: int, *_: Any) -> None:
        self._awaited.pop(mid, None)

    def _on_subscribe(
        self, _client: Any, _data: Any, mid: int, reasons: list[ReasonCode], _properties: Any
    ) -> None:
        for topic_filter, reason in zip(self._awaited.pop(mid, ()), reasons, strict=False):
            self.refused_filters.pop(topic_filter, None)
            if reason.is_failure:
                self.refused_filters[topic_filter] = str(reason)
            elif reason.value == 0:
                self.downgraded_filters.append(topic_filter)

    def _on_publish(
        self, _client: Any, _data: Any, mid: int, reason: ReasonCode, _properties: Any
    ) -> None:
        self.confirmations.append((mid, str(reason) if reason.is_failure else None))

    def _on_message(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        payload = bytes(message.payload)
        self._read_bytes += len(payload)
        if len(payload) > LARGEST_PAYLOAD:
            payload = payload[: LARGEST_PAYLOAD + 1]  # enough to be rejected
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = "\ufffd"
        self.inbox.append(Message(topic, payload, message.mid, message.dup, message.retain, self))


def _describe(error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"TLS: the broker's certificate is not trusted ({error.verify_message}): check tls.ca"
        )
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason}): check the port and the client certificate"
    return error.strerror or str(error)
