"""The X̄–R, X̄–S and individuals charts."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from nextsample import Individuals, Rejected, Run, XbarR, XbarS
from nextsample.charts.maths.range_constants import range_moments, sd_moments
from tests.charts.sources import signals, table

UNIT = {"mean": 10, "sigma": 1, "interval": "1h"}


def test_the_constants_of_two_and_three_readings_have_closed_forms():
    assert range_moments(2) == pytest.approx((1.128, math.sqrt(2 - 4 / math.pi)))
    d3 = math.sqrt(2 + (3 * math.sqrt(3) - 9) / math.pi)
    assert range_moments(3) == pytest.approx((1.693, d3))
    assert sd_moments(2)[0] == pytest.approx(math.sqrt(2 / math.pi))
    assert sd_moments(3) == pytest.approx((math.sqrt(math.pi) / 2, math.sqrt(1 - math.pi / 4)))


@pytest.mark.parametrize("n", [5, 25, 100])
def test_the_range_has_the_moments_of_scipys_law(n):
    beyond = stats.studentized_range(n, np.inf).sf
    mean = integrate.quad(beyond, 0, 14)[0]
    square = integrate.quad(lambda width: 2 * width * beyond(width), 0, 14)[0]
    assert range_moments(n) == pytest.approx((round(mean, 3), math.sqrt(square - mean**2)))


def test_piston_rings_with_their_range():
    rings = table("qcc/pistonrings.csv")["diameter"].reshape(40, 5)
    run = Run(XbarR(mean=rings[:25].mean(), sigma=0.009785039, n=5, interval="1h"))
    points = list(map(run.add, rings))
    limits = points[0].limits
    assert (limits["lcl"], limits["ucl"]) == pytest.approx((73.98805, 74.0143), abs=5e-6)
    assert limits["spread_centre"] == pytest.approx(0.02276)
    # The published 0.04812533 implies d₃ = 0.864085, where the integral gives 0.864082.
    assert (limits["spread_lcl"], round(limits["spread_ucl"], 6)) == (0, 0.048125)
    assert [point.statistics["range"] for point in points] == pytest.approx(np.ptp(rings, axis=1))
    assert signals(points) == [37, 38, 39]


def test_piston_rings_with_their_standard_deviation():
    rings = table("qcc/pistonrings.csv")["diameter"].reshape(40, 5)
    c4 = 0.75 * math.sqrt(math.pi / 2)
    run = Run(XbarS(mean=rings[:25].mean(), sigma=0.009240037 / c4, n=5, interval="1h"))
    points = list(map(run.add, rings))
    assert points[0].limits["spread_ucl"] == pytest.approx(0.01930242, abs=1e-8)
    assert [point.statistics["sd"] for point in points] == pytest.approx(rings.std(axis=1, ddof=1))
    assert signals(points) == [37, 38, 39]


def test_nists_flow_rates():
    rates = table("nist/individuals.csv")["flowrate"]
    ranges = np.abs(np.diff(rates))
    run = Run(Individuals(mean=rates.mean(), sigma=ranges.mean() / 1.128, interval="1h"))
    points = list(map(run.add, rates))
    limits = points[0].limits
    assert (limits["lcl"], limits["ucl"]) == pytest.approx((45.8159, 55.8041), abs=5e-5)
    assert [point.statistics["moving_range"] for point in points] == pytest.approx([0, *ranges])
    assert signals(points) == []


def test_limits_and_parameters_imply_each_other():
    given = XbarS(lcl=8.5, ucl=11.5, n=4, interval="1h")
    assert given == XbarS(**UNIT, n=4)
    assert XbarS(**UNIT, n=4, k=2).limits["ucl"] == 11
    assert XbarS(**UNIT, n=4, ucl=12).limits["lcl"] == 8.5


@pytest.mark.parametrize(("mean", "sigma", "value"), [(0, 0.3, 0.9), (1, 0.3, 0.1), (0, 0.7, -2.1)])
def test_a_reading_on_a_limit_is_inside_it(mean, sigma, value):
    assert not Run(Individuals(mean=mean, sigma=sigma, interval="1h")).add(value).signal


@pytest.mark.parametrize(
    ("value", "sentence"),
    [
        (6, "The value is too low: 6.0 against the target 10.0 (limit 7.0)."),
        (13.02, "The value is too high: 13.02 against the target 10.00 (limit 13.00)."),
    ],
)
def test_the_sentence_has_the_digits_that_tell_a_value_from_its_limit(value, sentence):
    assert Run(Individuals(**UNIT)).add(value).summary == sentence


def test_the_spread_signals_on_either_side_unless_switched_off():
    samples = [{"mean": 10, "sd": 2.5}, [10] * 10]
    wide, stuck = map(Run(XbarS(**UNIT, n=10)).add, samples)
    assert wide.summary == (
        "The readings vary too much: the standard deviation is 2.5 against the usual 1.0 "
        "(limit 1.7)."
    )
    assert stuck.diagnosis == {"rule": "spread", "side": "low"}
    assert "gauge is not stuck" in stuck.summary
    assert signals(map(Run(XbarS(**UNIT, n=10, spread_alarm=False)).add, samples)) == []


def test_a_summary_needs_the_spread_that_the_chart_plots():
    ranges, sds = Run(XbarR(**UNIT, n=4)), Run(XbarS(**UNIT, n=4))
    assert ranges.add({"mean": 10, "range": 2}).statistics == {"mean": 10, "range": 2}
    for run, sample, words in [
        (ranges, {"mean": 10, "sd": 1}, 'needs "range"'),
        (ranges, {"mean": 10, "range": -1}, "negative"),
        (sds, {"mean": 10, "range": 2}, 'needs "sd"'),
    ]:
        with pytest.raises(Rejected, match=words):
            run.add(sample)


def test_a_jump_signals_but_the_return_from_an_outlier_does_not():
    points = list(map(Run(Individuals(**UNIT)).add, (8, 12, 10, 20, 10)))
    assert signals(points) == [2, 4]
    assert [points[i].diagnosis["rule"] for i in (1, 3)] == ["spread", "limit"]
    assert points[4].statistics["moving_range"] == 10


def test_an_autoregression_charts_residuals_once_it_can_predict():
    run = Run(Individuals(**UNIT, autoregression=[0.5, 0.25]))
    points = list(map(run.add, (18, 14, 15, 12)))
    assert [point.statistics["residual"] for point in points] == [0, 0, 1, -1.5]
    assert [point.statistics["moving_range"] for point in points] == [0, 0, 0, 2.5]
    assert (points[0].limits["lcl"], points[0].limits["ucl"]) == (-3, 3)
    assert signals(points) == []
    run.clear()
    assert run.add(8).summary == (
        "The value is too low: 8.0 where the readings before it predict 12.2."
    )
