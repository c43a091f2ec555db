"""On PostgreSQL: a backlog against SQLite's, the CPU of a sample, and the time of a takeover."""

import signal
import threading
import time
from contextlib import closing
from statistics import median

import psutil

from benchmarks.loads import BACKLOG, drain
from benchmarks.rig import cpu_seconds, daemon, idle_since, rig, samples, settled
from benchmarks.table import report
from tests.faults.site import STRIKES, Site
from tests.support.designs import CENTRAL, COUNT
from tests.support.postgres import Postgres
from tests.support.waiting import until

CHARTS, ROUNDS, TAKEOVER = 1000, 3, 10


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


def cpu(server, shards):
    """In microseconds a sample, for the node, the database and the broker."""
    with rig() as floor:
        node, gauge = _started(floor, server, shards), floor.client()

        def used():
            return (
                cpu_seconds(node.process),
                _server_seconds(server),
                cpu_seconds(floor.broker.process),
            )

        before = used()
        node.process.send_signal(signal.SIGSTOP)
        gauge.send_all(samples(CHARTS, BACKLOG))
        node.process.send_signal(signal.SIGCONT)
        idle_since(node.process)
        spent = [1e6 * (new - old) / BACKLOG for new, old in zip(used(), before, strict=True)]
        assert len(node.journal("point")) == BACKLOG and "lost shard" not in node.log
    return spent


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
            node, database, broker = cpu(server, shards)
            figure = f"node {node:.0f} µs, database {database:.0f} µs, broker {broker:.0f} µs"
            report(f"CPU a sample, {shards} shards; node to database", figure, node / database)
    takeovers()


if __name__ == "__main__":
    main()
