"""The real daemon, behind a real Mosquitto."""

import gzip
import json
import time
import zlib

import pytest

from tests.support.designs import t2, xbar
from tests.support.sparkplug import TYPES, WHERE, EdgeNode, Payload, compressed, dataset, template
from tests.support.waiting import until

STATE = "spBv1.0/STATE/spc"


def chart(design=None, **selection):
    source = {"sparkplug": WHERE | {"metric": "bore"} | selection}
    return {"design": design or xbar(), "source": source}


def start(floor, **charts):
    spy = floor.client("spc/#", "spBv1.0/+/NCMD/#")
    node = EdgeNode(lambda *message: spy.send(*message, qos=0), TYPES)
    return floor.daemon(charts).start(), spy, node


def samples(spy, name, count):
    spy.wait(f"spc/{name}/point", count)
    return [point["sample"]["values"] for point in spy.all(f"spc/{name}/point")]


def test_a_point_for_each_part(floor):
    daemon, spy, node = start(floor, c=chart(trigger="parts"))
    node.birth(bore=0.0, parts=0)
    cycle = [("bore", 12.1, 10), ("parts", 1, 20), ("bore", 0.0, 30)]
    node.publish("DDATA", [node.metric(name, value, after=ms) for name, value, ms in cycle])
    for count, quality in [(1, 192), (None, 192), (2, 0), (0, 192)]:
        node.publish("DDATA", [node.metric("parts", count, quality=quality)])
    with node.withheld() as messages:
        node.data(bore=12.2, parts=1)
        node.data(bore=12.3, parts=2)
    for message in reversed(messages):
        node.send(*message)
    node.history("07:00", bore=11.9, parts=90)
    node.history("07:01", parts=91)
    assert samples(spy, "c", 5) == [12.1, 12.2, 12.3, 11.9, 11.9]
    assert daemon.journal("rejected") == []
    assert daemon.metric("nextsample_missing_messages_total", chart="c") == 0


def test_compression_templates_datasets_and_variables_on_change(floor):
    both = chart(t2(), metric={"inner": "bore", "thickness": "wall"})
    member, column = chart(metric="motor/current"), chart(xbar(2), metric="results/depth")
    _, spy, node = start(floor, both=both, member=member, column=column)
    node.pack = lambda body: compressed(gzip.compress(body), "GZIP")
    motor = template(Payload.Metric(name="current", alias=8), name="motor", alias=7)
    results = dataset({"depth": [0.0]}, name="results", alias=9)
    plain = [node.metric(name, 0.1, birth=True) for name in ("bore", "wall")]
    node.publish("DBIRTH", [*plain, motor, results])
    node.pack = lambda body: compressed(zlib.compress(body), "DEFLATE")
    node.data(wall=0.2)
    node.publish("DDATA", [template(Payload.Metric(alias=8, double_value=4.5), alias=7)])
    node.publish("DDATA", [dataset({"depth": [1.0, 2.0]}, alias=9)])
    assert samples(spy, "both", 1) == [{"inner": 0.1, "thickness": 0.2}]
    assert samples(spy, "member", 1) == [4.5]
    assert samples(spy, "column", 1) == [[1, 2]]


def test_a_birth_missed_while_the_daemon_was_away(floor):
    daemon, spy, node = start(floor, c=chart(rebirth=True))
    node.birth()
    for _ in range(20):
        node.data(bore=12.1)
    spy.wait("spc/c/point", 20)
    daemon.kill()
    node.types = {name: TYPES[name] for name in ("wall", "bore", "parts")}
    with node.withheld():
        node.birth()
    daemon.start()
    for _ in range(4):
        node.data(wall=1500.0)
    assert "messages were lost" in spy.wait("spc/c/rejected", 4)["detail"]
    until(lambda: any(heard.topic == "spBv1.0/plant/NCMD/line1" for heard in spy.heard))
    node.birth()
    node.data(wall=1500.0, bore=12.2)
    assert samples(spy, "c", 21) == [12.1] * 20 + [12.2]


def test_a_gap_is_reported_though_nothing_follows_it(floor):
    _, spy, node = start(floor, c=chart())
    node.birth()
    node.seq += 1
    node.named(bore=12.1)
    assert spy.wait("spc/c/notice", event="gap")["missing"] == 1
    assert samples(spy, "c", 1) == [12.1]


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
def test_the_primary_hosts_state(floor, protocol):
    spy, began = floor.client("spc/#", STATE), time.time() * 1000
    daemon = floor.daemon({"c": chart(primary_host="spc")}, mqtt={"protocol": protocol}).start()
    online = spy.wait(STATE)
    assert online.keys() == {"online", "timestamp"} and online["online"] is True
    assert began <= online["timestamp"] <= time.time() * 1000
    node = EdgeNode(lambda *message: spy.send(*message, qos=0), TYPES)
    node.birth()
    node.data(bore=12.1)
    assert samples(spy, "c", 1) == [12.1]
    late = floor.client(STATE)
    (retained,) = until(lambda: late.heard)
    assert retained.retained and json.loads(retained.payload) == online

    spy.send(STATE, {"online": False, "timestamp": 1}, retain=True)
    assert spy.wait(STATE, 3) == online
    daemon.kill()
    assert spy.wait(STATE, 4) == online | {"online": False}

    daemon.start()
    again = spy.wait(STATE, 3, online=True)
    assert daemon.stop() == 0
    assert spy.wait(STATE, 3, online=False)["timestamp"] > again["timestamp"] > online["timestamp"]


def test_a_reload_changes_the_host(floor):
    spy = floor.client(STATE, "STATE/old")
    daemon = floor.daemon({"c": chart(primary_host="old", legacy_state=True)}).start()
    until(lambda: spy.heard)
    daemon.plant["charts"] = {"c": chart(primary_host="spc")}
    daemon.write()
    daemon.reload()
    spy.wait(STATE, online=True)
    until(lambda: len(spy.heard) >= 3)
    assert [h.payload for h in spy.heard if h.topic == "STATE/old"] == [b"ONLINE", b"OFFLINE"]


def test_the_host_goes_offline_with_the_daemons_own_connection(floor):
    spy = floor.client(STATE)
    floor.daemon({"c": chart(primary_host="spc")}, mqtt={"client_id": "main"}).start()
    spy.wait(STATE)
    floor.client(session="main").close()  # the broker drops the daemon for a namesake
    spy.wait(STATE, 3)
    assert [state["online"] for state in spy.all(STATE)[:3]] == [True, False, True]


def test_a_broker_that_forbids_the_state_topic(floor):
    acl = floor.folder / "acl"
    acl.write_text("topic read #\ntopic write spc/#\n")
    floor.mosquitto(f"allow_anonymous true\nacl_file {acl}").start()
    spy = floor.client("spc/notice")
    floor.daemon({"c": chart(primary_host="spc")}).start()
    assert STATE in spy.wait("spc/notice", event="primary_host_failed")["detail"]
