"""The network between daemon and broker, with faults to order."""

import select
import socket
import threading
from collections import deque
from contextlib import suppress

from nextsample.adapters.mqtt import packets

_PUBLISH, _PUBACK = 3, 4


def _take_packets(buffer):
    while True:
        length, header = 0, 1
        while header < len(buffer):
            length |= (buffer[header] & 127) << (7 * (header - 1))
            header += 1
            if buffer[header - 1] < 128:
                break
        else:
            return
        if len(buffer) < header + length:
            return
        packet = bytes(buffer[: header + length])
        del buffer[: header + length]
        yield packet


def published(packet):
    """The topic, payload and packet id of a PUBLISH; empty for other packets."""
    ((first, body),) = packets.Framer(len(packet)).packets(packet)
    return packets.read_publish(first, body, False) if first >> 4 == _PUBLISH else ("", b"", 0)


class Proxy:
    """`window` holds back QoS 1 messages as a broker does that enforces its in-flight limit.

    `hangs_up` and `answers` are asked about each packet from the client. An answer goes back in the
    broker's place. `rewrites` turns each packet from the broker into any number of bytes.
    """

    def __init__(self, broker_port, window=None):
        self._broker_port = broker_port
        self._window = window
        self._server = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._server.getsockname()[1]}"
        self.most_in_flight = 0
        self.losing_acks = False
        self.losing_output = False
        self.hangs_up = self.answers = lambda packet: None
        self.rewrites = lambda packet: packet
        self._sockets = []
        self._silenced = set()
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        for sock in self._sockets:
            with suppress(OSError):
                sock.shutdown(socket.SHUT_RDWR)

    def go_silent(self):
        """The present connections stay open and carry nothing more."""
        self._silenced.update(self._sockets)

    def close(self):
        self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()
        self.cut()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._server.accept()
                threading.Thread(target=self._carry, args=(client,), daemon=True).start()

    def _carry(self, client):
        address = ("127.0.0.1", self._broker_port)
        with client, suppress(OSError), socket.create_connection(address) as broker:
            for sock in (client, broker):
                sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                sock.setblocking(False)
            self._sockets += [client, broker]
            self._pump(client, broker)

    def _pump(self, client, broker):
        received = {client: bytearray(), broker: bytearray()}
        unsent = {client: bytearray(), broker: bytearray()}
        held, in_flight = deque(), 0
        while True:
            readable, writable, _ = select.select(received, [s for s in unsent if unsent[s]], [])
            for sock in writable:
                del unsent[sock][: sock.send(unsent[sock])]
            for sock in readable:
                data = sock.recv(2**16)
                if not data and sock is broker and sock in self._silenced:
                    client.setblocking(True)
                    while client.recv(2**16):
                        pass
                if not data:
                    return
                if sock not in self._silenced:
                    received[sock] += data
            for packet in _take_packets(received[client]):
                if self.hangs_up(packet):
                    return
                if answer := self.answers(packet):
                    unsent[client] += answer
                    continue
                is_ack = packet[0] >> 4 == _PUBACK
                in_flight -= is_ack
                if not (self.losing_output or (is_ack and self.losing_acks)):
                    unsent[broker] += packet
            for packet in map(self.rewrites, _take_packets(received[broker])):
                if packet[0] >> 4 == _PUBLISH and packet[0] & 6:
                    held.append(packet)
                else:
                    unsent[client] += packet
            while held and (self._window is None or in_flight < self._window):
                unsent[client] += held.popleft()
                in_flight += 1
            self.most_in_flight = max(self.most_in_flight, in_flight)
