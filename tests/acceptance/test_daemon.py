"""The daemon against a real Mosquitto."""

import os
import socket
import subprocess
import sys

import pytest

from tests.support.command import nextsample
from tests.support.designs import CENTRAL, COUNT, CUSUM, SIGNAL, WARNING, t2, xbar
from tests.support.needs import program
from tests.support.sparkplug import DataType, EdgeNode
from tests.support.waiting import free_port, until

ONE = {"c": {"design": COUNT}}


@pytest.mark.parametrize("protocol", ["3.1.1", 5])
def test_a_shift_on_the_floor(floor, protocol):
    spy = floor.client("spc/#")
    daemon = floor.daemon(ONE, mqtt={"protocol": protocol}).start()
    assert spy.wait("spc/status") == {"online": True}
    assert spy.wait("spc/c/next")["after_seq"] == 0

    spy.send("spc/c/sample", WARNING | {"id": "s1", "time": "2026-03-02T08:00:00Z"})
    assert spy.wait("spc/c/next", after_seq=1) == {
        "chart": "c",
        "after_seq": 1,
        "due": "2026-03-02T08:06:00Z",
        "reason": "additional",
        "n": 1,
    }
    point = spy.wait("spc/c/point")
    assert (point["sample_id"], point["region"], point["signal"]) == ("s1", "warning", False)

    spy.send("spc/c/sample", b"\xff\x00garbage")
    spy.send("spc/c/sample", b"1" * 3_000_000)
    spy.send("spc/c/sample", SIGNAL)
    assert "25" in spy.wait("spc/c/alarm", event="raised")["summary"]
    assert spy.wait("spc/c/rejected", 2)["reason"] == "too_large"
    spy.wait("spc/c/state", alarm="active")
    assert daemon.metric("nextsample_alarm_active", chart="c") == 1

    spy.send("spc/c/command", {"command": "acknowledge", "by": "lead"})
    spy.wait("spc/c/state", alarm="acknowledged")
    spy.send("spc/c/command", {"command": "clear", "cause": "dust"})
    assert spy.wait("spc/c/alarm", event="cleared")["cause"] == "dust"
    spy.send("spc/typo/command", {"command": "clear"})
    assert not spy.wait("spc/typo/reply")["ok"]

    assert daemon.stop() == 0
    late = floor.client("spc/#")
    assert late.wait("spc/status") == {"online": False}
    assert late.wait("spc/c/next")["after_seq"] == 2
    assert late.wait("spc/c/state")["alarm"] == "normal"
    assert "ERROR" not in daemon.log

    spy.send("spc/c/sample", CENTRAL)
    daemon.start()
    spy.wait("spc/c/next", after_seq=3)
    assert len(spy.all("spc/c/alarm")) == 3
    daemon.kill()
    spy.wait("spc/status", 2, online=False)


def test_it_starts_and_waits_while_the_broker_is_down(floor):
    broker = floor.mosquitto()
    daemon = floor.daemon(ONE).start(ready=False)
    until(lambda: "Connection refused" in daemon.get("/readyz")[1])
    assert daemon.get("/readyz")[0] == 503
    assert daemon.metric("nextsample_broker_connected") == 0
    broker.start()
    daemon.wait_for("/readyz")
    assert daemon.log.count("cannot connect") == 1


def test_a_second_daemon_on_the_store_is_refused(floor):
    daemon = floor.daemon(ONE).start()
    assert "already running" in nextsample("run", daemon.path, status=2).stderr
    assert daemon.get("/readyz")[0] == 200


def test_a_taken_http_port_is_named(floor):
    daemon = floor.daemon(ONE)
    with socket.create_server(("127.0.0.1", daemon.port)):
        assert "http.listen" in nextsample("run", daemon.path, status=2).stderr


def test_a_plant_without_a_url_gets_the_embedded_broker(floor):
    port = free_port()
    daemon = floor.daemon(ONE, url=None, mqtt={"listen": f"127.0.0.1:{port}"}).start()
    spy = floor.client("spc/#", port=port)
    spy.send("spc/c/sample", SIGNAL, retain=True)
    spy.wait("spc/c/alarm")
    assert "cleared" in nextsample("clear", daemon.path).stdout
    assert daemon.stop() == 0


@pytest.mark.parametrize("protocol", ["3.1.1", 5])
def test_retained_samples_and_commands_are_not_replayed(floor, protocol):
    spy = floor.client("spc/#")
    spy.send("spc/c/sample", SIGNAL, retain=True)
    spy.send("spc/c/command", {"command": "pause"}, retain=True)
    daemon = floor.daemon(ONE, mqtt={"protocol": protocol}).start()
    spy.send("spc/c/sample", CENTRAL, retain=True)
    spy.wait("spc/c/next", after_seq=1)
    daemon.stop()
    daemon.start()
    spy.send("spc/c/sample", WARNING)
    spy.wait("spc/c/next", after_seq=2)
    assert [p["statistics"]["count"] for p in daemon.journal("point")] == [8, 12]
    assert daemon.journal("reply") == []


def test_overlapping_sources_chart_a_message_once(floor):
    charts = {
        "a": {"design": xbar(), "source": {"topic": "cell/+/x"}},
        "b": {"design": xbar(), "source": {"topic": "cell/1/#"}},
        "c": {"design": xbar(), "source": {"topic": "#", "value": "mine"}},
    }
    spy = floor.client("spc/#")
    daemon = floor.daemon(charts, mqtt={"protocol": 5, "point_qos": 1}).start()
    spy.send("cell/1/x", "5")
    spy.send("elsewhere", {"mine": 1})
    spy.wait("spc/c/point")
    assert sorted(point["chart"] for point in daemon.journal("point")) == ["a", "b", "c"]


