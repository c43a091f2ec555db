"""Faults under load on two nodes with two shards, against one undisturbed daemon on SQLite."""

import random
import threading
import time
from contextlib import contextmanager
from itertools import islice

import pytest

from tests.faults import workload
from tests.faults.site import SHARDS, STRIKES, Site, in_shards
from tests.faults.workload import CHARTS, LONG, Outcome

PLANT = in_shards(CHARTS)


def by_chart(outcome):
    """Shards keep no order among each other."""
    lists = (sorted(events, key=lambda event: event["chart"]) for events in outcome[:-1])
    return Outcome(*lists, outcome.instructions)


@contextmanager
def under_load(floor, **options):
    """The stream flows for as long as the block runs. An undisturbed daemon then gets the same."""
    floor.mosquitto().start()
    spy, gauge = workload.watch(floor), floor.client("spc/+/reply")
    site, stream, is_over = Site(floor, PLANT, "2s", **options), [], threading.Event()

    def send(source):
        while not is_over.wait(0.05):
            stream.extend(some := list(islice(source, 25)))
            gauge.send_all(some)

    (sending := threading.Thread(target=send, args=(workload.endless(),))).start()
    try:
        time.sleep(0.5)
        yield site
        site.settle()
    finally:
        is_over.set()
        sending.join()
    gauge.send_all(more := workload.messages(len(stream) + 1500)[len(stream) :])
    for shard in SHARDS:  # its reply shows that the shard has caught up
        chart = next(name for name, keys in PLANT.items() if keys["shard"] == shard)
        gauge.send(f"spc/{chart}/command", {"command": "resume", "id": "last"})
        gauge.wait(f"spc/{chart}/reply", id="last")
    outcome = workload.outcome(site.nodes[0], gauge, spy)
    assert [node.stop() for node in site.nodes] == [0, 0]
    assert not any("Traceback" in node.log for node in site.nodes)
    assert by_chart(outcome) == by_chart(workload.undisturbed(floor, stream + more))
    print(f"{len(stream + more)} messages, {len(outcome.alarms)} alarm events")


def strike(site, fault, shard):
    site.settle()
    with STRIKES[fault](site, node := site.owner(shard) or site.nodes[0]):
        site.taken_from(node)


def test_kills_of_owners_change_nothing(floor, postgres):
    rng = random.Random(16)
    with under_load(floor, server=postgres) as site:
        for _ in range(200 if LONG else 2):
            time.sleep(rng.uniform(0, 0.05))
            strike(site, "killed", rng.choice(SHARDS))


@pytest.mark.parametrize("protocol", ["3.1.1", 5] if LONG else [5])
def test_frozen_cut_off_and_restarted_owners_change_nothing(floor, postgres, protocol):
    """`stopped` twice in a row is a rolling restart."""
    faults = [*STRIKES][1:] if LONG else [*STRIKES][3::3]
    with under_load(floor, server=postgres, mqtt={"protocol": protocol}) as site:
        for fault in faults:
            for shard in SHARDS if LONG else SHARDS[:1]:
                strike(site, fault, shard)


@pytest.mark.skipif(not LONG, reason="part of `make faults`")
def test_a_restart_of_the_database_and_the_death_of_its_primary_change_nothing(floor):
    with under_load(floor, replica=True) as site:
        for fault in (*[site.restarted_database] * 3, site.promoted_replica):
            with fault():
                site.settle()
            time.sleep(1)
