"""The bytes of MQTT 3.1.1 and 5 that follow the login, and finding packets in a stream.

Paho builds locks and objects for each packet, which costs more than charting and storing the
sample: `benchmarks/throughput.py` measures the daemon both ways.
"""

from collections.abc import Iterator, Mapping
from typing import Any
from zlib import crc32

from paho.mqtt.client import convert_connack_rc_to_reason_code
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

CONNACK, PUBLISH, PUBACK, DISCONNECT = 0x20, 0x30, 0x40, 0xE0
SUBSCRIBE, SUBACK, UNSUBSCRIBE, UNSUBACK = 0x82, 0x90, 0xA2, 0xB0
DUP, QOS, RETAIN = 0x08, 0x06, 0x01
PING, PINGRESP = b"\xc0\0", 0xD0
TOO_LARGE = 0x95
HUNG_UP, HUNG_UP_FOR_NOW = 0x100, 0x101
"""Our own codes, for what a broker refuses by hanging up."""
NEVER_ACCEPTED = (0x90, TOO_LARGE, 0x99, HUNG_UP)
"""The refusals that lie in the message itself: its topic, its size or its payload."""
_SUBSCRIPTION_ID, _USER_PROPERTY = 0x0B, 0x26
_PROPERTY_SIZES = {0x01: 1, 0x02: 4, 0x23: 2}
"""Of a PUBLISH. Its other properties begin with their length."""


class Garbled(Exception):
    """What came is not MQTT."""


def _length_at(data: bytes, at: int) -> tuple[int, int]:
    """A variable byte integer, and where it ends. Raises `IndexError` if it is cut short."""
    if (length := data[at]) < 0x80:
        return length, at + 1
    length = 0
    for shift in (0, 7, 14, 21):
        byte = data[at]
        at += 1
        length |= (byte & 0x7F) << shift
        if byte < 0x80:
            return length, at
    raise Garbled


class Framer:
    """Cuts a stream into packets. Of a longer body it keeps only the first `longest` bytes."""

    def __init__(self, longest: int) -> None:
        self._longest = longest
        self._rest = b""
        self._skipped = 0

    def packets(self, more: bytes) -> Iterator[tuple[int, bytes]]:
        """The first byte and the body of each packet that `more` completes."""
        data, at = self._rest + more, 0
        while True:
            try:
                length, start = _length_at(data, at + 1)
            except IndexError:
                self._rest = data[at:]
                return
            end = start + length - self._skipped
            if end > len(data):
                self._rest = data[at : start + self._longest]
                self._skipped += len(data) - at - len(self._rest)
                return
            yield data[at], data[start : end if length <= self._longest else start + self._longest]
            at, self._skipped = end, 0


def read_publish(first: int, body: bytes, version5: bool) -> tuple[str, bytes, int]:
    """The topic, the payload and the packet id, which is 0 for QoS 0."""
    try:
        at = 2 + (body[0] << 8 | body[1])
        topic, packet_id = body[2:at].decode(errors="replace"), 0
        if first & QOS:
            packet_id = body[at] << 8 | body[at + 1]
            at += 2
        if version5:
            properties, at = _length_at(body, at)
            at += properties
    except IndexError:
        raise Garbled from None
    if first & QOS > 2:  # no subscription asks for QoS 2
        raise Garbled
    return topic, body[at:], packet_id


def read_subscription_ids(first: int, body: bytes) -> tuple[int, ...]:
    """Those of the subscriptions for which an MQTT 5 broker sends this PUBLISH."""
    found = []
    try:
        length, at = _length_at(body, int.from_bytes(body[:2]) + (4 if first & QOS else 2))
        end = min(at + length, len(body))
        while at < end:
            name, at = body[at], at + 1
            if name == _SUBSCRIPTION_ID:
                identifier, at = _length_at(body, at)
                found.append(identifier)
            else:
                for _ in range(2 if name == _USER_PROPERTY else 1):
                    at += _PROPERTY_SIZES.get(name) or 2 + int.from_bytes(body[at : at + 2])
    except IndexError:
        raise Garbled from None
    return tuple(found)


def subscription_id(topic_filter: str) -> int:
    """The same after a restart, when the session holds messages that carry it."""
    return crc32(topic_filter.encode()) % (2**28 - 1) + 1


def read_puback(body: bytes) -> tuple[int, int]:
    """The packet id and the reason code. Codes from 128 up are refusals."""
    if len(body) <= 2:
        return int.from_bytes(body), 0
    return int.from_bytes(body[:2]), body[2]


def read_suback(body: bytes, version5: bool) -> tuple[int, bytes]:
    """The packet id, and a reason code for each filter. An UNSUBACK reads the same."""
    try:
        return int.from_bytes(body[:2]), body[sum(_length_at(body, 2)) if version5 else 2 :]
    except IndexError:
        raise Garbled from None


def read_connack(body: bytes) -> tuple[bool, int, dict[str, Any]]:
    """Whether the session is present, the reason code, and the properties by name."""
    try:
        properties: Any = Properties(CONNACK >> 4)  # type: ignore[no-untyped-call]
        properties.unpack(body[2:] or b"\0")
        return body[0] & 1 > 0, body[1], properties.json()
    except Exception:  # paho raises errors of many kinds here
        raise Garbled from None


def reason(first: int, code: int) -> str:
    if code in (HUNG_UP, HUNG_UP_FOR_NOW):
        return "the broker hangs up on it"
    try:
        if first == CONNACK and code < 128:
            return str(convert_connack_rc_to_reason_code(code))  # type: ignore[arg-type]
        return str(ReasonCode((DISCONNECT if code == TOO_LARGE else first) >> 4, identifier=code))
    except (KeyError, ValueError):
        return f"reason {code}"


def _with_length(first: int, length: int) -> bytes:
    if length < 0x80:
        return (first << 8 | length).to_bytes(2)
    if length < 0x4000:
        return (first << 16 | (length & 0x7F | 0x80) << 8 | length >> 7).to_bytes(3)
    return first.to_bytes() + _with_length(length & 0x7F | 0x80, length >> 7)


def packet(first: int, body: bytes) -> bytes:
    return _with_length(first, len(body)) + body


def _text(text: str) -> bytes:
    return len(raw := text.encode()).to_bytes(2) + raw


def publish(
    topic: str, payload: bytes | bytearray, packet_id: int, retain: bool, version5: bool
) -> bytes:
    """At QoS 1, or at QoS 0 where the packet id is 0."""
    name, tail = topic.encode(), packet_id.to_bytes(2) if packet_id else b""
    body = b"".join((len(name).to_bytes(2), name, tail, b"\0" if version5 else b"", payload))
    return _with_length(PUBLISH | (2 if packet_id else 0) | retain, len(body)) + body


def puback(packet_id: int) -> bytes:
    return (PUBACK << 24 | 2 << 16 | packet_id).to_bytes(4)


def subscribe(
    packet_id: int, filters: Mapping[str, bool], version5: bool, identifier: int = 0
) -> bytes:
    """At QoS 1. With each filter goes whether its messages shall keep their retain flag."""
    rows = (
        _text(name) + (b"\x09" if keep and version5 else b"\1") for name, keep in filters.items()
    )
    named = _with_length(_SUBSCRIPTION_ID, identifier) if identifier else b""
    properties = bytes([len(named)]) + named if version5 else b""
    return packet(SUBSCRIBE, packet_id.to_bytes(2) + properties + b"".join(rows))


def unsubscribe(packet_id: int, topic_filter: str, version5: bool) -> bytes:
    return packet(UNSUBSCRIBE, packet_id.to_bytes(2) + b"\0" * version5 + _text(topic_filter))
