"""Mosquitto with the shipped configuration, and the daemon with the example plant."""

import pytest

from tests.deploy.stack import Stack
from tests.support.waiting import until


@pytest.fixture
def stack(tmp_path):
    with Stack(tmp_path) as stack:
        stack.broker.start()
        yield stack


def test_an_operator_can_clear_an_alarm_and_a_gauge_cannot(stack):
    daemon = stack.example_daemon().start()
    gauge, operator = stack.login("gauge", "#"), stack.login("operator", "spc/#")
    gauge.send("line1/inspection", {"defects": 25})
    operator.wait("spc/coating/alarm", event="raised")

    # The broker keeps a client's order, so the sample's point proves the others dealt with.
    gauge.send("spc/coating/command", {"command": "clear", "cause": "setup"})
    for topic in ("spc/coating/state", "spc/coating/alarm", "spc/coating/next", "spc/status"):
        gauge.send(topic, {"forged": True}, retain=True)
    gauge.send("line1/inspection", {"defects": 8})
    operator.wait("spc/coating/point", seq=2)
    assert not any(b"forged" in heard.payload for heard in operator.heard)

    clear = ("clear", daemon.path, "--chart", "coating", "--cause", "setup")
    assert "Not authorized" in stack.command("gauge", *clear, status=2).stderr
    assert daemon.journal("reply") == []
    assert daemon.metric("nextsample_alarm_active", chart="coating") == 1

    assert "the alarm is cleared" in stack.command("operator", *clear).stdout
    assert operator.wait("spc/coating/alarm", event="cleared")["by"] == "operator"
    gauge.wait("spc/coating/next", after_seq=2)
    assert {h.topic.split("/")[-1] for h in gauge.heard} == {"next", "state", "status"}


def test_the_daemon_may_publish_all_it_has_and_an_operator_no_samples(stack):
    daemon = stack.example_daemon().start()
    gauge, operator = stack.login("gauge"), stack.login("operator", "spc/#")
    operator.send("spc/bore/sample", {"values": [74] * 5})
    operator.send("spc/bore/command", {"command": "acknowledge"})
    operator.wait("spc/bore/reply")
    assert daemon.metric("nextsample_samples_total", chart="bore") == 0

    samples = ["{", {"values": [75] * 5, "seq": 2}, {"values": [74] * 5, "seq": 9}]
    gauge.send_all([("spc/bore/sample", sample) for sample in samples])
    daemon.reload()
    for leaf in ("point", "next", "alarm", "state", "rejected", "notice"):
        operator.wait(f"spc/bore/{leaf}")
    operator.wait("spc/notice", event="reloaded")
    assert daemon.get("/readyz")[0] == 200
    daemon.kill()
    operator.wait("spc/status", online=False)


def test_only_the_daemon_may_speak_as_the_primary_host(stack):
    topics, host = ["spBv1.0/STATE/spc", "STATE/spc"], stack.login("nextsample", "#")
    for user in ("gauge", "operator", "nextsample"):
        stack.login(user).send_all([(topic, {"by": user}) for topic in topics])
    host.wait(topics[-1], by="nextsample")
    assert [host.all(topic) for topic in topics] == [[{"by": "nextsample"}]] * 2


def test_samples_wait_for_a_stopped_daemon_across_a_restart_of_the_broker(stack):
    def send(numbers):
        gauge = stack.login("gauge")
        gauge.send_all([("line1/inspection", {"defects": 8, "seq": seq}) for seq in numbers])
        gauge.close()

    daemon = stack.example_daemon().start()
    daemon.stop()
    send(range(1, 3001))  # Mosquitto's defaults keep 1,000
    stack.broker.stop()
    stack.broker.start()
    send(range(3001, 3101))
    daemon.start()
    until(lambda: daemon.metric("nextsample_samples_total", chart="coating") == 3100)
    assert daemon.metric("nextsample_missing_messages_total", chart="coating") == 0
