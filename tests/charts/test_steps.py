"""Steps before a chart, with values worked by hand."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from pytest import approx

from nextsample import Cusum, CvCusum, Individuals, Run, VsiC, VsiftT2, XbarR

START = datetime(2026, 3, 2, tzinfo=UTC)
AR = {"centre": 50, "sigma": 1, "persistence": 0.8, "gain": 0.8, "spacing": "1h"}
LONG_TAIL = {"given": [47, 50, 56], "charted": [47, 50, 53]}


def singles(*steps):
    keys = {"mean": 50, "sigma": 1, "spread_alarm": False, "interval": "1h"}
    return Run(Individuals(**keys, steps=[step | {"of": "value"} for step in steps]), start=START)


def after(hours):
    return START + timedelta(hours=hours)


@pytest.mark.parametrize(
    ("hours", "carried", "sd"),
    [(1, 0.8, 1), (2, 0.64, 1.64**0.5), (1000, 0, 1 / 0.6), (0.1, 0.8, 1), (-1, 0.8, 1)],
)
def test_the_limits_follow_the_prediction_as_far_as_the_wait_leaves_it(hours, carried, sd):
    run = singles({"step": "residual", **AR})
    assert run.add(52, START).limits["ucl"] == approx(50 + 3 / 0.6)
    point = run.add(51, after(hours))
    assert point.statistics["value"] == 51
    centre = 50 + 2 * carried
    assert [point.limits[key] for key in ("lcl", "centre", "ucl")] == approx(
        [centre - 3 * sd, centre, centre + 3 * sd]
    )


def test_a_wandering_level_is_predicted_as_well_as_it_can_be_after_uneven_waits():
    """The best prediction is the regression on all earlier readings, under their covariance."""
    phi, gain, hours, readings = (
        0.9,
        0.3,
        np.array([0, 1, 2, 14, 15, 16]),
        np.array([1, 2, 1, -1, -2, 0.0]),
    )
    variance = 1 + gain**2 / (1 - phi**2)
    lags = np.abs(hours[:, None] - hours)
    covariance = np.where(lags, (phi * (variance - 1) + gain) * phi ** (lags - 1.0), variance)
    run = singles({"step": "residual", **AR, "persistence": phi, "gain": gain})
    limits = [run.add(50 + x, after(int(h))).limits for x, h in zip(readings, hours, strict=True)][
        -1
    ]
    weights = np.linalg.solve(covariance[:-1, :-1], covariance[-1, :-1])
    assert limits["centre"] == approx(50 + weights @ readings[:-1])
    assert limits["ucl"] - limits["centre"] == approx(
        3 * (variance - weights @ covariance[-1, :-1]) ** 0.5
    )


def test_the_sentence_has_the_reading_and_what_was_expected():
    run = singles({"step": "residual", **AR})
    run.add(47.5)
    assert run.add(52.0).summary == (
        "The value is too high: 52.0 where the samples before it predict 48.0 (usual 50.0)."
    )


def test_a_typo_spoils_few_predictions_and_clearing_keeps_them():
    run = singles({"step": "residual", **AR})
    run.add(50)
    assert run.add(5000).signal
    run.clear()
    assert run.add(50).limits["centre"] == approx(54)
    assert not run.add(50).signal


def test_a_transformation_moves_the_limits_and_not_the_readings():
    run = singles({"step": "transformation", **LONG_TAIL})
    point = run.add(55.5)
    assert (point.signal, point.statistics["value"], point.limits["ucl"]) == (False, 55.5, 56)
    assert run.add(70).summary == "The value is too high: 70.0 against the usual 50.0 (limit 56.0)."


def test_a_jump_is_told_by_the_reading_and_not_by_its_adjusted_moving_range():
    steps = [{"step": "transformation", "of": "value", **LONG_TAIL}]
    run = Run(Individuals(mean=50, sigma=1, interval="1h", steps=steps))
    run.add(47.5)
    assert run.add(55).summary == "The readings vary too much: the value has moved to 55.0."


def test_a_sum_is_of_adjusted_values_and_its_sentence_of_measured_ones():
    steps = [{"step": "transformation", "of": "mean", **LONG_TAIL}]
    run = Run(Cusum(mean=50, sigma=1, k=0.5, h=4, headstart=0, interval="1h", steps=steps))
    assert run.add(56).statistics == {"mean": 56, "upper": 2.5, "lower": 0}
    assert run.add(56).summary == (
        "The mean has risen over the last 2 samples: the latest is 56.0 against the usual 50.0."
    )


def test_a_spread_has_steps_of_its_own():
    steps = [{"step": "transformation", "of": "range", "given": [0, 1], "charted": [0, 2]}]
    run = Run(XbarR(mean=0, sigma=1, n=2, spread_ucl=4, interval="1h", steps=steps))
    point = run.add([-1.25, 1.25])
    assert (point.statistics, point.limits["spread_ucl"]) == ({"mean": 0, "range": 2.5}, 2)
    assert "the range is 2.50 against the usual 0.56 (limit 2.00)" in point.summary


def test_a_cv_is_told_as_measured():
    steps = [{"step": "transformation", "of": "cv", "given": [0, 0.1], "charted": [0, 0.05]}]
    run = Run(CvCusum(cv=0.05, n=5, k=0.5, h=4, interval="1h", steps=steps))
    point = run.add({"mean": 10, "sd": 4})
    assert "the latest CV is 40% against the usual 10%" in point.summary
    assert point.diagnosis["cv"] == approx(0.4)


def test_a_diagnosis_names_measured_values_also_for_a_subset():
    steps = [
        {"step": "residual", "of": "b", **AR},
        {"step": "distance", "given": [0, 1, 7], "charted": [0, 1, 4]},
    ]
    keys = {"alpha": 0.005, "warning_probability": 0.3, "slots": 5, "subset_size": 1}
    vector = {"variables": ["a", "b"], "mean": [0, 50], "covariance": np.eye(2).tolist(), "n": 1}
    run = Run(VsiftT2(**keys, **vector, interval="1h", steps=steps))
    assert run.add({"a": 0, "b": 53.75}).region == "warning"
    assert run.next.variables == ("b",)
    point = run.add({"b": 70})
    assert point.summary.startswith("b is too high: 70.0 where the samples before it predict 53.0")
    term = point.diagnosis["variables"]["b"]
    assert (term["value"], np.mean(term["intervals"]["M"])) == approx((70, 53))


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ([{"step": "residual", "of": "range", **AR}], "this chart watches mean"),
        ([{"step": "residual", "of": "mean", **AR}] * 2, "two residuals"),
        ([{"step": "distance", **LONG_TAIL}], "several variables"),
        ([{"step": "transformation", "of": "mean", "given": [1, 1], "charted": [1, 2]}], "rise"),
        (
            [{"step": "transformation", "of": "mean", "given": [1, 2, 3], "charted": [1, 2]}],
            "as many",
        ),
    ],
)
def test_steps_that_do_not_fit_are_refused(steps, words):
    with pytest.raises(ValueError, match=words):
        Cusum(mean=50, sigma=1, k=0.5, h=4, interval="1h", steps=steps)


def test_counts_take_no_steps():
    keys = {"mean": 8, "lcl": 1, "lwl": 5, "uwl": 9, "ucl": 19, "short": "1h", "long": "1h"}
    with pytest.raises(ValueError, match="dispersion"):
        VsiC(**keys, steps=[{"step": "residual", "of": "count", **AR}])
