"""Nodes on one database and one broker, and the faults that can strike them."""

import signal
import threading
import time
from contextlib import closing, contextmanager, suppress

from nextsample.adapters.store.postgres import registry
from nextsample.adapters.store.postgres.client import Client
from nextsample.config.store import Database
from nextsample.protocols.store import Unavailable
from tests.support.postgres import Postgres
from tests.support.relay import Relay
from tests.support.waiting import until

SHARDS = ("main", "hall-b")


def in_shards(charts):
    return {name: charts[name] | {"shard": SHARDS[i % 2]} for i, name in enumerate(charts)}


class Site:
    """Each node has paths of its own to both servers."""

    def __init__(self, floor, charts, takeover, server=None, replica=False, **keys):
        self.server = server or floor.enter_context(closing(Postgres()))
        name, others = self.server.database(), []
        if replica:
            self.replica = floor.enter_context(closing(Postgres(self.server)))
            self.server.set(synchronous_standby_names="*")
            until(
                lambda: self.server.sql(
                    "SELECT 1 FROM pg_stat_replication WHERE sync_state = 'sync'"
                )
            )
            others = [self.replica.port]

        def store(port):
            return self.server.keys(name, floor.folder, [port, *others], takeover)

        self.database, self.nodes = Database(**store(self.server.port)), []
        self._client = floor.enter_context(closing(Client(self.database, may_migrate=True)))
        self.shards = {chart.get("shard", "main") for chart in charts.values()}
        for _ in range(2):
            ways = Relay(self.server.port), Relay(floor.broker.port)
            url = f"mqtt://127.0.0.1:{ways[1].port}"
            node = floor.daemon(charts, url, store=store(ways[0].port), **keys)
            node.to_database, node.to_broker = (floor.enter_context(closing(x)) for x in ways)
            node.store = self.database
            self.nodes.append(node.start(ready=None))
        self.settle()

    def cluster(self):
        with suppress(Unavailable):
            return registry.read(self._client)

    def owner(self, shard="main"):
        owner = (cluster := self.cluster()) and cluster.owner(shard)
        found = (node for node in self.nodes if owner and owner.name.endswith(f":{node.port}"))
        return next(found, None) if owner and shard in owner.calm else None

    def settle(self):
        """Until both nodes run, and have shared out the shards."""

        def is_settled():
            assert all(node.process.poll() is None for node in self.nodes), [
                x.log for x in self.nodes
            ]
            cluster, owners = self.cluster(), {self.owner(shard) for shard in self.shards}
            is_whole = cluster and sum(node.reaches_broker for node in cluster.nodes) == 2
            return is_whole and None not in owners and len(owners) == min(2, len(self.shards))

        until(is_settled, "the nodes to settle", 60)

    def taken_from(self, node):
        until(lambda: all(self.owner(x) not in (None, node) for x in self.shards), "a takeover", 60)

    # Each fault lasts while its block runs, which begins once it has struck.

    @contextmanager
    def killed(self, node):
        node.kill()
        yield
        node.start(ready=None)

    @contextmanager
    def stopped(self, node):
        assert node.stop() == 0, node.log
        yield
        node.start(ready=None)

    @contextmanager
    def frozen(self, node, share):
        """With that share of a commit of points sent."""
        struck, woken = threading.Event(), threading.Event()

        def sends(data, send):
            if b'"statistics"' not in data or b'"region"' not in data or struck.is_set():
                send(data)
                return
            node.process.send_signal(signal.SIGSTOP)
            struck.set()
            send(data[: (cut := round(share * len(data)))])
            if data[cut:]:
                woken.wait()
                send(data[cut:])

        node.to_database.sends = sends
        try:
            assert struck.wait(60)
            yield
        finally:
            node.process.send_signal(signal.SIGCONT)
            woken.set()

    @contextmanager
    def cut_off(self, way):
        way.is_open.clear()
        try:
            yield
        finally:
            way.is_open.set()

    @contextmanager
    def restarted_database(self):
        self.server.stop()
        time.sleep(1)
        self.server.start()
        yield

    @contextmanager
    def promoted_replica(self):
        self.server.kill()
        self.replica.sql("SELECT pg_promote()")
        yield


STRIKES = {
    "killed": lambda site, node: site.killed(node),
    "stopped": lambda site, node: site.stopped(node),
    "frozen before its commit": lambda site, node: site.frozen(node, 0),
    "frozen within its commit": lambda site, node: site.frozen(node, 0.5),
    "frozen after its commit": lambda site, node: site.frozen(node, 1),
    "cut off from the database": lambda site, node: site.cut_off(node.to_database),
    "cut off from the broker": lambda site, node: site.cut_off(node.to_broker),
}
"""What can happen to an owner."""
