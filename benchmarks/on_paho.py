"""The daemon with paho's public API in place of `packets`, to see what our own bytes are worth.

It has only what draining a backlog needs: no TLS, no MQTT 5, no faults.
"""

import select
import socket

import paho.mqtt.client as paho

from nextsample.adapters.mqtt import link
from nextsample.adapters.mqtt.connection import Connection, Received
from nextsample.cli.main import main


class OnPaho(Connection):
    def open(self, client_id, will=None, session=None):
        version = paho.CallbackAPIVersion.VERSION2
        client = self._client = paho.Client(version, client_id, False, manual_ack=True)
        client.max_inflight_messages = 0
        client.on_connect, client.on_message = self._on_connect, self._on_message
        client.on_publish = lambda _c, _d, mid, *_: self._on_publish(mid)
        client.on_subscribe = lambda _c, _d, mid, *_: self._awaited.pop(mid)
        client.on_unsubscribe = client.on_subscribe
        client.on_socket_register_write = lambda *_: None  # so that it writes only in `flush`
        client.connect(*self.credentials.endpoint.address, 600)
        self._socket, self.fileno = client.socket(), client.socket().fileno
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _on_connect(self, _client, _data, flags, *_):
        self.accepted, self.session_present = True, flags.session_present

    def _on_message(self, _client, _data, m):
        self.inbox.append(Received(m.topic, m.payload, m.mid, m.dup, m.retain, self))

    def _on_publish(self, mid):
        if waiting := self.unanswered.pop(mid, None):
            self._answer(*waiting, 0)

    def read(self, most):
        while len(self.inbox) < most:
            before = len(self.inbox)
            self._client.loop_read()
            if len(self.inbox) == before and not select.select([self._socket], [], [], 0)[0]:
                return False
        return True

    def acknowledge(self, packet_id):
        self._client.ack(packet_id, 1)

    def publish(self, topic, payload, qos, retain=False, answered=None):
        mid = self._client.publish(topic, payload, qos, retain).mid
        if qos:
            self.unanswered[mid] = topic, answered

    def subscribe(self, filters):
        for name in filters:
            self._awaited[self._client.subscribe(name, 1)[1]] = [name]

    def unsubscribe(self, filters):
        for name in filters:
            self._awaited[self._client.unsubscribe(name)[1]] = ()

    def flush(self):
        self._client.loop_write()
        self.outgoing = b"." * self._client.want_write()

    def keep_alive(self):
        self._client.loop_misc()


if __name__ == "__main__":
    link.Connection = OnPaho
    main()
