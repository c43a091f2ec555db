"""A broker, daemons and clients for one test, all ended when it ends."""

from contextlib import ExitStack

from tests.support.daemon import Daemon
from tests.support.mosquitto import Client, Mosquitto
from tests.support.proxy import Proxy


class Floor(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self._broker = None
        self._daemons = 0

    def mosquitto(self, *settings, **options):
        """Not yet started. Daemons and clients use the latest one made."""
        return self.use(Mosquitto(self.folder, *settings, **options))

    def use(self, broker):
        self._broker = broker
        self.callback(self._broker.stop)
        return self._broker

    @property
    def broker(self):
        return self._broker or self.mosquitto().start()

    def daemon(self, charts, url=..., **keys):
        """Not yet started. With `url=None` it uses the embedded broker."""
        self._daemons += 1
        url = self.broker.url if url is ... else url
        daemon = Daemon(self.folder / f"plant{self._daemons}", url, charts, **keys)
        self.callback(daemon.kill)
        return daemon

    def proxy(self, **options):
        proxy = Proxy(self.broker.port, **options)
        self.callback(proxy.close)
        return proxy

    def client(self, *filters, port=None, **options):
        client = Client(port or self.broker.port, *filters, **options)
        self.callback(client.close)
        return client
