from itertools import permutations

import pytest

from nextsample.adapters.sparkplug import edge_node
from nextsample.config.sources import Source
from tests.support.sparkplug import TYPES, WHERE, EdgeNode

SWAPPED = {name: TYPES[name] for name in ("wall", "bore", "parts")}


def missing(line):
    return [gap["missing"] for gap in line.notices("gap")]


@pytest.mark.parametrize("order", list(permutations(range(3))))
@pytest.mark.parametrize("before", [0, 253])
def test_messages_out_of_order_are_read_in_order(cell, order, before):
    line, node = cell(trigger="parts", rebirth=True)
    node.birth(bore=1.0, parts=0)
    for _ in range(before):
        node.data(wall=1.0)
    with node.withheld() as messages:
        node.data(bore=2.0)
        node.data(parts=1)
        node.data(bore=3.0)
    for i in order:
        node.send(*messages[i])
        assert line.router.rebirth_requests(line.now) == []
        line.restart()
    node.data(parts=2)
    assert (line.means, line.reasons, missing(line)) == ([2, 3], [], [])


@pytest.mark.parametrize("order", [(1, 0, 2), (0, 2, 1), (1, 2, 0)])
@pytest.mark.parametrize("before", [None, 40])
def test_births_out_of_order(cell, order, before):
    line, node = cell()
    if before:
        node.birth()
        for _ in range(before):
            node.data(wall=1.0)
    node.types = SWAPPED
    with node.withheld() as messages:
        node.birth()
        node.data(bore=2.0, wall=9.0)
    for i in order:
        node.send(*messages[i])
    assert (line.means, line.reasons, missing(line)) == ([2], [], [])


@pytest.mark.parametrize("before", [*range(1, 10), 40, 250, 255])
def test_after_a_missed_birth_aliases_are_rejected_and_names_are_read(cell, before):
    line, node = cell()
    node.birth()
    for _ in range(before):
        node.data(wall=1.0)
    node.types = SWAPPED
    with node.withheld():
        node.birth()
    for _ in range(4):
        node.data(wall=1500.0)
    line.restart()
    node.data(wall=1500.0)
    node.named(bore=1.0)
    node.birth()
    node.data(bore=2.0)
    assert (line.means, line.reasons, len(missing(line))) == ([1, 2], ["malformed"] * 5, 1)
    assert "set rebirth: true, or restart the node" in line.of("rejected")[0]["detail"]


def test_after_a_gap_a_held_value_counts_only_once_it_is_sent_again(cell):
    line, node = cell(trigger="parts", rebirth=True)
    node.birth(bore=1.0, parts=5)
    node.seq += 20
    node.named(parts=5)
    node.named(parts=6)
    node.named(bore=2.0)
    node.named(parts=7)
    assert (line.means, line.reasons, missing(line)) == ([2], ["missing_variable"], [20])
    assert len(line.router.rebirth_requests(line.now)) == 1


def test_a_birth_ends_the_wait_for_a_lost_message(cell):
    line, node = cell()
    node.birth()
    node.seq += 1
    node.named(bore=1.0)
    node.birth()
    node.data(bore=2.0)
    assert (line.means, missing(line)) == ([1, 2], [1])


def test_a_message_that_comes_too_late_makes_no_second_gap(cell):
    line, node = cell()
    node.birth()
    with node.withheld() as late:
        node.named(bore=1.0)
    for _ in range(4):
        node.named(bore=2.0)
    node.send(*late[0])
    node.named(bore=3.0)
    assert (line.means, missing(line)) == ([2, 2, 2, 2, 1, 3], [1])


def test_a_message_that_comes_again_is_a_duplicate(cell):
    line, node = cell()
    node.birth()
    with node.withheld() as messages:
        for bore in (1.0, 2.0, 3.0):
            node.data(bore=bore)
    for i in (0, 0, 1, 0, 2):
        node.send(*messages[i])
    assert (line.means, line.chart.counts["duplicate"], missing(line)) == ([1, 2, 3], 2, [])


def test_a_node_that_never_counts(cell):
    line, node = cell()
    node.publish("DBIRTH", [node.metric("bore", 0.0, birth=True)])
    for bore in (1.0, 2.0):
        node.seq = 0
        node.data(bore=bore)
    assert (line.means, missing(line)) == ([1, 2], [])


def test_silence_ends_the_wait_after_two_seconds():
    follower = edge_node.EdgeNode("plant", "line1", {})
    follower.select("c", Source(sparkplug=WHERE | {"metric": "bore"}))
    deliveries = []
    node = EdgeNode(lambda *message: deliveries.extend(follower.deliveries(*message)), TYPES)
    node.birth()
    node.seq += 1
    node.named(bore=1.0)
    assert (deliveries, follower.expire(100.0), follower.expire(101.9)) == ([], None, None)
    gap, data = follower.expire(102.0)
    assert (gap.reports[0].missing, data.readings[0].measurement) == (1, {"values": 1.0})
