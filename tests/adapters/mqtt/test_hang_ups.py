"""A broker that refuses a packet by hanging up, and networks that only look like one."""

from itertools import count

import pytest

from tests.support.designs import CENTRAL, COUNT, SIGNAL
from tests.support.mosquitto import ROOMY
from tests.support.proxy import published
from tests.support.waiting import until

ONE = {"c": {"design": COUNT}}


def undeliverable(daemon):
    return [n["detail"] for n in daemon.journal("notice") if n["event"] == "undeliverable"]


def settled(daemon):
    until(lambda: daemon.metric("nextsample_outbox_messages") == 0)
    daemon.wait_for("/readyz")


def test_an_event_that_is_too_large_is_found_and_set_aside_even_after_a_restart(floor):
    floor.mosquitto(ROOMY + "max_packet_size 4096").start()
    proxy, spy = floor.proxy(), floor.client("spc/#")
    daemon = floor.daemon(ONE, url=proxy.url).start()
    proxy.losing_output = True
    spy.send("spc/c/sample", SIGNAL)
    spy.send("spc/c/command", {"command": "acknowledge", "note": "x" * 3900})
    spy.send("spc/c/sample", SIGNAL)
    until(lambda: len(daemon.journal("alarm")) == 3)
    daemon.kill()
    proxy.losing_output = False
    daemon.start(ready=False)
    spy.wait("spc/c/alarm", event="repeated")
    assert "hangs up" in spy.wait("spc/notice", event="undeliverable")["detail"]
    settled(daemon)
    assert len(undeliverable(daemon)) == 2  # the reply repeats the note
    assert {alarm["event"] for alarm in spy.all("spc/c/alarm")} == {"raised", "repeated"}


def test_a_chart_whose_topics_the_broker_hangs_up_on_holds_back_no_other(floor):
    proxy, spy = floor.proxy(), floor.client("spc/#")
    proxy.hangs_up = lambda packet: " " in published(packet)[0]
    daemon = floor.daemon({"bore 1": ONE["c"], **ONE}, url=proxy.url).start(ready=False)
    until(lambda: len(undeliverable(daemon)) == 2)
    assert {"spc/bore 1/state", "spc/bore 1/next"} == {
        detail.split(" on ")[1].split(":")[0] for detail in undeliverable(daemon)
    }
    spy.send_all([("spc/bore 1/sample", SIGNAL)] * 30 + [("spc/c/sample", SIGNAL)])
    spy.wait("spc/c/alarm")
    spy.wait("spc/c/next", after_seq=1)
    settled(daemon)
    assert sum("alarm event" in detail for detail in undeliverable(daemon)) == 30
    assert daemon.metric("nextsample_broker_connections_total") < 30


def test_points_that_are_too_large_are_left_out_and_others_still_go(floor):
    proxy, spy = floor.proxy(), floor.client("spc/#")
    proxy.hangs_up = lambda packet: len(packet) > 900
    daemon = floor.daemon(ONE, url=proxy.url).start()
    large = CENTRAL | {"context": {f"key{i}": "x" * 90 for i in range(10)}}
    until(lambda: spy.send("spc/c/sample", large) or undeliverable(daemon))
    assert "spc/c/point" in undeliverable(daemon)[0]
    settled(daemon)
    spy.send("spc/c/sample", SIGNAL)
    spy.wait("spc/c/point", signal=True)


def test_a_subscription_that_the_broker_hangs_up_on_blinds_only_its_own_chart(floor):
    proxy, spy = floor.proxy(), floor.client("spc/#")
    proxy.hangs_up = lambda packet: packet[0] == 0x82 and b"forbidden" in packet
    charts = {"d": {"design": COUNT, "source": {"topic": "forbidden/x"}}, **ONE}
    daemon = floor.daemon(charts, url=proxy.url).start(ready=False)
    until(lambda: "refused the subscription to forbidden/x" in daemon.get("/readyz")[1])
    spy.send("spc/c/sample", SIGNAL)
    spy.wait("spc/c/alarm")


@pytest.mark.parametrize("at", ["any message", "any packet"])
def test_a_broker_that_fails_at_everything_for_a_while_costs_no_event(floor, at):
    proxy, spy, failures = floor.proxy(), floor.client("spc/#"), count(1)
    daemon = floor.daemon(ONE, url=proxy.url).start()
    kinds = (3,) if at == "any message" else (3, 8, 12)
    most = 12 if at == "any message" else 4
    proxy.hangs_up = lambda packet: packet[0] >> 4 in kinds and next(failures) <= most
    spy.send("spc/c/sample", SIGNAL)
    spy.wait("spc/c/alarm", event="raised")
    assert undeliverable(daemon) == []
    assert "not retained" not in daemon.log


def test_a_few_cuts_at_the_same_event_do_not_condemn_it(floor):
    proxy, spy, cuts = floor.proxy(), floor.client("spc/#"), count(1)
    daemon = floor.daemon(ONE, url=proxy.url).start()
    proxy.hangs_up = lambda packet: published(packet)[0] == "spc/c/alarm" and next(cuts) <= 5
    spy.send("spc/c/sample", SIGNAL)
    spy.wait("spc/c/alarm", event="raised")
    assert undeliverable(daemon) == []
