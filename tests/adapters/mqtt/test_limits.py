"""What an MQTT 5 broker says of itself when it lets a client in."""

from tests.support.designs import COUNT, SIGNAL
from tests.support.mosquitto import ROOMY
from tests.support.waiting import until

ONE = {"c": {"design": COUNT}}


def test_the_brokers_keep_alive_replaces_our_own(floor):
    floor.mosquitto(ROOMY + "max_keepalive 10\nlog_type all").start()
    daemon = floor.daemon(ONE, mqtt={"protocol": 5, "keepalive": "10m"}).start()
    until(lambda: "Received PINGREQ" in floor.broker.log.read_text())
    assert daemon.metric("nextsample_broker_connections_total") == 1


def test_an_event_beyond_the_largest_packet_is_set_aside_and_later_ones_go_out(floor):
    floor.mosquitto(ROOMY + "max_packet_size 4096").start()
    spy = floor.client("spc/#")
    daemon = floor.daemon(ONE, mqtt={"protocol": 5}).start()
    spy.send("spc/c/sample", SIGNAL)
    spy.send("spc/c/command", {"command": "acknowledge", "note": "x" * 3900})
    spy.send("spc/c/sample", SIGNAL)
    spy.wait("spc/c/alarm", event="repeated")
    assert "Packet too large" in spy.wait("spc/notice", event="undeliverable")["detail"]
    assert daemon.metric("nextsample_broker_connections_total") == 1
