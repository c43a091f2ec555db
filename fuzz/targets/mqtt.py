"""What a broker sends. However the stream is cut, the same must come of it.

The first byte holds the protocol's version and the framer's limit, and the next three the sizes of
the pieces.
"""

from collections import deque
from contextlib import suppress
from itertools import cycle

from nextsample.adapters.mqtt import packets
from nextsample.adapters.mqtt.connection import Connection
from nextsample.adapters.mqtt.credentials import Credentials
from nextsample.config.mqtt import parse_url

WORDS = [b"\xff\xff\xff\x7f", b"\x80\x80\x80\x80", b"\x21\0\0", b"\x27\0\0\0\1", b"\xd0\0"]


class _Socket:
    def __init__(self, pieces):
        self._pieces = iter(pieces)

    def recv(self, most):
        return next(self._pieces, b"")

    def close(self):
        pass


def _cut(stream, sizes):
    start, sizes = 0, cycle(sizes)
    while start < len(stream):
        yield stream[start : (start := start + next(sizes) + 1)]


def _framed(pieces, longest):
    framer, found = packets.Framer(longest), []
    with suppress(packets.Garbled):
        for piece in pieces:
            for packet in framer.packets(piece):
                found.append(packet)
    return found


def _received(pieces, version5):
    inbox, answers = deque(), []
    connection = Connection(Credentials(parse_url("mqtt://127.0.0.1"), version5), inbox)
    connection._socket = _Socket(pieces)
    connection.identified = ["a/+"]
    connection.subscribe(["a/+", "b"])
    for topic in ("x", "y"):
        connection.publish(topic, b"1", 1, answered=answers.append)
    while connection.read(len(inbox) + 1):
        pass
    return [message[:5] for message in inbox], answers, connection.lost


def run(data):
    first, *sizes = data[:4].ljust(4, b"\0")
    version5, longest, stream = bool(first & 1), first + 1, data[4:]
    whole = _framed([stream], longest)
    assert _framed(_cut(stream, sizes), longest) == whole
    for head, body in whole:
        assert len(body) <= longest
        for read, arguments in [
            (packets.read_publish, (head, body, version5)),
            (packets.read_puback, (body,)),
            (packets.read_suback, (body, version5)),
            (packets.read_connack, (body,)),
        ]:
            with suppress(packets.Garbled):
                read(*arguments)
    assert _received(_cut(stream, sizes), version5) == _received([stream], version5)


def seeds():
    limits = b"\x21\0\x0a" + b"\x13\0\x3c" + b"\x27\0\0\x10\0" + b"\x25\0" + b"\x26\0\1k\0\1v"
    for version5 in (False, True):
        head = bytes([200 + version5, 0, 2, 40])
        properties = bytes([len(limits)]) + limits if version5 else b""
        yield head + packets.packet(0x20, b"\0\x86" + properties)
        yield head + b"".join(
            [
                packets.packet(0x20, b"\1\0" + properties),
                packets.packet(0x90, b"\0\1" + b"\0" * version5 + b"\0\x80"),
                packets.publish("a/1", b"12.5", 7, True, version5),
                packets.publish("b", b"x" * 300, 0, False, version5),
                packets.packet(0x30, b"\0\3a/2" + b"\2\x0b\1" * version5 + b"7"),
                packets.packet(0x40, b"\0\2"),
                packets.packet(0x40, b"\0\3\x97"),
                packets.packet(0xE0, b"\x8e"),
            ]
        )
