"""One connection to the broker, from CONNECT until it is lost. Its owner drives it.

Paho opens the socket and logs in. From then on the bytes are those of `packets`. Of the socket only
`recv`, `send`, `fileno` and `close` are used, which is what paho's WebSocket offers too.
"""

import math
import select
import socket
import ssl
import time
from collections import deque
from collections.abc import Callable, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from nextsample.adapters.mqtt import packets
from nextsample.adapters.mqtt.credentials import Credentials, describe_error
from nextsample.adapters.payloads.json_payload import LARGEST_PAYLOAD

_RECEIVE_MAXIMUM = 5000
_MOST_IN_FLIGHT = 10_000
_NEVER_EXPIRES = 0xFFFFFFFF
_FILTERS_A_PACKET = 8
"""The least that common brokers accept."""
_CHUNK, _BYTES_A_READ = 2**16, 2**19
_LONGEST_BODY = LARGEST_PAYLOAD + 2**18
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)
_CONNACK_WITHIN = 10.0
_LOGIN_REFUSALS = (4, 5, 134, 135, 138, 140)

Answered = Callable[[int], None]
"""Is told the reason code with which the broker has answered. From 128 up it has refused."""


class Received(NamedTuple):
    topic: str
    payload: bytes
    packet_id: int
    """0 for QoS 0, which is not acknowledged."""
    dup: bool
    retained: bool
    connection: "Connection"


