"""Two nodes, as the people around them see them."""

import pytest

from nextsample.config.plant import load_plant
from nextsample.daemon.cluster.balance import share_out
from nextsample.daemon.local.commands import send
from nextsample.errors import UserError
from nextsample.protocols.cluster import Cluster, Report, ShardRow
from tests.faults.site import Site
from tests.support.api import PASSWORD, Caller, add_user
from tests.support.command import json_lines, nextsample
from tests.support.daemon import write_plant
from tests.support.designs import CENTRAL, COUNT
from tests.support.waiting import free_port, until

MEAN = {"kind": "individuals", "mean": 0, "sigma": 1, "interval": "1h", "warning": 1}
MEAN |= {"short": "6m", "long": "85m"}
CHARTS = {
    "a": {"design": COUNT},
    "od": {"design": MEAN, "shard": "hall-b"},
    "length": {"design": MEAN, "shard": "hall-b"},
    "oven": {"design": MEAN, "source": {"topic": "o/+"}, "per": "topic(1)", "shard": "hall-b"},
}
STATIONS = {"lathe": {"charts": ["od", "length"], "round": {"short": "6m", "long": "85m"}}}


def test_any_node_serves_the_whole_plant_and_each_chart_counts_once(floor, postgres):
    spy = floor.client("spc/#")
    site = Site(floor, CHARTS, "10s", postgres, stations=STATIONS)
    owner, other = site.owner("hall-b"), site.owner("main")
    token = add_user(owner, "Kim", password=PASSWORD)
    near, far = (Caller(node.address, token) for node in (owner, other))
    spy.send("o/M7", "0.5")
    spy.wait("spc/oven_M7/point")
    for name, value in (("od", 2), ("length", 15)):
        status, reply = far.post(f"charts/{name}/samples", {"value": value, "id": 1})
        assert (status, reply["outcome"]) == (200, "charted")
    assert far.post("charts/od/samples", {"value": 2, "id": 1})[1]["outcome"] == "duplicate"
    assert far.get("charts/length")["condition"] == "alarm"
    fix = {"command": "correct", "seq": 1, "sample": 0.15, "note": "typo"}
    assert far.post("charts/length/commands", fix)[1]["by"] == "Kim"
    assert far.get("stations/lathe")["next"]["in_doubt"] == ["od"]
    for route in ("stations/lathe", "charts/oven_M7", "charts/length/history", "charts"):
        assert far.get(route) == near.get(route)
    browser = Caller(other.address)
    assert browser.log_in("kim") == 200 and browser.log_in("k\0m") == 401
    (cookie,), one_address = browser.cookies, f"127.0.0.1:{other.port}"
    headers = {"Cookie": f"{cookie.name}={cookie.value}", "Host": one_address}
    assert Caller(owner.address).call("GET", "login", **headers)[1]["name"] == "Kim"

    samples = [node.metric("nextsample_samples_total", chart="od") for node in (owner, other)]
    assert samples == [1, None]
    for name, values in {"owned": [1, 0], "has_owner": [1, 1], "standbys": [1, 1]}.items():
        gauge = f"nextsample_shard_{name}"
        assert [node.metric(gauge, shard="hall-b") for node in (owner, other)] == values

    for chart in ("od", "a", "oven_M9", "nobody"):
        spy.send(f"spc/{chart}/command", {"command": "resume"})
    assert "paused" in nextsample("pause", other.path, "--chart", "od").stdout
    spy.send("spc/a/command", {"command": "pause"})
    spy.wait("spc/a/reply", command="pause")
    for chart in ("od", "a", "oven_M9", "nobody"):
        assert len(spy.all(f"spc/{chart}/reply", command="resume")) == 1
    rows = {row["chart"]: row for row in json_lines("status", other.path)}
    assert rows["oven_M7"]["owner"].endswith(f":{owner.port}") and rows["a"]["shard"] == "main"

    owner.stop()
    site.taken_from(owner)
    assert spy.all("spc/shards/hall-b/status")[-2:] == [{"online": False}, {"online": True}]
    assert spy.all("spc/status")[-1] == {"online": True}
    assert far.get("charts/od")["paused"]
    assert "Shard hall-b, 3 charts: owner " in (shown := nextsample("status", other.path).stdout)
    assert "NO STANDBY" in shown and "no synchronous replica" in other.log


def test_charts_move_by_a_reload_once_the_files_agree(floor, postgres):
    spy = floor.client("spc/#")
    site = Site(floor, CHARTS, "10s", postgres, stations=STATIONS)
    first, second = site.nodes
    spy.send_all([("o/M7", "0.5"), ("spc/od/sample", "9"), ("spc/a/sample", CENTRAL)])
    alarm = spy.wait("spc/od/alarm")
    first.plant["charts"] = {name: keys | {"shard": "hall-c"} for name, keys in CHARTS.items()}
    first.plant["charts"]["a"] = CHARTS["a"]
    first.write()
    assert "files differ" in nextsample("reload", first.path, status=2).stderr
    assert second.metric("nextsample_plant_files_differ") == 1

    second.plant["charts"] = first.plant["charts"]
    second.write()
    for node in site.nodes:
        node.reload()
    site.shards, sent = {"main", "hall-c"}, 0

    def has_moved():
        nonlocal sent
        spy.send("spc/length/sample", {"value": 0, "id": (sent := sent + 1)})
        return site.owner("hall-c") and not site.cluster().shards["hall-b"].is_locked

    until(has_moved)
    until(lambda: len(first.journal("point", "length")) >= sent)
    assert [p["sample_id"] for p in first.journal("point", "length")] == [*range(1, sent + 1)]
    spy.send_all([("o/M7", "0.5"), ("spc/od/command", {"command": "acknowledge"})])
    assert spy.wait("spc/od/alarm", event="acknowledged")["alarm_id"] == alarm["alarm_id"]
    assert spy.wait("spc/oven_M7/point", seq=2)
    assert not [n for n in first.journal("notice") if n["event"] in ("removed", "gap")]
    emptied = {h.topic for h in spy.heard if not h.payload} - {"spc/oven/next", "spc/oven/state"}
    assert emptied == {"spc/shards/hall-b/status"}


