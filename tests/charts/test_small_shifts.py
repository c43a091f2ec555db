"""The EWMA, CUSUM and MEWMA charts, and the variable intervals of the charts of a mean."""

import numpy as np
import pytest

from nextsample import Cusum, Ewma, Individuals, Mewma, Run, XbarR
from tests.charts.sources import signals, table

UNIT = {"mean": 0, "sigma": 2, "n": 4, "interval": "1h"}
PACED = {"warning": 1, "short": "6m", "long": "90m"}


def test_nists_ewma():
    run = Run(Ewma(mean=50, sigma=2.0539, weight=0.3, k=3, interval="1h"))
    points = list(map(run.add, table("nist/ewma.csv")["x"]))
    averages = [points[i].statistics["ewma"] for i in (0, 1, 2, -1)]
    assert averages == pytest.approx([50.6, 49.52, 50.56, 51.99], abs=0.005)
    # The lower limit is 47.41157, printed with its last digit cut off.
    published = {"lcl": 47.4115, "centre": 50, "ucl": 52.5884}
    assert points[0].limits == pytest.approx(published, abs=1e-4)
    assert signals(points) == []


def test_an_ewma_restarts_at_the_target():
    run = Run(Ewma(**UNIT, weight=0.2, k=3))
    points = [run.add({"mean": mean}) for mean in (-3, -3, 1)]
    assert [point.statistics["ewma"] for point in points] == pytest.approx([-0.6, -1.08, 0.2])
    assert signals(points) == [2]
    assert points[1].summary == (
        "The mean has drifted down: its moving average is -1.1 against the target 0.0."
    )


def test_nists_cusum():
    chart = Cusum(mean=325, sigma=1.27, n=4, k=0.5, h=4.1959 / 0.635, headstart=0, interval="1h")
    run = Run(chart)
    points = [run.add({"mean": mean}) for mean in table("nist/cusum.csv")["mean_of_4"]]
    assert points[0].limits["h"] == pytest.approx(4.1959)
    sums = [point.statistics["upper"] for point in points[12:14]]
    assert sums == pytest.approx([3.01, 4.94], abs=0.005)
    assert signals(points)[0] == 14
    assert points[13].change_time == points[12].time
    assert points[13].summary == (
        "The mean has risen over the last 2 samples: about 327.79 against the target 325.00."
    )


def test_a_cusum_on_its_limit_waits_and_restarts_with_its_head_start():
    run = Run(Cusum(**UNIT, k=0.5, h=4))
    points = [run.add({"mean": -1.5}) for _ in range(4)]
    assert [point.statistics["lower"] for point in points] == [3, 4, 5, 3]
    assert signals(points) == [3]
    assert points[2].diagnosis == {"side": "low", "run_length": 3, "shift": -0.75}


@pytest.mark.parametrize(
    ("chart", "on_the_warning_limit"),
    [
        (XbarR(**UNIT, **PACED), 1),
        (Individuals(mean=0, sigma=1, interval="1h", **PACED), -1),
        (Ewma(**UNIT, **PACED, weight=0.4, k=3), 1.25),
        (Cusum(**UNIT, **PACED, k=0.5, h=4, headstart=0), 1.5),
    ],
    ids=lambda value: getattr(value, "kind", ""),
)
def test_beyond_the_warning_limit_the_next_sample_comes_sooner(chart, on_the_warning_limit):
    for factor, expected in [
        (1, ("central", "routine", 90)),
        (1.01, ("warning", "additional", 6)),
        (9, ("signal", "additional", 6)),
    ]:
        run = Run(chart)
        point = run.add({"mean": factor * on_the_warning_limit, "range": 4})
        minutes = (run.next.due - point.time).total_seconds() / 60
        assert (point.region, run.next.reason, minutes) == expected


def test_mewma_follows_its_recursion_and_restarts():
    mean, covariance = np.array([10, 20]), np.array([[1, 1.2], [1.2, 4]])
    keys = {"variables": ["a", "b"], "mean": mean, "covariance": covariance, "n": 3}
    run, z = Run(Mewma(**keys, weight=0.2, h=9.65, interval="1h")), np.zeros(2)
    points = []
    for group in np.random.default_rng(2).multivariate_normal([10.5, 20], covariance, (40, 3)):
        z = 0.2 * (group.mean(axis=0) - mean) + 0.8 * z
        expected = z @ np.linalg.inv(0.2 / 1.8 * covariance / 3) @ z
        points.append(run.add({"a": group[:, 0], "b": group[:, 1]}))
        assert points[-1].statistics["t2"] == pytest.approx(expected)
        assert points[-1].signal == (expected > 9.65)
        z *= not points[-1].signal
    assert len(signals(points)) > 1


def test_mewma_does_not_pass_its_average_off_as_a_reading():
    keys = {"variables": ["a", "b"], "mean": [0, 0], "covariance": np.eye(2), "n": 1}
    point = Run(Mewma(**keys, weight=0.2, h=9.65, interval="1h")).add({"a": 0, "b": 10})
    assert point.summary == "b is too high: its moving average is 2.00 against the usual 0.00."
