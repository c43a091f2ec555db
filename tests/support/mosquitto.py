"""A real Mosquitto on a free loopback port, and clients of it."""

import getpass
import json
import socket
import subprocess
import threading
from typing import NamedTuple

import paho.mqtt.client as paho

from tests.support.needs import program
from tests.support.waiting import end, free_port, is_listening, until

ROOMY = "allow_anonymous true\nmax_queued_messages 1000000\nset_tcp_nodelay true\n"


class Mosquitto:
    def __init__(self, folder, settings=ROOMY, persistent=False):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.config = folder / f"mosquitto-{self.port}.conf"
        self.log = folder / f"mosquitto-{self.port}.log"
        self.config.write_text(
            f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{settings}\n"
            + (f"persistence true\npersistence_location {folder}/\n" if persistent else "")
        )
        self.process = None

    def start(self):
        with self.log.open("ab") as log:
            command = [program("mosquitto"), "-c", self.config]
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        until(lambda: self.process.poll() is not None or is_listening(self.port), "Mosquitto")
        assert self.process.poll() is None, self.log.read_text()
        return self

    def stop(self):
        end(self.process)

    def kill(self):
        self.process.kill()
        self.process.wait()


class Heard(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


class Client:
    """A gauge, an operator and an observer in one."""

    def __init__(self, port, *filters, session=None, login=None, tls=None):
        self.heard = []
        self._filters = filters
        self._ready = threading.Event()
        self.paho = paho.Client(
            paho.CallbackAPIVersion.VERSION2, session or "", clean_session=not session
        )
        self.paho.max_inflight_messages = 0
        self.paho.reconnect_delay_set(0.05, 0.2)
        self.paho.on_connect = self._on_connect
        self.paho.on_subscribe = lambda *_: self._ready.set()
        self.paho.on_message = lambda _c, _d, m: self.heard.append(
            Heard(m.topic, m.payload, m.retain)
        )
        if login:
            self.paho.username_pw_set(*login)
        if tls:
            self.paho.tls_set(**tls)
        self.paho.connect("127.0.0.1", port)
        self.paho.loop_start()
        assert self._ready.wait(20), "the broker did not let the client in"

    def _on_connect(self, client, _data, _flags, reason, _properties):
        if reason.is_failure:
            return
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._filters:
            client.subscribe([(name, 1) for name in self._filters])
        else:
            self._ready.set()

    def send(self, topic, payload, qos=1, retain=False):
        self.send_all([(topic, payload)], qos, retain)

    def send_all(self, messages, qos=1, retain=False):
        until(self.paho.is_connected, "the client to be connected")
        for count, (topic, payload) in enumerate(messages, 1):
            body = payload if isinstance(payload, str | bytes) else json.dumps(payload)
            sent = self.paho.publish(topic, body, qos, retain)
            if count % 1000 == 0:
                sent.wait_for_publish(30)
        sent.wait_for_publish(30)

    def all(self, topic, **fields):
        bodies = [json.loads(h.payload) for h in self.heard[:] if h.topic == topic and h.payload]
        return [body for body in bodies if all(body.get(k) == v for k, v in fields.items())]

    def wait(self, topic, count=1, **fields):
        """The `count`-th message on a topic that has these fields."""
        until(lambda: len(self.all(topic, **fields)) >= count, f"{count} of {topic} {fields}")
        return self.all(topic, **fields)[count - 1]

    def close(self):
        self.paho.disconnect()
        self.paho.loop_stop()