class Connection:
    def __init__(self, credentials: Credentials, inbox: deque[Received]) -> None:
        self.credentials = credentials
        self.inbox = inbox
        self.accepted = self.session_present = False
        self.lost: str | None = None
        """Why the connection has ended."""
        self.window = _MOST_IN_FLIGHT
        """How many QoS 1 messages may await the broker's answer. Further ones are kept back."""
        self.unanswered: dict[int, tuple[str, Answered | None]] = {}
        self.refused_topics: dict[str, str] = {}
        self.refused_filters: dict[str, str] = {}
        self.downgraded_filters: list[str] = []
        self.outgoing = bytearray()
        self.before_close: Callable[[], None] = lambda: None
        self._kept_back: deque[bytes] = deque()
        self._awaited: dict[int, Sequence[str]] = {}
        self._packet_ids = cycle(range(1, 2**16))
        self._version5, self._keepalive = credentials.version5, credentials.keepalive
        self._largest = math.inf
        self._framer = packets.Framer(_LONGEST_BODY)
        self._listened = False
        self._heard_at = self._pinged_at = 0.0

    def open(self, client_id: str, will: tuple[str, bytes] | None = None) -> None:
        """Blocks, and sets `lost` if it fails. The broker keeps a session only with a `will`."""
        credentials = self.credentials
        client = self._client = paho.Client(  # it closes the socket when it is collected
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if self._version5 else not will,
            protocol=paho.MQTTv5 if self._version5 else paho.MQTTv311,
        )
        if credentials.username:
            client.username_pw_set(credentials.username, credentials.password)
        if credentials.tls:
            client.tls_set_context(credentials.tls)
        if will:
            client.will_set(*will, qos=1, retain=True)
        options: dict[str, Any] = {}
        if self._version5:
            properties: Any = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.ReceiveMaximum = _RECEIVE_MAXIMUM
            properties.SessionExpiryInterval = _NEVER_EXPIRES if will else 0
            options = {"clean_start": not will, "properties": properties}
        try:
            client.connect(*credentials.endpoint.address, self._keepalive, **options)
            while (sock := client.socket()) and client.want_write():
                select.select([], [sock], [], 1)
                client.loop_write()
            if sock is None:
                self.lost = self._hint("the broker closed the connection")
                return
            with socket.fromfd(sock.fileno(), socket.AF_INET, socket.SOCK_STREAM) as tcp:
                tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket, self.fileno = sock, sock.fileno
        except OSError as error:
            self.lost = describe_error(error)
        self._heard_at = self._pinged_at = time.monotonic()

    @property
    def subscribed(self) -> bool:
        """Whether every change of subscriptions has been answered."""
        return self.accepted and not self._awaited

    def read(self, most: int) -> bool:
        """Fill the inbox to about `most` messages. Returns whether more may be waiting."""
        self._listened, size = True, 0
        while not self.lost and len(self.inbox) < most and size < _BYTES_A_READ:
            try:
                data = self._socket.recv(_CHUNK)
                size, self._heard_at = size + len(data), time.monotonic()
                for first, body in self._framer.packets(data):
                    self._take(first, body)
                if not data:
                    self.drop(self._hint("the broker closed the connection"))
            except _WOULD_BLOCK:
                return False
            except OSError as error:
                self.drop(self._hint(describe_error(error)))
            except packets.Garbled:
                self.drop(self._hint("what the broker sent is not MQTT"))
        return not self.lost

    def _take(self, first: int, body: bytes) -> None:
        if self.accepted == (first == packets.CONNACK):
            raise packets.Garbled
        if first & 0xF0 == packets.PUBLISH:
            topic, payload, packet_id = packets.read_publish(first, body, self._version5)
            if len(body) == _LONGEST_BODY:  # cut short, and must not pass for whole
                payload = payload.ljust(LARGEST_PAYLOAD + 1)
            dup, retained = first & packets.DUP > 0, first & packets.RETAIN > 0
            self.inbox.append(Received(topic, payload, packet_id, dup, retained, self))
        elif first == packets.PUBACK:
            packet_id, code = packets.read_puback(body)
            if waiting := self.unanswered.pop(packet_id, None):
                self.outgoing += self._kept_back.popleft() if self._kept_back else b""
                self._answer(*waiting, code)
        elif first in (packets.SUBACK, packets.UNSUBACK):
            packet_id, codes = packets.read_suback(body, self._version5)
            for name, code in zip(self._awaited.pop(packet_id, ()), codes, strict=False):
                self.refused_filters.pop(name, None)
                if code >= 128:
                    self.refused_filters[name] = packets.reason(first, code)
                elif code == 0:
                    self.downgraded_filters.append(name)
        elif first == packets.CONNACK:
            self._on_connack(*packets.read_connack(body))
        elif first == packets.DISCONNECT:
            self.drop(f"the broker ended the connection ({packets.reason(first, sum(body[:1]))})")

    def _on_connack(self, session_present: bool, code: int, limits: dict[str, Any]) -> None:
        reason, username = packets.reason(packets.CONNACK, code), self.credentials.username
        if code in _LOGIN_REFUSALS:
            who = f"as {username}" if username else "without a username"
            self.drop(f"the broker refused the login {who} ({reason}): check the credentials")
        elif code:
            self.drop(f"the broker refused the connection ({reason})")
        self.accepted, self.session_present = not code, session_present
        self.window = min(self.window, limits.get("ReceiveMaximum", self.window))
        self._keepalive = limits.get("ServerKeepAlive") or self._keepalive
        self._largest = limits.get("MaximumPacketSize", math.inf)

    def acknowledge(self, packet_id: int) -> None:
        self.outgoing += packets.puback(packet_id)

    def publish(
        self,
        topic: str,
        payload: bytes | bytearray,
        qos: int,
        retain: bool = False,
        answered: Answered | None = None,
    ) -> None:
        packet_id = qos and next(self._packet_ids)
        packet = packets.publish(topic, payload, packet_id, retain, self._version5)
        if len(packet) > self._largest:
            if qos:
                self._answer(topic, answered, packets.TOO_LARGE)
            return
        if qos and len(self.unanswered) >= self.window:
            self._kept_back.append(packet)
        else:
            self.outgoing += packet
        if qos:
            self.unanswered[packet_id] = topic, answered

    def _answer(self, topic: str, answered: Answered | None, code: int) -> None:
        if code >= 128:
            self.refused_topics[topic] = packets.reason(packets.PUBACK, code)
        elif self.refused_topics:
            self.refused_topics.pop(topic, None)
        if answered:
            answered(code)

    def subscribe(self, filters: Sequence[str]) -> None:
        for start in range(0, len(filters), _FILTERS_A_PACKET):
            packet_id = next(self._packet_ids)
            chunk = self._awaited[packet_id] = filters[start : start + _FILTERS_A_PACKET]
            # Only MQTT 5 shows that a command which arrives live was published as retained.
            flagged = {name: name.endswith("/+/command") for name in chunk}
            self.outgoing += packets.subscribe(packet_id, flagged, self._version5)

    def unsubscribe(self, filters: Sequence[str]) -> None:
        for topic_filter in filters:
            self.refused_filters.pop(topic_filter, None)
            self._awaited[packet_id := next(self._packet_ids)] = ()
            self.outgoing += packets.unsubscribe(packet_id, topic_filter, self._version5)

    def flush(self) -> None:
        """Hand the socket as much as it takes."""
        try:
            while self.outgoing and not self.lost:
                del self.outgoing[: self._socket.send(self.outgoing[: 4 * _CHUNK])]
        except _WOULD_BLOCK:
            pass
        except OSError as error:
            self.drop(describe_error(error))

    def keep_alive(self) -> None:
        """The answer to a ping may wait behind a backlog, so only time spent listening counts."""
        now = time.monotonic()
        if not self._listened:
            self._heard_at = now
        self._listened = False
        if not self.accepted and now - self._pinged_at > _CONNACK_WITHIN:
            self.drop("nothing answers on this port as an MQTT broker would")
        elif self.accepted and now - self._heard_at > 2 * self._keepalive:
            self.drop("the broker has gone silent")
        elif self.accepted and now - self._pinged_at > self._keepalive / 2:
            self._pinged_at = now
            self.outgoing += packets.PING

    def wait(self, seconds: float) -> None:
        """One turn for an owner that has no event loop."""
        self.keep_alive()
        self.flush()
        if not self.read(len(self.inbox) + 1000) and not self.inbox and not self.lost:
            select.select([self._socket], [self._socket] if self.outgoing else [], [], seconds)

    def close(self) -> None:
        """Leave in good order, so that the broker discards the will. Blocks for up to 2 s."""
        self._wait_while(lambda: bool(self.unanswered))
        self.outgoing += packets.packet(packets.DISCONNECT, b"")
        # Closing with input unread resets the connection, and the broker loses our last bytes.
        self._wait_while(lambda: self.accepted)
        self.drop("closed")

    def _wait_while(self, condition: Callable[[], bool]) -> None:
        deadline = time.monotonic() + 1
        while condition() and not self.lost and time.monotonic() < deadline:
            self.inbox.clear()
            self.wait(0.01)

    def drop(self, why: str) -> None:
        if not self.lost:
            self.lost = why
            self.before_close()
            self._socket.close()

    def _hint(self, why: str) -> str:
        if self.accepted or "TLS" in why:
            return why
        return f"{why} before the login: check the port, TLS and the client certificate"
