"""Debian's NATS and RabbitMQ as MQTT brokers, on free loopback ports."""

import os
import subprocess
from pathlib import Path

from tests.support.needs import missing, program
from tests.support.waiting import end, free_port, is_listening, until

_RABBITMQ = Path("/usr/lib/rabbitmq/bin/rabbitmq-server")
"""The script on the PATH would change to the system's user and folders."""


class _Broker:
    def __init__(self, folder):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.folder = folder / f"broker-{self.port}"
        self.folder.mkdir()
        self.log = self.folder / "log"
        self.process = None

    def _spawn(self, command, port, env=None):
        with self.log.open("ab") as log:
            process = subprocess.Popen(command, stdout=log, stderr=log, env=env, cwd=self.folder)
        try:
            until(lambda: process.poll() is not None or is_listening(port), command[0], 120)
            assert process.poll() is None, self.log.read_text()
        except BaseException:
            end(process)
            raise
        return process

    def stop(self):
        end(self.process)


class Nats(_Broker):
    def start(self):
        config = self.folder / "nats.conf"
        config.write_text(
            f'server_name: test\nlisten: "127.0.0.1:-1"\njetstream {{store_dir: "{self.folder}"}}\n'
            f'mqtt {{listen: "127.0.0.1:{self.port}", max_ack_pending: 3500}}\n'
        )
        self.process = self._spawn([program("nats-server"), "-c", config], self.port)
        return self


class RabbitMq(_Broker):
    _epmd = None

    def start(self):
        if not _RABBITMQ.exists():
            missing("rabbitmq-server is not installed")
        (self.folder / "plugins").write_text("[rabbitmq_mqtt].\n")
        (self.folder / "rabbitmq.conf").write_text(
            f"listeners.tcp = none\nmqtt.listeners.tcp.1 = 127.0.0.1:{self.port}\n"
            "mqtt.tcp_listen_options.nodelay = true\n"
        )
        epmd_port, loopback = free_port(), "{127,0,0,1}"
        settings = {
            "NODENAME": f"test{self.port}@localhost",
            "DIST_PORT": free_port(),
            "CONF_ENV_FILE": self.folder / "absent",
            "CONFIG_FILE": self.folder / "rabbitmq.conf",
            "ENABLED_PLUGINS_FILE": self.folder / "plugins",
            "MNESIA_BASE": self.folder / "data",
            "LOG_BASE": self.folder,
            "LOGS": "-",
            "SERVER_ADDITIONAL_ERL_ARGS": f"-kernel inet_dist_use_interface {loopback} +sbwt none",
        }
        env = os.environ | {f"RABBITMQ_{key}": str(value) for key, value in settings.items()}
        env |= {"HOME": str(self.folder), "ERL_EPMD_PORT": str(epmd_port)}
        env |= {"ERL_EPMD_ADDRESS": "127.0.0.1"}
        self._epmd = self._spawn([program("epmd")], epmd_port, env)  # or Erlang leaves one behind
        self.process = self._spawn([_RABBITMQ], self.port, env)
        return self

    def stop(self):
        super().stop()
        end(self._epmd)
