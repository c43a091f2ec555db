from datetime import UTC, datetime, time

import numpy as np
import pytest

from nextsample import CvCusum, Rejected, Run, VsiC, VsiftT2
from tests.support.designs import COUNT, CUSUM, t2

START = datetime(2026, 3, 2, 7, 20, tzinfo=UTC)


def test_samples_are_taken_when_due_unless_dated():
    run = Run(VsiC(**COUNT), start=START)
    assert run.add(8).time == START
    assert run.add(12).time == START.replace(hour=9, minute=14)
    run.add(8, datetime(2026, 3, 2, 12))
    assert run.next.due == START.replace(hour=13, minute=54)


def test_arrays_mappings_and_summaries_are_all_samples():
    run = Run(CvCusum(**CUSUM))
    for sample in ([9, 10, 11], np.array([9, 10, 11]), {"mean": 10, "sd": 1, "n": 3}):
        assert run.add(sample).statistics["cv"] == pytest.approx(0.1)


def test_a_signal_comes_with_its_sentence_and_suspects():
    run = Run(VsiftT2(**t2()), start=START, timezone="Asia/Kolkata", anchor=time(0, 15))
    assert run.next.due == START.replace(minute=45)
    point = run.add({"inner": np.float64(0), "thickness": 5})
    assert point.signal
    assert point.diagnosis["suspects"] == ["thickness"]
    assert point.summary.startswith("thickness is too high")


def test_a_rejected_sample_is_not_counted():
    run = Run(CvCusum(**CUSUM))
    with pytest.raises(Rejected, match="2 readings where the design needs 3"):
        run.add([1, 2])
    assert run.add([9, 10, 11]).seq == 1


def test_clear_brings_back_the_head_start():
    run = Run(CvCusum(**CUSUM))
    first = run.add([9, 10, 11]).statistics
    assert run.add([9, 10, 11]).statistics != first
    run.clear()
    assert run.add([9, 10, 11]).statistics == first


def test_a_payload_may_hold_arrays():
    run = Run(VsiftT2(**t2(n=2)))
    point = run.add({"values": {"inner": np.array([0, 2]), "thickness": np.zeros(2)}})
    assert point.statistics["t2"] == pytest.approx(2)
