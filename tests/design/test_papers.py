"""Every row of the five papers' tables."""

import numpy as np
import pytest
from pytest import approx

from nextsample import CvCusum, VsiC, VsiftT2, VsiNp
from nextsample.design import design, diagnosis_power, evaluate
from tests.design.tables import every_row
from tests.design.terminal import warned

HOUR = 3600
UPPER_TRIANGLES = {
    "high": "1 .8 .6 .6 / 1 .7 .5 / 1 .6 / 1",
    "low": "1 .2 .3 .1 / 1 .2 .4 / 1 .2 / 1",
    "hawkins": "1 .14 .35 .08 .27 / 1 .73 .91 .69 / 1 .68 .82 / 1 .76 / 1",
}
COST_COLUMNS = {
    "shift_rate": "lambda",
    "shift": "delta",
    "loss_per_hour": "M",
    "time_per_unit": "e",
    "repair_time": "D",
    "false_alarm_cost": "T",
    "repair_cost": "W",
    "sample_cost": "b",
    "unit_cost": "c",
}
WAITS = {"short": "6m", "long": "114m"}


def numbers(text):
    return [float(word) for word in text.split()]


def to_four_digits(value):
    return approx(value, abs=0.5 * 10 ** (np.floor(np.log10(value)) - 3))


def vsift_of(row):
    triangle = [numbers(line) for line in UPPER_TRIANGLES[row["covariance"]].split("/")]
    p = len(triangle)
    upper = np.array([[0] * (p - len(line)) + line for line in triangle])
    keys = {key: row[key] for key in ("n", "subset_size", "slots", "alpha", "warning_probability")}
    covariance = (upper + upper.T - np.eye(p)).tolist()
    names = list("abcde"[:p])
    return VsiftT2(variables=names, mean=[0] * p, covariance=covariance, interval="1h", **keys)


def costs_of(row):
    return {key: row[column] for key, column in COST_COLUMNS.items()}


def limits_of(chart):
    return chart.lcl, chart.lwl, chart.uwl, chart.ucl


@every_row("vsift_t2")
def test_vsift_delay_and_effort(row):
    lengths = evaluate(vsift_of(row), numbers(row["shift"]))
    assert lengths.aats / HOUR == approx(row["aats"], rel=0.01)
    assert lengths.aanos == approx(row["aanos"], rel=0.01)


@every_row("diagnosis_power")
def test_power_of_the_diagnosis(row):
    covariance = [[1, row["rho"]], [row["rho"], 1]]
    keys = {"covariance": covariance, "alpha": row["alpha"], "estimated_from": row["m"]}
    chart = design("t2", variables=["1", "2"], **keys).chart
    power = diagnosis_power(chart, numbers(row["shift"]))
    assert power["t2"] == approx(row["t2"], abs=0.001)
    for interval in "SMB":
        expected = {name: row[interval.lower() + name] for name in "12"}
        assert power[interval] == approx(expected, abs=0.001)


@every_row("cv_cusum_arl")
def test_cv_cusum_run_length(row):
    chart = CvCusum(**{key: row[key] for key in ("n", "cv", "k", "h", "headstart")}, interval="1h")
    assert evaluate(chart, row["cv_ratio"]).arl == approx(row["arl"], rel=0.003)


@every_row("cv_cusum_limits")
def test_cv_cusum_limit(row):
    keys = {"n": row["n"], "cv": row["cv"], "k": row["k"], "arl0": 370}
    assert design("cv_cusum", **keys, headstart=0).chart.h == approx(row["h"], abs=0.003)
    assert design("cv_cusum", **keys).chart.h == approx(row["h_with_headstart"], abs=0.003)


@every_row("synthetic_economic")
def test_zero_state_economic_design(row):
    made = design("synthetic_xbar", costs=costs_of(row), run_length="zero-state")
    assert 100 * made.performance["cost_per_hour"] <= row["best_cost_per_100h"] * 1.0005
    # The reference is an exhaustive search, so a much lower cost would be a miscalculation.
    assert 100 * made.performance["cost_per_hour"] >= row["best_cost_per_100h"] * 0.999
    always = row["best_k"] == 0
    assert made.performance["inspect_always"] == always == ("inspect_always" in warned(made))


@every_row("vsi_np")
def test_np_figures(row):
    keys = {key: row[key] for key in ("n", "p", "lcl", "lwl", "uwl", "ucl")}
    found = design("vsi_np", **keys, **WAITS).performance
    assert found["mean_interval"] / HOUR == to_four_digits(row["mean_interval"])
    assert found["bias"] == to_four_digits(row["bias"])
    assert evaluate(VsiNp(**keys, **WAITS)).ats / HOUR == to_four_digits(row["ats0"])


@every_row("vsi_np")
def test_the_search_for_least_bias_is_no_worse_than_the_papers(row):
    made = design("vsi_np", n=row["n"], p=row["p"], objective="bias", **WAITS)
    assert made.performance["mean_interval"] == approx(HOUR, rel=0.05)
    assert made.performance["ats0"] >= HOUR / 0.0027
    if abs(row["mean_interval"] - 1) <= 0.05:
        assert made.performance["bias"] <= row["bias"] * 1.0001


@pytest.mark.parametrize(
    ("mean", "limits", "mean_ats"), [(8.5, (2, 6, 9, 19), 42.88), (16.5, (6, 15, 20, 30), 20.76)]
)
def test_nearly_unbiased_c_designs(mean, limits, mean_ats):
    made = design("vsi_c", mean=mean)
    assert limits_of(made.chart) == limits
    assert made.performance["mean_ats"] / HOUR == approx(mean_ats, abs=0.005)
    assert made.performance["bias"] <= 0.05 * mean


def test_three_sigma_limits_signal_a_fall_later_than_no_change():
    chart = design("c", mean=16.5).chart
    assert limits_of(chart) == (5, 5, 28, 28)
    assert evaluate(chart, 0.9).ats > evaluate(chart).ats
    unbiased = VsiC(mean=16.5, lcl=6, lwl=15, uwl=20, ucl=30, **WAITS)
    assert evaluate(unbiased, 0.9).ats < evaluate(unbiased).ats


def test_the_head_start_lowers_the_arl0_at_the_papers_limit():
    chart = CvCusum(cv=0.05, n=5, k=0.5, h=4.8114, headstart=0.5, interval="1h")
    assert evaluate(chart).arl == approx(341, abs=1)
