import json
import random
import signal
import time
from types import SimpleNamespace

import pytest

from nextsample.adapters.mqtt.cli_client import temporary_connection
from nextsample.adapters.mqtt.credentials import Credentials
from nextsample.config.mqtt import parse_url
from tests.faults.workload import CHARTS, LONG, outcome, watch
from tests.support.designs import COUNT, SIGNAL, xbar
from tests.support.waiting import until

FLOOD = 200_000 if LONG else 15_000


def test_a_flood_of_garbage_is_journalled_but_rationed(floor, stream, expected):
    spy, gauge, rejected = watch(floor), floor.client(), floor.client("spc/end/rejected")
    daemon = floor.daemon(CHARTS).start()
    rng, each = random.Random(3), FLOOD // len(stream)
    gauge.send_all(
        message
        for sample in stream
        for message in [
            sample,
            *(("spc/end/sample", b"{" + rng.randbytes(40)) for _ in range(each)),
        ]
    )
    result = outcome(daemon, gauge, spy)
    others = [rejection for rejection in result.rejections if rejection["chart"] != "end"]
    assert result._replace(rejections=others) == expected
    assert len(result.rejections) - len(others) == FLOOD
    assert daemon.metric("nextsample_rejected_total", chart="end", reason="malformed") == FLOOD
    assert 100 <= len(rejected.heard) < FLOOD / 10
    assert daemon.log.count("rejected") < FLOOD / 10
    assert daemon.metric("nextsample_broker_connections_total") == 1


@pytest.mark.parametrize("protocol", ["3.1.1", 5])
def test_alarms_do_not_wait_for_the_end_of_a_backlog(floor, protocol):
    charts = {f"q{i}": {"design": xbar()} for i in range(200)} | {"c": {"design": COUNT}}
    spy, gauge = floor.client("spc/c/alarm", "spc/q0/point"), floor.client()
    daemon = floor.daemon(charts, mqtt={"protocol": protocol}).start()
    routine = [(f"spc/q{i % 200}/sample", "1") for i in range(FLOOD)]
    daemon.process.send_signal(signal.SIGSTOP)
    gauge.send_all(routine[:2000] + [("spc/c/sample", SIGNAL)] * 50 + routine[2000:15_000])
    daemon.process.send_signal(signal.SIGCONT)
    spy.wait("spc/c/alarm", seq=50)
    spy.wait("spc/q0/point", 75)
    order = [(heard.topic, json.loads(heard.payload)["seq"]) for heard in spy.heard]
    for seq in range(1, 51):
        assert order.index(("spc/c/alarm", seq)) < order.index(("spc/q0/point", 40))


def test_input_faster_than_charting_stays_with_the_broker(floor):
    """Each message is 200 samples, so the backlog outlasts several keep-alive periods."""
    gauge, size = floor.client(), FLOOD // 30
    chart = {"design": xbar(), "source": {"items": "@"}}
    daemon = floor.daemon({"c": chart}, mqtt={"keepalive": "2s"}).start()
    gauge.send_all([("spc/c/sample", [1.5] * 200)] * size)
    held = []

    def caught_up():
        held.append(daemon.metric("nextsample_backlog_messages"))
        return daemon.metric("nextsample_samples_total", chart="c") == 200 * size

    until(caught_up, seconds=600)
    assert max(held) <= 2000
    assert daemon.metric("nextsample_broker_connections_total") == 1


def test_work_after_a_read_is_not_taken_for_a_silent_broker(floor, monkeypatch):
    with (
        temporary_connection(Credentials(parse_url(floor.broker.url), keepalive=2), []) as link,
        monkeypatch.context() as patch,
    ):
        link.read(1)
        later = time.monotonic() + 60
        clock = SimpleNamespace(monotonic=lambda: later)
        patch.setattr("nextsample.adapters.mqtt.connection.time", clock)
        link.keep_alive()
        assert link.lost is None


def test_being_too_busy_to_read_is_not_taken_for_a_silent_broker(floor):
    with temporary_connection(
        Credentials(parse_url(floor.broker.url), keepalive=2), []
    ) as connection:
        for _ in range(50):
            time.sleep(0.1)
            connection.keep_alive()
            connection.flush()
        connection.read(1)
        assert connection.lost is None
