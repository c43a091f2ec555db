"""A paho client that leaves reading and writing its socket to its owner.

Paho offers no hook for this, so three of its private methods are used, and the project's metadata
caps it at the newest version tested.
"""

import io

import paho.mqtt.client as paho


class SessionClient(paho.Client):
    """Connects, logs in, subscribes and pings. What it would send collects in `outgoing`."""

    outgoing: bytearray

    def take(self, packet: bytes) -> None:
        """Act on one whole packet from the broker."""
        self._incoming = io.BytesIO(packet)
        self.loop_read()

    def new_packet_id(self) -> int:
        return self._mid_generate()

    def _sock_recv(self, bufsize: int) -> bytes:
        data = self._incoming.read(bufsize)
        if not data:
            raise BlockingIOError
        return data

    def _sock_send(self, buf: bytes | bytearray) -> int:
        self.outgoing += buf
        return len(buf)
