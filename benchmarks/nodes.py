"""On PostgreSQL: a backlog against SQLite's, the CPU of a sample, and the time of a takeover."""

import signal
import threading
import time
from contextlib import closing
from statistics import median

import numpy as np
import psutil

from benchmarks.loads import BACKLOG, RATE, drain, stream
from benchmarks.rig import cpu_seconds, daemon, idle_since, rig, samples, settled
from benchmarks.table import report
from tests.faults.site import STRIKES, Site
from tests.support.designs import CENTRAL, COUNT
from tests.support.postgres import Postgres
from tests.support.waiting import until

CHARTS, ROUNDS, TAKEOVER = 1000, 5, 10


def _started(floor, server, shards=1):
    node = daemon(floor, CHARTS, store=server.keys(server.database(), floor.folder))
    for i, keys in enumerate(node.plant["charts"].values()):
        keys["shard"] = f"s{i * shards // (CHARTS + 1)}"
    node.write()
    return settled(node)


def backlog(server):
    rates = {"SQLite": [], "PostgreSQL, one shard": []}
    for _ in range(ROUNDS):
        for name, results in rates.items():
            with rig() as floor:
                running = (
                    settled(daemon(floor, CHARTS)) if name == "SQLite" else _started(floor, server)
                )
                results.append(drain(floor, running.process, CHARTS).per_second)
                assert len(running.journal("point")) == BACKLOG
    alone, shared = map(median, rates.values())
    report("Backlog: SQLite", f"{alone:,.0f}/s")
    report("Backlog: PostgreSQL, one shard", f"{shared:,.0f}/s", shared / alone, least=0.6)


def _server_seconds(server):
    """With those of the backends that have ended."""
    parent = psutil.Process(server.process.pid)
    return sum(parent.cpu_times()[:4]) + sum(sum(x.cpu_times()[:2]) for x in parent.children())


def _as_backlog(floor, node):
    node.process.send_signal(signal.SIGSTOP)
    floor.client().send_all(samples(CHARTS, BACKLOG))
    node.process.send_signal(signal.SIGCONT)
    idle_since(node.process)
    return BACKLOG


def _as_stream(floor, node):
    stream(floor, node.process, CHARTS, seconds=10)
    return 10 * RATE


def cpu(server, shards):
    """A node fills one core. So its ratio to the database is how many nodes fill one core there."""
    with rig() as floor:
        node, points = _started(floor, server, shards), 0

        def used():
            broker = cpu_seconds(floor.broker.process)
            return np.array([cpu_seconds(node.process), _server_seconds(server), broker])

        for name, load in (("a backlog", _as_backlog), (f"{RATE} a second", _as_stream)):
            before, size = used(), load(floor, node)
            own, database, broker = 1e6 * (used() - before) / size
            figure = f"node {own:.0f} µs, database {database:.0f} µs, broker {broker:.0f} µs"
            report(f"CPU a sample: {shards} shards, {name}", figure, own / database)
            points += size
        assert len(node.journal("point")) == points and "lost shard" not in node.log


def takeovers():
    """From the fault until a sample that was sent after it has its point published."""
    with rig() as floor:
        site = Site(floor, {"c": {"design": COUNT}}, f"{TAKEOVER}s", replica=True)
        gauge, is_over = floor.client("spc/c/point"), threading.Event()

        def send():
            while not is_over.wait(0.05):
                gauge.send("spc/c/sample", CENTRAL)

        floor.callback((sending := threading.Thread(target=send)).join)
        floor.callback(is_over.set)
        sending.start()
        strikes = {f"owner {name}": strike for name, strike in STRIKES.items()}
        strikes["database restarted"] = lambda site, _: site.restarted_database()
        strikes["replica promoted"] = lambda site, _: site.promoted_replica()
        for name, strike in strikes.items():
            site.settle()
            with strike(site, until(site.owner)):
                began = time.perf_counter()
                gauge.send("spc/c/sample", CENTRAL | {"id": name})
                gauge.wait("spc/c/point", sample_id=name)
                took = time.perf_counter() - began
            report(f"Takeover: {name}", f"{took:.1f} s", took / (TAKEOVER + 2), most=1)


def main():
    with closing(Postgres()) as server:
        backlog(server)
        for shards in (1, 2, 8):
            cpu(server, shards)
    takeovers()


if __name__ == "__main__":
    main()
