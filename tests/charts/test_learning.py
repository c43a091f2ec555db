"""Charts that start without a history, and subgroups of any size."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from nextsample.charts.registry import chart_from
from nextsample.charts.stepper import Stepper
from nextsample.errors import Rejected, UserError

HOURLY = {"interval": "1h"}


def signal_rate(keys, draw, runs, length):
    chart, rng, signals = chart_from(keys | HOURLY), np.random.default_rng(0), []
    for _ in range(runs):
        stepper = Stepper(chart, 0)
        signals.append([stepper.add(draw(rng), 0).signal is not None for _ in range(length)])
    return np.mean(signals, axis=0)


def readings(n):
    return lambda rng: {"values": rng.normal(50, 2, n).tolist()}


@pytest.mark.parametrize(("kind", "n"), [("individuals", 1), ("xbar_r", 5), ("cv_shewhart", 5)])
def test_false_alarms_come_as_stated_from_the_third_sample(kind, n):
    rates = signal_rate({"kind": kind, "n": n, "learn": 25, "arl0": 50}, readings(n), 1000, 12)
    assert rates[0] == 0
    assert (rates[2:5].mean(), rates[5:].mean()) == approx((0.02, 0.02), rel=0.3)


@pytest.mark.parametrize(
    ("keys", "draw"),
    [
        ({"kind": "p", "n": 100}, lambda rng: {"value": int(rng.binomial(100, 0.1)), "n": 100}),
        ({"kind": "u"}, lambda rng: {"value": int(rng.poisson(12))}),
    ],
)
def test_counts_signal_no_more_often_than_stated(keys, draw):
    assert 0.003 < signal_rate(keys | {"learn": 25, "arl0": 50}, draw, 200, 12).mean() < 0.02


def test_it_checks_tolerances_at_once_signals_early_and_says_when_it_has_learnt(make_line):
    line = make_line({"design": {"kind": "individuals", "learn": 8, "usl": 20} | HOURLY})
    line.send({"value": 21})
    assert (line.state["alarm_kind"], line.state["learning"]) == ("tolerance", True)
    line = make_line({"design": {"kind": "individuals", "learn": 8} | HOURLY})
    values = [10.0, 10.2, 9.9, 10.1, 9.8, 10.0]
    for value in (*values, 12.0):
        line.send({"value": value})
        line.restart()
    reach = stats.t.isf(0.5 / 370, 5) * np.std(values, ddof=1) * (1 + 1 / 6) ** 0.5
    assert line.points[-1]["limits"]["ucl"] == approx(np.mean(values) + reach)
    assert [point["signal"] for point in line.points] == [False] * 6 + [True]
    assert line.notices("learnt") == []
    line.send({"value": 10})
    line.send({"value": 10})
    assert [notice["after_seq"] for notice in line.notices("learnt")] == [8]
    assert ["learning" in point for point in line.points[-2:]] == [True, False]


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"kind": "mewma"}, "needs a history"), ({"kind": "xbar_r", "n": 5, "mean": 3}, "no use for")],
)
def test_what_cannot_learn_is_refused(make_line, keys, words):
    with pytest.raises(UserError, match=words):
        make_line({"design": keys | {"learn": 25} | HOURLY})


@pytest.mark.parametrize("size", [2, 3, 9])
@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "xbar_r", "mean": 50, "sigma": 2, "k": 2},
        {"kind": "xbar_s", "mean": 50, "sigma": 2, "k": 2},
        {"kind": "cusum", "mean": 50, "sigma": 2, "k": 0.5, "h": 2},
        {"kind": "cv_shewhart", "cv": 0.04, "lcl": 0.014, "ucl": 0.067},
    ],
    ids=lambda keys: keys["kind"],
)
def test_each_size_has_the_false_alarms_of_the_designs_own(keys, size):
    usual = signal_rate(keys | {"n": 5}, readings(5), 1, 8000).mean()
    other = signal_rate(keys | {"n": 5, "any_size": True}, readings(size), 1, 8000).mean()
    assert other == approx(usual, rel=0.15)


def test_limits_are_for_the_size_and_only_where_the_design_allows_it():
    keys, sample = (
        {"kind": "xbar_s", "mean": 50, "sigma": 2, "n": 5} | HOURLY,
        {"values": [49, 52, 50]},
    )
    step = Stepper(chart_from(keys | {"any_size": True}), 0).add(sample, 0)
    assert step.limits["ucl"] == approx(50 + 3 * 2 / 3**0.5)
    with pytest.raises(Rejected, match="3 readings where the design needs 5"):
        Stepper(chart_from(keys), 0).add(sample, 0)
