"""A paho client that meets its socket in large pieces.

Paho makes three system calls for each packet that it reads and one for each that it writes, which
costs more than charting the sample. It offers no hook for this, so two private methods are
overridden, and the project's metadata caps paho at the newest version tested.
"""

import io
import ssl

import paho.mqtt.client as paho

_CHUNK = 2**16


class BufferedClient(paho.Client):
    drained = False
    """Set when a read finds nothing waiting."""
    failure: OSError | None = None

    def use_buffers(self) -> None:
        self._incoming = io.BytesIO()
        self.outgoing = bytearray()

    def _sock_recv(self, bufsize: int) -> bytes:
        data = self._incoming.read(bufsize)
        if data:
            return data
        try:
            self._incoming = io.BytesIO(super()._sock_recv(_CHUNK))
        except BlockingIOError:
            self.drained = True
            raise
        except OSError as error:
            self.failure = error
            raise
        return self._incoming.read(bufsize)

    def _sock_send(self, buf: bytes | bytearray) -> int:
        self.outgoing += buf
        return len(buf)

    def send_buffered(self) -> None:
        """Hand the socket as much as it takes. Raises `OSError` if it is broken."""
        sock = self.socket()
        try:
            while self.outgoing and sock is not None:
                del self.outgoing[: sock.send(self.outgoing[: 4 * _CHUNK])]
        except (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
            pass
