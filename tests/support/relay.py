"""One machine's network path to a server, which can go dead without a word."""

import socket
import threading
from contextlib import suppress


class Relay:
    """`sends` is given each piece from the client, and the means to pass it on."""

    def __init__(self, port):
        self._to, self._server = port, socket.create_server(("127.0.0.1", 0))
        self.port = self._server.getsockname()[1]
        self.is_open = threading.Event()
        self.is_open.set()
        self.sends = self._passes = lambda data, send: send(data)
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self.is_open.set()
        self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()

    def _accept(self):
        with suppress(OSError):
            while client := self._server.accept()[0]:
                threading.Thread(target=self._carry, args=(client,), daemon=True).start()

    def _carry(self, client):
        self.is_open.wait()
        with client, suppress(OSError), socket.create_connection(("127.0.0.1", self._to)) as server:
            for sock in (client, server):
                sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            back = threading.Thread(target=self._pump, args=(server, client, False), daemon=True)
            back.start()
            self._pump(client, server, True)
            back.join()

    def _pump(self, source, target, is_clients):
        with suppress(OSError):
            while (data := source.recv(2**16)) and self.is_open.wait():
                (self.sends if is_clients else self._passes)(data, target.sendall)
        self.is_open.wait()
        with suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)
