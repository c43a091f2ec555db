import os
import sys
from datetime import datetime

import pytest

from tests.faults.workload import CHARTS, outcome, watch
from tests.support.designs import xbar
from tests.support.waiting import until

# The real daemon, in a process whose wall clock is offset by the length of a file.
STEPPED = """
import os, time
real = time.time
time.time = lambda: real() + os.stat(os.environ["CLOCK"]).st_size - 10**7
from nextsample.cli.main import main
main()
"""


@pytest.fixture
def clock(tmp_path):
    class Clock:
        file = tmp_path / "clock"

        def start(self, daemon):
            self.file.touch()
            self.set(0)
            environment = os.environ | {"CLOCK": str(self.file)}
            return daemon.start(env=environment, command=[sys.executable, "-c", STEPPED])

        def set(self, offset):
            os.truncate(self.file, 10**7 + offset)

    return Clock()


def test_steps_in_mid_stream_change_no_history(floor, stream, expected, clock):
    spy, gauge = watch(floor), floor.client()
    daemon = clock.start(floor.daemon(CHARTS))
    third = len(stream) // 3
    gauge.send_all(stream[:third])
    until(lambda: daemon.metric("nextsample_messages_total") == third)
    clock.set(2 * 86400)
    gauge.send_all(stream[third : 2 * third])
    spy.wait("spc/notice", event="clock_step")
    clock.set(-7200)
    gauge.send_all(stream[2 * third :])
    assert outcome(daemon, gauge, spy) == expected


@pytest.mark.parametrize("step", [5 * 3600, -5 * 3600])
def test_the_wait_for_an_undated_sample_survives_a_step(floor, clock, step):
    spy = floor.client("spc/#")
    daemon = clock.start(floor.daemon({"c": {"design": xbar()}}))
    spy.send("spc/c/sample", "1")
    before = spy.wait("spc/c/next", after_seq=1)
    clock.set(step)
    after = spy.wait("spc/c/next", 2, after_seq=1)
    moved = datetime.fromisoformat(after["due"]) - datetime.fromisoformat(before["due"])
    assert round(moved.total_seconds()) == step
    spy.send("spc/c/sample", "2")
    assert "flags" not in spy.wait("spc/c/point", 2)
    assert daemon.metric("nextsample_overdue", chart="c") == 0


def test_a_leap_ahead_expires_no_history(floor, clock):
    spy = floor.client("spc/#")
    daemon = clock.start(floor.daemon({"c": {"design": xbar(interval="2s")}}, retention="30d"))
    spy.send("spc/c/sample", "1")
    spy.wait("spc/c/point")
    clock.set(100 * 86400)
    spy.wait("spc/c/state", overdue=True)
    assert len(daemon.journal("point")) == 1
