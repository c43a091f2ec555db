"""Delivery through NATS and RabbitMQ. Only `make faults` collects this."""

import random
import signal
import threading
import time
from collections import Counter

import pytest

from tests.faults import workload
from tests.faults.workload import CHARTS, outcome, watch
from tests.support.brokers import Nats, RabbitMq
from tests.support.command import nextsample
from tests.support.designs import COUNT, SIGNAL, xbar
from tests.support.floor import Floor
from tests.support.waiting import until

ONE = {"c": {"design": xbar()}}
SIZE = 1200


@pytest.fixture(params=[Nats, RabbitMq])
def broker(request, floor):
    return floor.use(request.param(floor.folder)).start()


def send(gauge, samples):
    gauge.send_all(("spc/c/sample", sample) for sample in samples)


def doubled(daemon, values):
    """Once none of the values is missing."""

    def charted():
        return Counter(point["statistics"]["mean"] for point in daemon.journal("point"))

    until(lambda: charted() >= Counter(values), "every sample", 120)
    return (charted() - Counter(values)).total()


def samples_of(result):
    points = (point for point in result.points if point["chart"] != "joined")
    return sorted((point["chart"], point["seq"], point.get("time", "")) for point in points)


def test_undisturbed(floor, broker, tmp_path_factory):
    stream = workload.messages(3000)
    with Floor(tmp_path_factory.mktemp("mosquitto")) as other:
        expected = workload.undisturbed(other, stream)
    spy, gauge = watch(floor), floor.client()
    daemon = floor.daemon(CHARTS).start()
    gauge.send_all(stream)
    # NATS may let the mark of the stream's end overtake samples.
    until(lambda: daemon.metric("nextsample_messages_total") >= len(stream), "every message", 90)
    result = outcome(daemon, gauge, spy)
    if isinstance(broker, Nats):  # it keeps order only within a subscription
        assert samples_of(result) == samples_of(expected)
    else:
        assert result == expected


@pytest.mark.parametrize("fault", ["kill", "cut", "restart"])
def test_each_sample_with_an_id_is_charted_once_and_each_alarm_arrives(floor, broker, fault):
    proxy, spy, rng = floor.proxy(), watch(floor), random.Random(1)
    daemon = floor.daemon(ONE, url=proxy.url).start()
    rounds = 1 if fault == "restart" else 5
    values = [10_000 * (i % 50 == 0) + i / 8 for i in range(rounds * SIZE)]
    for start in range(0, len(values), SIZE):
        samples = [{"id": i, "value": values[i]} for i in range(start, start + SIZE)]
        sending = threading.Thread(target=send, args=(floor.client(), samples))
        sending.start()
        time.sleep(rng.uniform(0.02, 0.15))
        {"kill": daemon.kill, "cut": proxy.cut, "restart": daemon.kill}[fault]()
        sending.join()
        if fault == "restart":
            broker.stop()
            daemon.start(ready=False)
            broker.start()
        elif fault == "kill":
            daemon.start()
    assert doubled(daemon, values) == 0
    alarms = {alarm["id"] for alarm in daemon.journal("alarm")}
    until(lambda: {alarm["id"] for alarm in spy.all("spc/c/alarm")} == alarms, "every alarm", 120)
    assert alarms
    assert daemon.metric("nextsample_sessions_lost_total") == 0
    assert "undeliverable" not in daemon.log


@pytest.mark.parametrize(
    ("charted", "in_flight", "acknowledged", "most_doubled"),
    [
        ([8] * 5, [8] * 5, True, 0),
        ([8] * 5, [8] * 3, False, 5),
        ([1, 2, 3, 4, 5], [6, 7, 8], False, 0),
    ],
    ids=["equal", "equal and unacknowledged", "varied and unacknowledged"],
)
def test_bare_numbers_across_a_crash(floor, broker, charted, in_flight, acknowledged, most_doubled):
    proxy, gauge = floor.proxy(), floor.client("spc/c/next")
    daemon = floor.daemon(ONE, url=proxy.url).start()
    proxy.losing_acks = not acknowledged
    send(gauge, charted)
    gauge.wait("spc/c/next", after_seq=len(charted))
    daemon.process.send_signal(signal.SIGSTOP)
    send(gauge, in_flight)
    daemon.kill()
    proxy.losing_acks = False
    daemon.start()
    due = len(in_flight) + len(charted) * (not acknowledged)
    until(lambda: daemon.metric("nextsample_messages_total") >= due, "the redeliveries", 120)
    count = doubled(daemon, charted + in_flight)
    print(f"none lost, {count} doubled")
    assert count <= most_doubled


def test_overlapping_filters_and_commands(floor, broker):
    topics = {"c": "cell/+/x", "d": "cell/1/#"}
    charts = {name: {"design": xbar(), "source": {"topic": t}} for name, t in topics.items()}
    daemon, gauge = floor.daemon(charts).start(), floor.client("spc/+/point")
    gauge.send_all([("cell/1/x", "8")] * 50 + [("cell/2/x", "7"), ("cell/1/y", "7")])
    for name in topics:
        gauge.wait(f"spc/{name}/point", sample={"value": 7})
    assert doubled(daemon, [8] * 100 + [7] * 2) == 0
    nextsample("pause", daemon.path, "--chart", "c")


def test_nats_and_a_chart_with_a_space_that_is_renamed_later(floor):
    floor.use(Nats(floor.folder)).start()
    spy, chart = floor.client("spc/#"), {"design": COUNT, "source": {"topic": "gauge"}}
    daemon = floor.daemon({"bore 1": chart, "c": {"design": COUNT}}).start(ready=False)
    spy.wait("spc/status", online=True)
    spy.send_all([("gauge", SIGNAL), ("spc/c/sample", SIGNAL)])
    until(lambda: spy.all("spc/c/alarm"), "the other chart's alarm", 120)
    daemon.kill()
    daemon.plant["charts"] = {"bore_1": chart, "c": {"design": COUNT}}
    daemon.write()
    daemon.start(ready=False)
    spy.send("gauge", SIGNAL)
    until(lambda: spy.all("spc/bore_1/alarm"), "the renamed chart's alarm", 120)
    until(lambda: daemon.metric("nextsample_outbox_messages") == 0)
    daemon.wait_for("/readyz")
    assert "of bore 1: the broker hangs up on it" in daemon.log
