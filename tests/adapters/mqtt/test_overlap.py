"""Filters that share topics."""

import json

import pytest

from nextsample.adapters.mqtt.connection import Received
from nextsample.adapters.mqtt.copies import Copies
from tests.support.designs import CENTRAL, COUNT
from tests.support.mosquitto import ROOMY
from tests.support.waiting import until

CROSSING = {
    "a": {"design": COUNT, "source": {"topic": "cell/+/x"}},
    "b": {"design": COUNT, "source": {"topic": "cell/1/#"}},
}


def without_subscription_ids(packet):
    if packet[0] != 0x20:
        return packet
    return bytes([0x20, packet[1] + 2, *packet[2:4], packet[4] + 2]) + packet[5:] + b"\x29\0"


def daemon_on(floor, broker, charts, **mqtt):
    """This Mosquitto sends one copy on MQTT 3.1.1, and one for each subscription on MQTT 5."""
    floor.mosquitto(ROOMY + "log_type all").start()
    proxy = floor.proxy()
    if broker == "unnamed copies":
        proxy.rewrites = without_subscription_ids
    protocol = "3.1.1" if broker == "one copy" else 5
    return floor.daemon(charts, url=proxy.url, mqtt={"protocol": protocol, **mqtt})


@pytest.mark.parametrize("broker", ["one copy", "named copies", "unnamed copies"])
def test_a_message_is_charted_once_and_equal_ones_stay_apart(floor, broker):
    daemon, gauge = daemon_on(floor, broker, CROSSING).start(), floor.client("spc/a/next")
    gauge.send_all([("cell/1/x", "8")] * 3)
    gauge.send_all([("cell/1/x", "8")] * 2, qos=0)
    gauge.wait("spc/a/next", after_seq=5)
    daemon.stop()
    gauge.send_all([("cell/1/x", "8")] * 2 + [("cell/2/x", "7")])
    daemon.start()
    until(lambda: daemon.journal("point", "a")[-1]["sample"] == {"value": 7})
    assert [len(daemon.journal("point", chart)) for chart in "ab"] == [8, 7]
    assert "cell/+/#" not in floor.broker.log.read_text()


@pytest.mark.parametrize(
    ("broker", "topic"),
    [("named copies", "w/line1/#"), ("named copies", "#"), ("unnamed copies", "w/line1/#")],
)
def test_a_retained_command_is_ignored_whichever_filter_brings_it(floor, broker, topic):
    charts = {"line1": {"design": COUNT, "source": {"topic": topic}}}
    daemon, spy = daemon_on(floor, broker, charts, prefix="w").start(), floor.client("w/#")
    spy.send("w/line1/command", {"command": "pause"}, retain=True)
    spy.send("w/line1/gauge", CENTRAL, retain=True)
    spy.send("w/line1/command", {"command": "acknowledge"})
    spy.send("w/line1/gauge", CENTRAL)
    spy.wait("w/line1/next", after_seq=2)
    assert [reply["command"] for reply in daemon.journal("reply")] == ["acknowledge"]


def test_a_subscription_from_before_an_overlap_gets_its_name_at_a_reload(floor):
    daemon = daemon_on(floor, "named copies", {"a": CROSSING["a"]}).start()
    gauge = floor.client("spc/#")
    daemon.plant["charts"] = CROSSING
    daemon.write()
    daemon.reload()
    gauge.wait("spc/notice", event="reloaded")
    gauge.send_all([("cell/1/x", "8")] * 2 + [("cell/2/x", "7")])
    gauge.wait("spc/a/point", sample={"value": 7})
    assert len(daemon.journal("point", "a")) == 3


@pytest.mark.parametrize(
    ("arrivals", "messages"),
    [([(1,), (2,), (2,), (1,)], 2), ([(1, 2), (1, 2)], 2), ([(1,), (1,)], 2), ([()] * 4, 2)],
)
def test_a_crash_may_fall_between_copies(arrivals, messages):
    records, handed_on = {"$copies": {"are_made": True}}, 0
    for names in arrivals:
        copies = Copies(records)
        copies.expect(["a/+", "+/b"])
        handed_on += not copies.is_copy(Received("a/b", b"8", 1, False, False, None, names))
        records = json.loads(json.dumps(copies.save()))
    assert handed_on == messages
