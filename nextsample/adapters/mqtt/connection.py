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

from nextsample.adapters.mqtt import packets
from nextsample.adapters.mqtt.credentials import Credentials
from nextsample.adapters.mqtt.paho_client import SessionClient
from nextsample.adapters.payloads.json_payload import LARGEST_PAYLOAD

_RECEIVE_MAXIMUM = 5000
_MOST_IN_FLIGHT = 10_000
_NEVER_EXPIRES = 0xFFFFFFFF
_FILTERS_A_PACKET = 8
"""The least that common brokers accept."""
_CHUNK = 2**16
_CHUNKS_A_READ = 8
_LONGEST_BODY = LARGEST_PAYLOAD + 2**18
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)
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
        credentials: Credentials,
        client_id: str,
        inbox: deque[Message],
        will: tuple[str, bytes] | None = None,
    ) -> None:
        self.credentials = credentials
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
        self._listened = self._heard = False
        self._version5 = credentials.version5
        self._framer = packets.Framer(_LONGEST_BODY)
        client = self._client = SessionClient(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if credentials.version5 else not self._persistent,
            protocol=paho.MQTTv5 if credentials.version5 else paho.MQTTv311,
            reconnect_on_failure=False,
        )
        client.outgoing = self._outgoing = bytearray()
        if credentials.username:
            client.username_pw_set(credentials.username, credentials.password)
        if credentials.tls:
            client.tls_set_context(credentials.tls)
        if will:
            client.will_set(*will, qos=1, retain=True)
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_subscribe = self._on_subscribe
        client.on_unsubscribe = self._on_unsubscribe
        client.on_socket_close = lambda *_: self.before_close()

    def open(self) -> None:
        """Blocks while it reaches the broker. Sets `lost` if it cannot."""
        host, port = self.credentials.endpoint.address
        options: dict[str, Any] = {}
        if self.credentials.version5:
            properties: Any = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.ReceiveMaximum = _RECEIVE_MAXIMUM
            properties.SessionExpiryInterval = _NEVER_EXPIRES if self._persistent else 0
            options = {"clean_start": not self._persistent, "properties": properties}
        try:
            self._client.connect(host, port, self.credentials.keepalive, **options)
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
        return len(self._outgoing)

    def read(self, most: int) -> bool:
        """Fill the inbox to about `most` messages. Returns whether more may be waiting."""
        self._listened = True
        for _ in range(_CHUNKS_A_READ):
            try:
                data = self._socket.recv(_CHUNK)
                self._take(data)
            except _WOULD_BLOCK:
                return False
            except OSError as error:
                self._hung_up(_describe(error))
            except packets.Garbled:
                self._hung_up("what the broker sent is not MQTT")
            if self.lost or len(self.inbox) >= most:
                break
        return not self.lost

    def _take(self, data: bytes) -> None:
        if not data:
            self._hung_up("the broker closed the connection")
        self._heard = True
        for first, body in self._framer.packets(data):
            if self.lost:
                return
            if first & 0xF0 == packets.PUBLISH and self.accepted:
                topic, payload, packet_id = packets.read_publish(first, body, self._version5)
                if len(body) == _LONGEST_BODY:  # cut short, and must not pass for whole
                    payload = payload.ljust(LARGEST_PAYLOAD + 1)
                dup, retained = first & packets.DUP > 0, first & packets.RETAIN > 0
                self.inbox.append(Message(topic, payload, packet_id, dup, retained, self))
            elif first == packets.PUBACK:
                packet_id, code = packets.read_puback(body)
                self.confirmations.append((packet_id, _refusal(code) if code >= 128 else None))
            elif self.accepted or first == paho.CONNACK:
                self._client.take(packets.packet(first, body))
            else:
                raise packets.Garbled

    def acknowledge(self, packet_id: int) -> None:
        self._outgoing += packets.puback(packet_id)

    def publish(
        self, topic: str, payload: bytes | bytearray, qos: int, retain: bool = False
    ) -> int:
        """Returns the packet id under which the broker will confirm a QoS 1 message."""
        packet_id = self._client.new_packet_id() if qos else 0
        self._outgoing += packets.publish(topic, payload, packet_id, retain, self._version5)
        return packet_id

    def subscribe(self, filters: Sequence[str]) -> None:
        for start in range(0, len(filters), _FILTERS_A_PACKET):
            chunk = filters[start : start + _FILTERS_A_PACKET]
            wanted: Any = [(name, self._options(name)) for name in chunk]
            self._awaited[self._client.subscribe(wanted)[1] or 0] = chunk

    def _options(self, topic_filter: str) -> int | SubscribeOptions:
        if not self.credentials.version5:
            return 1
        # Only MQTT 5 shows that a command which arrives live was published as retained.
        return SubscribeOptions(qos=1, retainAsPublished=topic_filter.endswith("/+/command"))

    def unsubscribe(self, filters: Sequence[str]) -> None:
        for topic_filter in filters:
            self.refused_filters.pop(topic_filter, None)
            self._awaited[self._client.unsubscribe(topic_filter)[1] or 0] = ()

    def flush(self) -> None:
        """Hand the socket as much as it takes."""
        try:
            while self._outgoing and not self.lost:
                del self._outgoing[: self._socket.send(self._outgoing[: 4 * _CHUNK])]
        except _WOULD_BLOCK:
            pass
        except OSError as error:
            if isinstance(error, ssl.SSLError | ConnectionError) and not self.accepted:
                self.read(1)  # the broker may have said why it hung up
            self._hung_up(_describe(error))

    def keep_alive(self) -> None:
        if not self.accepted and time.monotonic() - self._opened > _CONNACK_WITHIN:
            self.drop("nothing answers on this port as an MQTT broker would")
        elif not self.lost:
            # Paho sees no samples, and the answer to its ping may wait behind a backlog. So the
            # broker counts as silent only when we have listened and nothing came.
            if self.accepted and (self._heard or not self._listened):
                self._client.take(packets.packet(packets.PINGRESP, b""))
            self._listened = self._heard = False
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
            self._client.on_socket_close = self._send_last_bytes
            self._client.disconnect()

    def _send_last_bytes(self, _client: Any, _data: Any, sock: Any) -> None:
        self.before_close()
        with suppress(OSError):
            sock.settimeout(1)
            sock.sendall(self._outgoing)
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
            who = (
                f"as {self.credentials.username}"
                if self.credentials.username
                else "without a username"
            )
            self.drop(f"the broker refused the login {who} ({reason}): check the credentials")
        elif reason.is_failure:
            self.drop(f"the broker refused the connection ({reason})")
        else:
            self.accepted, self.session_present = True, flags.session_present
            self.window = min(self.window, getattr(properties, "ReceiveMaximum", self.window))

    def _on_disconnect(
        self, _client: Any, _data: Any, flags: Any, reason: ReasonCode, _properties: Any
    ) -> None:
        if flags.is_disconnect_packet_from_server:
            why = f"the broker ended the connection ({reason})"
        elif reason == "Keep alive timeout":
            why = "the broker has gone silent"
        else:
            why = f"the connection failed ({reason})"
        self.lost = self.lost or why

    def _hung_up(self, why: str) -> None:
        if not self.accepted and "TLS" not in why:
            why += " before the login: check the port, TLS and the client certificate"
        self.drop(why)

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


def _refusal(code: int) -> str:
    with suppress(KeyError, ValueError):
        return str(ReasonCode(PacketTypes.PUBACK, identifier=code))
    return f"reason {code}"


def _describe(error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        cure = "check tls.ca"
        if "mismatch" in error.verify_message:
            cure = "put a name that it holds in mqtt.url"
        elif "expired" in error.verify_message or "not yet valid" in error.verify_message:
            cure = "renew it, or set this machine's clock"
        return f"TLS: the broker's certificate is not trusted ({error.verify_message}): {cure}"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason}): check the port and the client certificate"
    return error.strerror or str(error)
