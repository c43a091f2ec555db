import random
import threading
import time

import pytest

from tests.faults import workload
from tests.faults.workload import CHARTS, LONG, outcome, watch
from tests.support.designs import COUNT, SIGNAL
from tests.support.waiting import until


@pytest.mark.parametrize(
    ("protocol", "kills"), [("3.1.1", 200 if LONG else 6), (5, 40 if LONG else 3)]
)
def test_sigkills_at_random_moments_change_nothing(floor, protocol, kills):
    share, rng = 1200, random.Random(1)
    stream = workload.messages(kills * share)
    expected = workload.undisturbed(floor, stream)

    floor.mosquitto().start()
    spy, gauge = watch(floor), floor.client()
    daemon = floor.daemon(CHARTS, mqtt={"protocol": protocol}).start()
    for start in range(0, len(stream), share):
        sending = threading.Thread(target=gauge.send_all, args=(stream[start : start + share],))
        sending.start()
        time.sleep(rng.uniform(0, 0.15))
        daemon.kill()
        sending.join()
        daemon.start(ready=False)
    assert outcome(daemon, gauge, spy) == expected
    print(f"{kills} kills, {len(stream)} messages, {len(expected.alarms)} alarm events")


def test_a_crash_between_commit_and_acknowledgement_counts_nothing_twice(floor):
    proxy, gauge = floor.proxy(), floor.client()
    daemon = floor.daemon({"c": {"design": COUNT}}, url=proxy.url).start()
    proxy.losing_acks = True
    gauge.send_all([("spc/c/sample", "8")] * 10)
    until(lambda: len(daemon.journal("point")) == 10)
    daemon.kill()
    proxy.losing_acks = False
    gauge.send_all([("spc/c/sample", "8")] * 5)
    daemon.start()
    until(lambda: daemon.metric("nextsample_messages_total") == 15)
    assert daemon.metric("nextsample_redelivered_messages_total") == 10
    assert len(daemon.journal("point")) == 15


def test_an_alarm_that_never_reached_the_broker_is_sent_after_a_crash(floor):
    proxy, spy = floor.proxy(), floor.client("spc/#")
    daemon = floor.daemon({"c": {"design": COUNT}}, url=proxy.url).start()
    proxy.losing_output = True
    spy.send("spc/c/sample", SIGNAL)
    (journalled,) = until(lambda: daemon.journal("alarm"))
    daemon.kill()
    assert spy.all("spc/c/alarm") == []
    proxy.losing_output = False
    daemon.start()
    assert spy.wait("spc/c/alarm") == journalled
