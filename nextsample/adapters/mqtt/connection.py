"""One connection to the broker, from CONNECT until it is lost. Its owner drives it.

Paho opens the socket and logs in. From then on the bytes are those of `packets`. Of the socket only
`recv`, `send`, `fileno` and `close` are used, which is what paho's WebSocket offers too.
"""

import math
import select
import ssl
import time
from collections import deque
from collections.abc import Callable, Collection, Sequence
from itertools import cycle
from typing import Any, NamedTuple

from nextsample.adapters.mqtt import packets
from nextsample.adapters.mqtt.credentials import Credentials, describe_error
from nextsample.adapters.mqtt.login import log_in
from nextsample.adapters.mqtt.suspects import Kind, Suspects
from nextsample.adapters.mqtt.trials import Packet, Trials
from nextsample.adapters.payloads.json_payload import LARGEST_PAYLOAD

_MOST_IN_FLIGHT = 10_000
_FILTERS_A_PACKET = 8
"""The least that common brokers accept."""
_CHUNK, _BYTES_A_READ = 2**14, 2**19
"""A chunk is small, since the last one overshoots a batch, and an alarm waits for its batch."""
_LONGEST_BODY = LARGEST_PAYLOAD + 2**18
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)
_CONNACK_WITHIN = 10.0
_LOGIN_REFUSALS = (4, 5, 134, 135, 138, 140)
_WILL_REFUSALS = (0x90, 0x9A, 0x9B)
_BLAMELESS = (0x89, 0x8B, 0x8D, 0x8E, 0x93, 0x96, 0x97, 0x98, 0x9C, 0x9D, 0x9F, 0xA0)
"""Reasons to disconnect that lie in no one packet, such as a shutdown, a takeover or a quota."""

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
    subscriptions: tuple[int, ...] = ()
    """The identifiers of the overlapping subscriptions for which it was sent, if MQTT 5 tells."""


