"""Brokers without retained messages, or without QoS 1."""

from itertools import count

import pytest

from tests.support.command import nextsample
from tests.support.designs import COUNT, SIGNAL
from tests.support.mosquitto import ROOMY
from tests.support.waiting import until

ONE = {"c": {"design": COUNT}}


def works(floor, daemon, qos=1):
    spy = floor.client("spc/#")
    spy.send("spc/c/sample", SIGNAL, qos)
    spy.wait("spc/c/alarm", event="raised")
    spy.wait("spc/c/next", after_seq=1)
    assert "cleared" in nextsample("clear", daemon.path).stdout
    until(lambda: daemon.metric("nextsample_outbox_messages") == 0)
    return [n for n in daemon.journal("notice") if n["event"] == "undeliverable"] == []


@pytest.mark.parametrize("protocol", ["3.1.1", 5])
@pytest.mark.parametrize(
    ("setting", "loss"), [("retain_available false", "not retained"), ("max_qos 0", "only QoS 0")]
)
def test_the_daemon_does_without_and_says_so(floor, protocol, setting, loss):
    floor.mosquitto(ROOMY + setting).start()
    daemon = floor.daemon(ONE, mqtt={"protocol": protocol}).start()
    assert works(floor, daemon, qos=int("qos" not in setting))
    assert loss in daemon.log
    assert ("not retained" in daemon.log) == ("retain" in setting)
    assert daemon.metric("nextsample_broker_connections_total") == 1


def test_a_broker_that_takes_the_will_and_hangs_up_on_the_flag(floor):
    proxy = floor.proxy()
    proxy.hangs_up = lambda packet: packet[0] & 0xF1 == 0x31
    daemon = floor.daemon(ONE, url=proxy.url).start(ready=False)
    until(lambda: "not retained" in daemon.log)
    assert works(floor, daemon)


def test_retain_can_be_turned_off_and_a_stale_status_misleads_no_command(floor):
    floor.client().send("spc/status", {"online": True}, retain=True)
    daemon = floor.daemon(ONE, mqtt={"retain": False})
    assert "nothing was sent" in nextsample("clear", daemon.path, "--wait", "0.2s", status=2).stderr
    assert works(floor, daemon.start())
    late = floor.client("spc/#")
    late.wait("spc/status", 2)
    assert [heard.topic for heard in late.heard if heard.retained] == ["spc/status"]


def test_logins_that_fail_by_turns_are_not_blamed_on_the_will(floor):
    proxy, logins = floor.proxy(), count(1)
    proxy.hangs_up = lambda packet: packet[0] == 0x10 and next(logins) in (1, 3, 5, 7)
    daemon = floor.daemon(ONE, url=proxy.url).start()
    assert "in a new session" in daemon.log
    assert "WARNING" not in daemon.log
