"""The three charts of the coefficient of variation."""

from datetime import UTC, datetime

import numpy as np
import pytest
from scipy import special

from nextsample import CvCusum, CvEwma, CvShewhart, Rejected, Run
from nextsample.charts.families.cv import cv_moments
from tests.charts.sources import table

CV = {"cv": 0.1, "n": 5, "interval": "1h"}
# The paper's series at γ = 0.1 and n = 5, term by term.
THETA = 0.1 * (1 - 0.24 / 5 - 0.22095 / 25 - 0.150685 / 125)
ETA = 0.1 * (0.51 / 5 + 0.3858 / 25 + 0.195419 / 125) ** 0.5


def cusum(**keys):
    return Run(CvCusum(**CV, k=0.5, h=4, **keys), start=datetime(2026, 3, 2, 8, tzinfo=UTC))


def off(etas):
    """A summary whose CV is so many η from θ."""
    return {"mean": 100, "sd": 100 * (THETA + etas * ETA)}


def sums(point):
    return point.statistics["upper"] / ETA, point.statistics["lower"] / ETA


def test_the_moments_are_the_papers():
    assert cv_moments(0.1, 5) == pytest.approx((THETA, ETA))


def test_the_moments_of_a_small_cv_are_those_of_s():
    c4 = (2 / 29) ** 0.5 * special.gamma(15) / special.gamma(14.5)
    assert cv_moments(1e-4, 30) == pytest.approx((1e-4 * c4, 1e-4 * (1 - c4**2) ** 0.5), rel=1e-5)


def test_both_sums_begin_at_half_the_limit_and_stop_at_zero():
    run = cusum()
    assert sums(run.add(off(1))) == pytest.approx((2.5, 0.5))
    assert sums(run.add(off(1))) == pytest.approx((3, 0))
    point = run.add(off(-2))
    assert sums(point) == pytest.approx((0.5, 1.5))
    assert point.limits == pytest.approx({"h": 4 * ETA, "target": THETA})


@pytest.mark.parametrize(("headstart", "expected"), [(0, [3, 6]), (0.5, [2, 4, 6])])
def test_the_head_start_hastens_the_first_signal_and_each_later_one(headstart, expected):
    run = cusum(headstart=headstart)
    points = [run.add(off(2)) for _ in range(6)]
    assert [point.seq for point in points if point.signal] == expected
    assert sums(points[-1])[0] == pytest.approx(4.5 if headstart == 0 else 5)


def test_the_change_dates_from_when_the_sum_last_left_zero():
    run = cusum()
    *_, point = [run.add(off(etas)) for etas in (0, 1, -2, -1, 2, 0, 2, 3)]
    assert point.change_time == datetime(2026, 3, 2, 12, tzinfo=UTC)
    average = pytest.approx(THETA + 1.75 * ETA)
    assert point.diagnosis == {"side": "high", "run_length": 4, "cv": average}
    assert point.summary == (
        "Relative spread has risen over the last 4 samples: the CV averaged 15.5% against the "
        "usual 10%."
    )


def test_a_fall_from_the_start_is_not_overstated_by_the_head_start():
    run = cusum()
    first, second = run.add(off(-2)), run.add(off(-1.5))
    assert (first.change_time, second.change_time) == (None, first.time)
    average = pytest.approx(THETA - 1.75 * ETA)
    assert second.diagnosis == {"side": "low", "run_length": 2, "cv": average}
    assert second.summary.startswith("Relative spread has fallen over the last 2 samples")


def test_the_cv_of_the_lithography_wafers():
    run, wafers = cusum(), table("nist/lithography.csv")["linewidth"].reshape(90, 5)
    cvs = np.array([run.add(wafer).statistics["cv"] for wafer in wafers])
    assert cvs == pytest.approx(wafers.std(axis=1, ddof=1) / wafers.mean(axis=1))
    assert np.mean(cvs**2) ** 0.5 == pytest.approx(0.1781468, abs=1e-7)


@pytest.mark.parametrize(
    ("sample", "reason"),
    [
        ([-2, -1, 0, 1, 2], "out_of_range"),
        ([-9, -10, -11, -10, -10], "out_of_range"),
        ({"mean": 1e-300, "sd": 1}, "out_of_range"),
        ({"mean": 10, "sd": -1}, "out_of_range"),
        ({"mean": 10}, "malformed"),
        ({"mean": 10, "sd": 1, "n": 4}, "wrong_size"),
    ],
)
def test_a_subgroup_without_a_cv_is_rejected(sample, reason):
    with pytest.raises(Rejected) as caught:
        cusum().add(sample)
    assert caught.value.reason == reason


def test_the_shewhart_chart_holds_its_limits_inside():
    run = Run(CvShewhart(**CV, lcl=0.02, ucl=0.2))
    assert [run.add({"mean": 100, "sd": sd}).summary for sd in (2, 20, 1.5, 21)] == [
        None,
        None,
        "Relative spread has fallen: the CV is 1.5% against the usual 10%.",
        "Relative spread has risen: the CV is 21% against the usual 10%.",
    ]


def test_the_ewma_begins_at_the_target_and_again_after_a_signal():
    run = Run(CvEwma(**CV, weight=0.2, k=3))
    points = [run.add(off(etas)) for etas in (3, 3, -1)]
    averages = [(point.statistics["ewma"] - THETA) / ETA for point in points]
    assert averages == pytest.approx([0.6, 1.08, -0.2])
    assert points[0].limits == pytest.approx(
        {"lcl": THETA - ETA, "target": THETA, "ucl": THETA + ETA}
    )
    assert [point.summary for point in points] == [
        None,
        "Relative spread has risen: the CV's moving average is 13.1% against the usual 10%.",
        None,
    ]
