import pytest

from tests.faults.workload import CHARTS, outcome, watch
from tests.support.designs import CENTRAL, COUNT
from tests.support.waiting import until


def parts(stream, number):
    size = -(-len(stream) // number)
    return [stream[start : start + size] for start in range(0, len(stream), size)]


def reconnected(daemon, connections):
    until(lambda: daemon.metric("nextsample_broker_connections_total") == connections)
    daemon.wait_for("/readyz")


def test_the_broker_restarts_with_its_sessions(floor, stream, expected):
    broker = floor.mosquitto(persistent=True).start()
    spy = watch(floor)
    daemon = floor.daemon(CHARTS).start()
    for part in parts(stream, 3):
        floor.client().send_all(part)
        broker.stop()
        broker.start()
    assert outcome(daemon, floor.client(), spy) == expected
    assert daemon.metric("nextsample_sessions_lost_total") == 0


def test_the_broker_restarts_without_its_sessions(floor, stream, expected):
    broker = floor.mosquitto().start()
    spy, gauge = watch(floor), floor.client()
    daemon = floor.daemon(CHARTS).start()
    first, second = parts(stream, 2)
    gauge.send_all(first)
    until(lambda: daemon.metric("nextsample_messages_total") == len(first))
    until(lambda: daemon.metric("nextsample_outbox_messages") == 0)
    # What the broker has confirmed but not yet passed on would die with it.
    alarms = len(daemon.journal("alarm"))
    until(lambda: sum(len(spy.all(f"spc/{name}/alarm")) for name in CHARTS) >= alarms)
    broker.kill()
    broker.start()
    reconnected(daemon, 2)
    until(lambda: len(spy.all("spc/status", online=True)) >= 2)
    assert floor.client("spc/bare/state").wait("spc/bare/state")["alarm"] == "normal"
    gauge.send_all(second)
    assert outcome(daemon, gauge, spy) == expected
    assert [n["event"] for n in daemon.journal("notice", "")] == ["gap"]
    assert daemon.metric("nextsample_sessions_lost_total") == 1


@pytest.mark.parametrize("fault", ["cut", "go_silent"])
def test_the_connection_fails_in_mid_stream(floor, stream, expected, fault):
    proxy, spy, gauge = floor.proxy(), watch(floor), floor.client()
    daemon = floor.daemon(CHARTS, url=proxy.url, mqtt={"keepalive": "2s"}).start()
    first, second = parts(stream, 2)
    gauge.send_all(first)
    getattr(proxy, fault)()
    gauge.send_all(second)
    assert outcome(daemon, gauge, spy) == expected
    assert ("gone silent" in daemon.log) == (fault == "go_silent")


def test_a_broker_that_enforces_a_window_of_20(floor, stream, expected):
    proxy, spy, gauge = floor.proxy(window=20), watch(floor), floor.client()
    daemon = floor.daemon(CHARTS, url=proxy.url).start()
    gauge.send_all(stream)
    assert outcome(daemon, gauge, spy) == expected
    assert proxy.most_in_flight == 20


def test_what_the_broker_drops_is_reported_as_a_gap(floor):
    floor.mosquitto("allow_anonymous true\nmax_queued_messages 100").start()
    daemon = floor.daemon({"c": {"design": COUNT}}).start()
    daemon.stop()
    gauge = floor.client("spc/c/notice", "spc/c/next")
    gauge.send_all(("spc/c/sample", CENTRAL | {"seq": seq}) for seq in range(1, 501))
    daemon.start()
    gauge.wait("spc/c/next", after_seq=100)
    gauge.send("spc/c/sample", CENTRAL | {"seq": 501})
    assert gauge.wait("spc/c/notice", event="gap")["missing"] == 400
    assert daemon.metric("nextsample_missing_messages_total", chart="c") == 400