def test_a_node_keeps_to_its_shard_and_says_that_another_has_no_owner(floor, store_keys):
    node = floor.daemon(CHARTS, store=store_keys).start(flags=["--shard", "main"])
    assert node.get("/readyz") == (
        200,
        "ready\nShard hall-b has no owner, and its samples wait with the broker\n",
    )
    assert node.metric("nextsample_shard_has_owner", shard="hall-b") == 0
    assert "No running node may take hall-b" in nextsample("reload", node.path, status=2).stderr
    wish = "--false-alarm-every", "30d", "--apply", "--note", "review"
    assert "4 changes in force" in nextsample("budget", node.path, *wish).stdout
    assert all(chart["rebaselined"] for chart in Caller(node.address).get("charts")["charts"])
    assert (
        "did you mean hall-b?" in nextsample("run", node.path, "--shard", "hallb", status=2).stderr
    )


def test_a_copied_machine_gets_new_limits_in_the_shard_that_it_has_moved_to(floor, store_keys):
    alone, spy = floor.daemon({"oven": CHARTS["oven"]}).start(), floor.client("spc/+/point")
    spy.send("o/M7", "0.5")
    spy.wait("spc/oven_M7/point")
    alone.stop()
    node = floor.daemon({"oven": CHARTS["oven"]}, store=store_keys)
    nextsample("copy", alone.store, node.path)
    node.start()
    until(lambda: "main has no chart any more" in node.log and "took shard hall-b" in node.log)
    change = {"command": "rebaseline", "design": MEAN | {"sigma": 2}, "by": "Kim", "note": "new"}
    assert send(load_plant(node.path), [("oven_M7", change)])[0]["ok"]


def test_a_node_waits_for_its_database_and_keeps_its_address_off_the_page(floor):
    node = floor.daemon(CHARTS, store=f"postgresql://spc@127.0.0.1:{free_port()}/spc").start(False)
    until(lambda: "Connection refused" in node.log)
    status, text = node.get("/readyz")
    assert status == 503 and "the database cannot be used" in text and "spc@" not in text
    assert node.get("/api/v1/charts")[0] == 503 and node.stop() == 0


def node(name, *shards, can_run="abcd", reaches_broker=True):
    return Report.model_construct(
        id=name, can_run=can_run, reaches_broker=reaches_broker, epochs=dict.fromkeys(shards, 1)
    )


@pytest.mark.parametrize(
    ("nodes", "plan"),
    [
        ([node("1"), node("2")], "1212"),
        ([node("1", *"abcd"), node("2")], "2211"),
        ([node("1", *"ad"), node("2", "b"), node("3", "c")], "1231"),
        ([node("1", *"ab", reaches_broker=False), node("2", *"cd")], "2222"),
        ([node("1", "a", reaches_broker=False), node("2", *"cd", reaches_broker=False)], "1122"),
        ([node("1", *"abc"), node("2", can_run="c")], "1121"),
    ],
)
def test_shards_stay_unless_another_node_is_fitter_or_has_two_fewer(nodes, plan):
    cluster = Cluster(nodes, dict.fromkeys("abcd", ShardRow(1, True, True, None)))
    assert share_out(cluster) == dict(zip("abcd", plan, strict=True))


URL = {"url": "postgresql://db/spc"}
HOST = {"sparkplug": {"group": "g", "node": "n", "metric": "m", "primary_host": "h"}}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"store": {"url": "postgresql://u:secret@db/spc"}}, "keep the password out"),
        ({"store": "postgresql://db/spc?password=secret"}, "keep the password out"),
        ({"store": {"url": "mysql://db/spc"}}, "write it as postgresql://"),
        ({"store": URL | {"takover": "5s"}}, "did you mean takeover?"),
        ({"store": URL | {"takeover": "1s"}}, "at least 2"),
        ({"store": URL, "mqtt": {}}, "set mqtt.url"),
        ({"stations": {"s": {"charts": ["a", "od"]}}}, "shards hall-b and main"),
        ({"stations": {"s": {"charts": ["oven_M7"], "shard": "c"}}}, "shards c and hall-b"),
        ({"charts": {"a": {"design": MEAN, "shard": "hall a"}}}, "plain letters"),
        (
            {"charts": {x: {"design": MEAN, "source": HOST, "shard": x} for x in "ab"}},
            "the shard a is the primary host h",
        ),
    ],
)
def test_a_plant_that_nodes_cannot_run_is_refused(tmp_path, keys, words):
    plant = {"store": URL, "mqtt": {"url": "mqtt://broker"}, "charts": CHARTS} | keys
    with pytest.raises(UserError, match=words.replace("?", r"\?")) as refusal:
        load_plant(write_plant(tmp_path / "plant.yaml", plant))
    assert "secret" not in str(refusal.value)