class Connection:
    def __init__(
        self, credentials: Credentials, inbox: deque[Received], suspects: Suspects | None = None
    ) -> None:
        self.credentials = credentials
        self.inbox = inbox
        self.accepted = self.session_present = False
        self.lost: str | None = None
        """Why the connection has ended."""
        self.hung_up = False
        """Whether the other side has ended it, perhaps over something that we sent."""
        self.retain, self.max_qos, self.has_subscription_ids = True, 1, False
        """What the broker offers. The will and each message are cut down to it."""
        self.identified: Collection[str] = ()
        """The filters whose messages shall name their subscription."""
        self.flagged: Collection[str] = ()
        """The filters whose messages shall show that they were published as retained."""
        self.window = _MOST_IN_FLIGHT
        """How many QoS 1 messages may await the broker's answer. Further ones are kept back."""
        self.unanswered: dict[int, tuple[str, Answered | None]] = {}
        self.refused_topics: dict[str, str] = {}
        self.refused_filters: dict[str, str] = {}
        self.downgraded_filters: list[str] = []
        self.outgoing = bytearray()
        self.before_close: Callable[[], None] = lambda: None
        self.on_dropped: Callable[[str, str], None] | None = None
        """Is told the topic and cause of what can never be sent, if nobody awaits its answer."""
        self._suspects = suspects or Suspects()
        self._trials = Trials(self._suspects, self._write, self._ping, self._is_unanswered)
        self._kept_back: deque[Packet] = deque()
        self._in_flight = 0
        self._pings: deque[int] = deque()
        self._awaited: dict[int, Sequence[str]] = {}
        self._packet_ids = cycle(range(1, 2**16))
        self._version5, self._keepalive = credentials.version5, credentials.keepalive
        self._largest = math.inf
        self._framer = packets.Framer(_LONGEST_BODY)
        self._listened_at: float | None = None
        """Of the latest read since the last `keep_alive`."""
        self._heard_at = self._pinged_at = 0.0

    def open(
        self, client_id: str, will: tuple[str, bytes] | None = None, session: bool | None = None
    ) -> None:
        """Blocks, and sets `lost` if it fails. Unless told, it keeps a `session` with a `will`."""
        try:
            whole = will and (*will, self.max_qos, self.retain)
            kept = bool(will) if session is None else session
            self._client = log_in(self.credentials, client_id, whole, kept)
            if sock := self._client.socket():  # the client closes it when it is collected
                self._socket, self.fileno = sock, sock.fileno
            else:
                self.lost, self.hung_up = self._hint("the broker closed the connection"), True
        except OSError as error:
            self.lost = describe_error(error)
        self._heard_at = self._pinged_at = time.monotonic()

    @property
    def subscribed(self) -> bool:
        """Whether every change of subscriptions has been answered."""
        return self.accepted and not self._awaited

    def read(self, most: int) -> bool:
        """Fill the inbox to about `most` messages. Returns whether more may be waiting."""
        self._listened_at, size = time.monotonic(), 0
        while not self.lost and len(self.inbox) < most and size < _BYTES_A_READ:
            try:
                data = self._socket.recv(_CHUNK)
                size, self._heard_at = size + len(data), time.monotonic()
                for first, body in self._framer.packets(data):
                    self._take(first, body)
                if not data:
                    self._on_hang_up(self._hint("the broker closed the connection"))
            except _WOULD_BLOCK:
                return False
            except OSError as error:
                self._on_hang_up(self._hint(describe_error(error)))
            except packets.Garbled:
                self.drop(self._hint("what the broker sent is not MQTT"))
        return not self.lost

    def _take(self, first: int, body: bytes) -> None:
        if self.lost:
            return
        if self.accepted == (first == packets.CONNACK):
            raise packets.Garbled
        if first & 0xF0 == packets.PUBLISH:
            topic, payload, packet_id = packets.read_publish(first, body, self._version5)
            if len(body) == _LONGEST_BODY:  # cut short, and must not pass for whole
                payload = payload.ljust(LARGEST_PAYLOAD + 1)
            dup, retained = first & packets.DUP > 0, first & packets.RETAIN > 0
            ids = (
                packets.read_subscription_ids(first, body)
                if self.identified and self._version5
                else ()
            )
            fields = topic, payload, packet_id, dup, retained, self, ids
            self.inbox.append(tuple.__new__(Received, fields))  # faster than its constructor
        elif first == packets.PUBACK:
            self._on_puback(*packets.read_puback(body))
        elif first == packets.PINGRESP and self._pings:
            self._on_puback(self._pings.popleft(), 0)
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
            code = sum(body[:1])
            end = self.drop if code in _BLAMELESS else self._on_hang_up
            end(f"the broker ended the connection ({packets.reason(first, code)})")

    def _on_puback(self, packet_id: int, code: int) -> None:
        if waiting := self.unanswered.pop(packet_id, None):
            self._in_flight -= 1
            if self._kept_back:
                self._write(self._kept_back.popleft())
            self._answer(*waiting, code)

    def _on_hang_up(self, why: str) -> None:
        if not self.lost:
            self.hung_up = True
            self.drop(why)
            if self.accepted and (waiting := self.unanswered.get(self._trials.judge())):
                self._answer(*waiting, packets.HUNG_UP)

    def _on_connack(self, session_present: bool, code: int, limits: dict[str, Any]) -> None:
        reason, username = packets.reason(packets.CONNACK, code), self.credentials.username
        if code in _LOGIN_REFUSALS:
            who = f"as {username}" if username else "without a username"
            self.drop(f"the broker refused the login {who} ({reason}): check the credentials")
        elif code:
            self.drop(f"the broker refused the connection ({reason})")
            self.hung_up = code in _WILL_REFUSALS
        self.accepted, self.session_present = not code, session_present
        self.window = min(self.window, limits.get("ReceiveMaximum", self.window))
        self._keepalive = limits.get("ServerKeepAlive") or self._keepalive
        self._largest = limits.get("MaximumPacketSize", math.inf)
        self.retain = self.retain and limits.get("RetainAvailable") != 0
        self.max_qos = min(self.max_qos, limits.get("MaximumQoS", 1))
        has_ids = limits.get("SubscriptionIdentifierAvailable") != 0
        self.has_subscription_ids = self._version5 and has_ids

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
        if retain and not self.retain:
            if not payload:  # there is nothing to delete
                return
            retain = False
        packet_id = qos and next(self._packet_ids)
        data = packets.publish(topic, payload, packet_id * self.max_qos, retain, self._version5)
        kind: Kind = "retained" if retain else "event" if answered else "message"
        if code := self._send((packet_id, kind, topic, data)):
            if qos or self.on_dropped:
                self._answer(topic, answered, code)
        elif qos:
            self.unanswered[packet_id] = topic, answered

    def _send(self, packet: Packet) -> int:
        """Returns a reason code if it is known that the broker would not take it."""
        if len(packet[3]) > self._largest:
            return packets.TOO_LARGE
        if self._trials.waiting or (self._suspects.known and packet[1:3] in self._suspects.known):
            return self._trials.add(packet)
        self._write(packet)
        return 0

    def _write(self, packet: Packet) -> None:
        packet_id, kind, name, data = packet
        confirmed = packet_id and kind != "filter"
        if confirmed:
            if self._in_flight >= self.window:
                self._kept_back.append(packet)
                return
            self._in_flight += 1
        self.outgoing += data
        self._trials.sent.append((packet_id, kind, name, len(data)))
        if confirmed and not self.max_qos:  # the answer to a ping shows that it was read
            self._ping(packet_id)

    def _ping(self, packet_id: int = 0) -> int:
        self._pings.append(packet_id := packet_id or next(self._packet_ids))
        self._trials.sent.append((packet_id, "ping", "", 0))
        self.outgoing += packets.PING
        return packet_id

    def _is_unanswered(self, packet_id: int) -> bool:
        waits = packet_id in self.unanswered or packet_id in self._awaited
        return waits or packet_id in self._pings

    def _answer(self, topic: str, answered: Answered | None, code: int) -> None:
        if code < 128:
            self.refused_topics.pop(topic, None)
        elif self.on_dropped and not answered and code in packets.NEVER_ACCEPTED:
            self.refused_topics.pop(topic, None)
            self.on_dropped(topic, packets.reason(packets.PUBACK, code))
        else:
            self.refused_topics[topic] = packets.reason(packets.PUBACK, code)
        if answered:
            answered(code)

    def subscribe(self, filters: Sequence[str]) -> None:
        size = 1 if self._suspects.known or self._largest < _CHUNK else _FILTERS_A_PACKET
        plain = []
        for name in filters:
            if self.has_subscription_ids and name in self.identified:
                self._subscribe([name], packets.subscription_id(name))
            else:
                plain.append(name)
        for start in range(0, len(plain), size):
            self._subscribe(plain[start : start + size], 0)

    def _subscribe(self, filters: Sequence[str], identifier: int) -> None:
        packet_id, flagged = next(self._packet_ids), {f: f in self.flagged for f in filters}
        data = packets.subscribe(packet_id, flagged, self._version5, identifier)
        if code := self._send((packet_id, "filter", "\0".join(filters), data)):
            self.refused_filters |= dict.fromkeys(filters, packets.reason(packets.SUBACK, code))
        else:
            self._awaited[packet_id] = filters

    def unsubscribe(self, filters: Sequence[str]) -> None:
        for name in filters:
            self.refused_filters.pop(name, None)
            packet_id = next(self._packet_ids)
            data = packets.unsubscribe(packet_id, name, self._version5)
            if not self._send((packet_id, "filter", name, data)):
                self._awaited[packet_id] = ()

    def flush(self) -> None:
        """Hand the socket as much as it takes."""
        if self._trials.waiting:
            self._trials.advance()
        try:
            while self.outgoing and not self.lost:
                del self.outgoing[: self._socket.send(self.outgoing[: 4 * _CHUNK])]
        except _WOULD_BLOCK:
            pass
        except OSError as error:
            self._on_hang_up(describe_error(error))

    def keep_alive(self) -> None:
        """The answer to a ping may wait behind a backlog, so only time spent listening counts."""
        now = time.monotonic()
        if self._listened_at is None:
            self._heard_at = self._listened_at = now
        silence, self._listened_at = self._listened_at - self._heard_at, None
        if not self.accepted and now - self._pinged_at > _CONNACK_WITHIN:
            self.drop("nothing answers on this port as an MQTT broker would")
        elif self.accepted and silence > 2 * self._keepalive:
            self.drop("the broker has gone silent")
        elif self.accepted and now - self._pinged_at > self._keepalive / 2:
            self._pinged_at = now
            self._ping()

    def wait(self, seconds: float) -> None:
        """One turn for an owner that has no event loop."""
        self.keep_alive()
        self.flush()
        if not self.read(len(self.inbox) + 1000) and not self.inbox and not self.lost:
            select.select([self._socket], [self._socket] if self.outgoing else [], [], seconds)

    def close(self) -> None:
        """Leave in good order, so that the broker discards the will. Blocks for up to 2 s."""
        self._wait_while(lambda: bool(self.unanswered))
        self._trials.waiting.clear()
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
