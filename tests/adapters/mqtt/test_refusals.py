"""An MQTT 5 broker that refuses an event for now."""

import signal

from tests.support.designs import COUNT, SIGNAL
from tests.support.proxy import published
from tests.support.waiting import until

ONE = {"c": {"design": COUNT}}
RAISE_AND_CLEAR = [("spc/c/sample", SIGNAL), ("spc/c/command", {"command": "clear"})]


def events(spy):
    spy.wait("spc/c/alarm", event="cleared")
    return [alarm["event"] for alarm in spy.all("spc/c/alarm")]


def test_cleared_does_not_overtake_a_raised_that_met_a_quota(floor):
    def over_quota_once(packet):
        topic, _, packet_id = published(packet)
        if topic == "spc/c/alarm" and not refused:
            refused.append(packet)
            return b"\x40\3" + packet_id.to_bytes(2) + b"\x97"
        return None

    proxy, spy, refused = floor.proxy(), floor.client("spc/c/alarm"), []
    proxy.answers = over_quota_once
    daemon = floor.daemon(ONE, url=proxy.url, mqtt={"protocol": 5}).start()
    daemon.process.send_signal(signal.SIGSTOP)  # so that both events are in one commit
    spy.send_all(RAISE_AND_CLEAR)
    daemon.process.send_signal(signal.SIGCONT)
    assert events(spy) == ["raised", "cleared"]
    assert b"raised" in refused[0]
    daemon.wait_for("/readyz")


def test_rules_that_are_mended_while_connected_bring_the_events_in_order(floor):
    acl = floor.folder / "acl"
    acl.write_text("topic read #\ntopic write spc/+/sample\ntopic write spc/+/command\n")
    broker = floor.mosquitto(f"allow_anonymous true\nacl_file {acl}").start()
    spy = floor.client("spc/c/alarm")
    daemon = floor.daemon(ONE, mqtt={"protocol": 5}).start(ready=False)
    until(lambda: "refuses what the daemon publishes" in daemon.get("/readyz")[1])
    spy.send_all(RAISE_AND_CLEAR)
    until(lambda: len(daemon.journal("alarm")) == 2)
    acl.write_text("topic readwrite #\n")
    broker.process.send_signal(signal.SIGHUP)
    assert events(spy) == ["raised", "cleared"]
    daemon.wait_for("/readyz")
    assert daemon.metric("nextsample_broker_connections_total") == 1