def test_plant_messages_and_their_faults_reach_topics_journal_and_metrics(floor):
    spy = floor.client("spc/#")
    source = {"topic": "gw/+", "items": "tags[?id=='bore']", "value": "v", "time": "t"}
    daemon = floor.daemon({"c": {"design": xbar(2), "source": source, "sampling": "collect"}})

    def send(seq, *readings):
        tags = [{"id": "bore", "v": v, "t": t} for v, t in readings]
        spy.send("gw/1", {"seq": seq, "tags": [{"id": "other"}, *tags]})

    daemon.start()
    send(1, (1, 1767261600000))
    until(lambda: daemon.metric("nextsample_messages_total") == 1)
    daemon.kill()
    daemon.start()
    send(2, (3, 1767261601000))
    send(5, (5, 1767261500000), (7, 1767261501000))
    send(6, (9, 0), (11, 0))
    send(7)
    spy.wait("spc/c/notice", event="clock")
    until(lambda: daemon.metric("nextsample_passed_over_total", chart="c") == 1)
    assert [point["statistics"]["mean"] for point in daemon.journal("point")] == [2, 6, 10]
    assert [n["event"] for n in spy.all("spc/c/notice")] == ["late", "gap", "clock"]
    assert daemon.journal("notice", "c")[1:] == spy.all("spc/c/notice")
    for name, value in [("late", 1), ("missing_messages", 2), ("implausible_time", 1)]:
        assert daemon.metric(f"nextsample_{name}_total", chart="c") == value


def test_sparkplug_aliases_are_asked_for_and_outlive_the_daemon(floor):
    spy = floor.client("spc/#", "spBv1.0/+/NCMD/#")
    node = EdgeNode(lambda *message: spy.send(*message, qos=0), {"bore": DataType.INT16})
    where = {"group": "plant", "node": "line1", "device": "gauge"}
    source = {"sparkplug": where | {"metric": "bore", "rebirth": True}}
    daemon = floor.daemon({"c": {"design": xbar(), "source": source}}).start()
    node.data(bore=1)
    until(lambda: any(heard.topic == "spBv1.0/plant/NCMD/line1" for heard in spy.heard))
    node.birth(bore=2)
    node.data(bore=-12)
    spy.wait("spc/c/point")
    daemon.kill()
    daemon.start()
    node.data(bore=-13)
    spy.wait("spc/c/point", 2)
    assert [point["statistics"]["mean"] for point in daemon.journal("point")] == [-12, -13]


def test_silence_turns_a_chart_overdue(floor):
    spy = floor.client("spc/#")
    daemon = floor.daemon({"c": {"design": xbar(interval="1s")}}).start()
    spy.wait("spc/c/state", overdue=True)
    spy.wait("spc/c/notice", event="overdue")
    assert daemon.metric("nextsample_overdue", chart="c") == 1


def test_metrics_are_there_from_the_start_and_pass_promtool(floor):
    odd = 'Größe "1" \\'
    daemon = floor.daemon({odd: {"design": COUNT}, "t": {"design": t2()}, "v": {"design": CUSUM}})
    daemon.start()

    def lint():
        command = [program("promtool"), "check", "metrics"]
        text = daemon.get("/metrics")[1]
        result = subprocess.run(command, input=text, capture_output=True, text=True)
        assert (result.returncode, result.stdout + result.stderr) == (0, "")

    lint()
    for name in ("samples_total", "signals_total", "alarm_active", "last_sample_timestamp_seconds"):
        assert daemon.metric(f"nextsample_{name}", chart=odd) == 0
    assert daemon.metric("nextsample_rejected_total", chart=odd, reason="malformed") == 0
    assert daemon.metric("nextsample_limit", chart=odd, limit="ucl") == 19
    assert daemon.metric("nextsample_statistic", chart="t", statistic="t2") is not None
    assert daemon.metric("nextsample_next_sample_timestamp_seconds", chart="t") % 3600 == 0

    floor.client().send_all([(f"spc/{odd}/sample", body) for body in ("{", SIGNAL)])
    until(lambda: daemon.metric("nextsample_signals_total", chart=odd) == 1)
    assert daemon.metric("nextsample_statistic", chart=odd, statistic="count") == 25
    assert daemon.metric("nextsample_rejected_total", chart=odd, reason="malformed") == 1
    lint()


def test_it_tells_systemd_when_it_is_ready_and_alive(floor):
    name = f"nextsample-test-{free_port()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("\0" + name)
        systemd.settimeout(30)
        floor.daemon(ONE).start(env=os.environ | {"NOTIFY_SOCKET": "@" + name})
        assert systemd.recv(1000) == b"READY=1"
        assert systemd.recv(1000).startswith(b"WATCHDOG=1")


def test_the_daemon_loads_neither_the_design_tool_nor_its_libraries(floor):
    spy = floor.client("spc/#")
    daemon = floor.daemon({"t": {"design": t2(estimated_from=30)}})
    daemon.start(command=[sys.executable, "-X", "importtime", "-m", "nextsample"])
    spy.send("spc/t/sample", {"values": {"inner": 9, "thickness": 0}})
    spy.wait("spc/t/alarm")
    assert "nextsample.charts.kinds.vsift_t2" in daemon.log
    for module in ("nextsample.design", "scipy.stats", "matplotlib", "openpyxl", "amqtt"):
        assert module not in daemon.log
