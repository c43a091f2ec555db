"""Whether this machine reaches the broker, also while it has no shard to connect for."""

import threading
from dataclasses import replace

from nextsample.adapters.mqtt.cli_client import messages, temporary_connection
from nextsample.adapters.mqtt.credentials import read_credentials
from nextsample.config.mqtt import Endpoint, Mqtt
from nextsample.errors import UserError

_RETRY_AFTER = 0.5


class Probe:
    """It stays connected, and notices a silence within about `seconds`."""

    def __init__(self, settings: Mqtt, endpoint: Endpoint, seconds: float) -> None:
        read_credentials(settings, endpoint)  # a mistake in them ends the start
        self.problem: str | None = "not connected to the broker yet"
        self._settings, self._endpoint = settings, endpoint
        self._keepalive, self._closed = max(1, int(seconds / 2)), threading.Event()
        threading.Thread(target=self._run, daemon=True).start()

    def _run(self) -> None:
        while not self._closed.is_set():
            try:
                credentials = read_credentials(self._settings, self._endpoint)
                with temporary_connection(replace(credentials, keepalive=self._keepalive), []) as x:
                    self.problem = None
                    while not self._closed.is_set():
                        list(messages(x, 0.2))
            except UserError as error:
                self.problem = f"cannot connect to the broker at {error}"
            self._closed.wait(_RETRY_AFTER)

    def close(self) -> None:
        self._closed.set()
