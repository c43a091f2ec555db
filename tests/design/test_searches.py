"""A wish is met, or the design says why not and how near it came."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from nextsample import SyntheticXbar, UserError
from nextsample.charts.registry import KINDS
from nextsample.design import Costs, design, evaluate
from tests.design.terminal import warned

HOUR, DAY = 3600, 86400
KNOWN = {
    **{kind: {} for kind in KINDS},
    **{kind: {"cv": 0.1} for kind in KINDS if kind.startswith("cv_")},
    "vsift_t2": {"variables": ["a", "b", "c"], "subset_size": 2},
    "mewma": {"variables": ["a", "b"]},
}
COUNTS = {
    "vsi_c": {"mean": 20},
    "vsi_np": {"n": 500, "p": 0.04},
    "p": {"n": 500, "p": 0.04},
    "u": {"u": 4, "n": 5},
}
CASE_1 = {
    "shift_rate": 0.01,
    "shift": 2,
    "loss_per_hour": 100,
    "time_per_unit": 0.05,
    "repair_time": 2,
    "false_alarm_cost": 50,
    "repair_cost": 25,
    "sample_cost": 0.5,
    "unit_cost": 0.1,
}


@pytest.mark.parametrize("kind", [kind for kind in KNOWN if kind not in COUNTS])
def test_one_false_alarm_a_month(kind):
    made = design(kind, **KNOWN[kind], ats0="30d", interval="30m")
    assert evaluate(made.chart).ats == approx(30 * DAY, rel=1e-4)
    assert "unmet" not in warned(made)


@pytest.mark.parametrize("kind", COUNTS)
def test_whole_number_limits_err_on_the_side_of_fewer_false_alarms(kind):
    made = design(kind, **COUNTS[kind], ats0="30d", interval="30m")
    assert 30 * DAY <= evaluate(made.chart).ats < 90 * DAY


@pytest.mark.parametrize("kind", ["xbar_r", "xbar_s", "individuals", "ewma", "cusum"])
def test_variable_intervals_cost_no_more_samples_and_detect_sooner(kind):
    fixed, paced = (design(kind, arl0=370, shift=0.75, vsi=vsi) for vsi in (False, True))
    for figure in ("arl0", "ats0", "readings_per_hour"):
        assert paced.performance[figure] == approx(fixed.performance[figure], rel=1e-3)
    assert paced.performance["aats"] < 0.9 * fixed.performance["aats"]


def test_limits_widen_to_pay_for_a_run_rule():
    made = design("xbar_s", arl0=370, rules=["we2"], spread_alarm=False)
    assert made.performance["arl0"] == approx(370)
    assert made.chart.ucl * 5**0.5 > 3.1


def test_the_plain_chart_beside_a_design_has_its_false_alarms_and_effort():
    made = design("cusum", n=4, arl0=500, shift=0.5)
    edge = stats.norm.isf(1 / 1000)
    arl = 1 / (stats.norm.sf(edge - 1) + stats.norm.cdf(-edge - 1))
    assert made.performance["shewhart_aats"] == approx((arl - 0.5) * HOUR, rel=1e-5)


def test_a_wanted_delay_chooses_the_least_subgroup_that_meets_it():
    wish = {"ats0": "30d", "shift": 0.5}
    made = design("cusum", **wish, within="2h")
    assert made.performance["aats"] <= 2 * HOUR
    assert design("cusum", **wish, n=made.chart.n - 1).performance["aats"] > 2 * HOUR


def test_vsift_compares_subsets_and_slots_by_delay_and_effort():
    made = design("vsift_t2", variables=list("abcd"), n=4, alpha=0.005, shift=0.5)
    others = {(x["subset_size"], x["slots"]): x for x in made.performance["alternatives"]}
    assert set(others) == set(itertools.product([1, 2, 3, 4], [2, 5, 10]))
    assert others[1, 5]["readings_per_hour"] < others[4, 5]["readings_per_hour"]
    assert others[2, 10]["aats"] < others[2, 2]["aats"]
    assert made.performance["anos"] < evaluate(made.chart).anos == approx(4 * 4 / 0.005)


def papers_arl(k, limit, moved):
    stray = stats.norm.cdf(moved - k) + stats.norm.cdf(-moved - k)
    return 1 / (stray * (1 - (1 - stray) ** limit))


def test_the_statistical_design_is_the_best_of_all_run_limits():
    def fastest(limit):
        k = optimize.brentq(lambda k: papers_arl(k, limit, 0) - 370, 1, 4)
        return papers_arl(k, limit, 1), limit, k

    arl, limit, k = min(map(fastest, range(1, 50)))
    made = design("synthetic_xbar", n=4, shift=0.5, arl0=370, run_length="zero-state")
    assert (made.performance["arl"], made.chart.crl_limit) == (approx(arl), limit)
    assert (made.chart.k, made.chart.outer_k) == (approx(k), None)


def test_the_papers_saving_exists_only_in_the_zero_state():
    paper = design("synthetic_xbar", costs=CASE_1, run_length="zero-state").performance
    assert paper["cost_per_hour"] == approx(3.79, abs=0.005)
    assert paper["xbar"]["cost_per_hour"] == approx(4.01, abs=0.005)
    assert paper["steady_cost_per_hour"] == approx(4.98, abs=0.01)
    for shift, ours, xbar in ((2, 4.01, 4.01), (1, 5.21, 5.22)):
        found = design("synthetic_xbar", costs=CASE_1 | {"shift": shift}).performance
        assert found["cost_per_hour"] == approx(ours, abs=0.005)
        assert found["xbar"]["cost_per_hour"] == approx(xbar, abs=0.005)


def duncan(costs, n, arl0, arl1, hours):
    rate = costs.shift_rate
    out = (arl1 - 0.5 + rate * hours / 12) * hours + costs.time_per_unit * n + costs.repair_time
    losses = rate * (costs.loss_per_hour * out + costs.repair_cost)
    losses = losses + costs.false_alarm_cost / (arl0 * hours)
    return losses / (1 + rate * out) + (costs.sample_cost + costs.unit_cost * n) / hours


def random_costs(seed):
    rng = np.random.default_rng(seed)
    scaled = {key: value * 10 ** rng.uniform(-1, 1) for key, value in CASE_1.items()}
    return Costs(**scaled | {"shift": rng.uniform(0.4, 3)})


@pytest.mark.parametrize("seed", range(12))
def test_no_point_of_a_grid_is_cheaper_than_the_zero_state_design(seed):
    costs = random_costs(seed)
    made = design("synthetic_xbar", costs=costs, run_length="zero-state")
    chart, cost = made.chart, made.performance["cost_per_hour"]

    def price(n, limit, k, hours):
        arl0, arl1 = (papers_arl(k, limit, moved) for moved in (0, costs.shift * n**0.5))
        return duncan(costs, n, arl0, arl1, hours)

    assert cost == approx(price(chart.n, chart.crl_limit, chart.k, chart.interval / HOUR))
    hours = np.geomspace(0.02, 1 / costs.shift_rate, 70)
    grid = np.ix_(np.arange(1, 61), np.arange(1, 21), np.arange(0.01, 3.6, 0.08), hours)
    assert cost <= price(*grid).min() * 1.0001


@pytest.mark.parametrize("seed", range(12))
def test_no_neighbour_is_cheaper_than_the_steady_state_design(seed):
    costs = random_costs(seed)
    made = design("synthetic_xbar", costs=costs)
    chart, cost = made.chart, made.performance["cost_per_hour"]
    assert cost <= made.performance["xbar"]["cost_per_hour"] * 1.0001
    for dn, dl, dk, douter in itertools.product((-1, 0, 1), repeat=4):
        n, limit, k = chart.n + dn, chart.crl_limit + dl, max(0.01, chart.k + 0.05 * dk)
        if 1 <= n <= 60 and 1 <= limit <= 20:
            outer = max(k, (chart.outer_k or 0) + 0.05 * douter)
            keys = {"n": n, "crl_limit": limit, "k": k, "outer_k": outer}
            other = SyntheticXbar(**chart.design | keys)
            arl0, arl1 = evaluate(other).arl, evaluate(other, costs.shift).steady_arl
            hours = chart.interval / HOUR * np.geomspace(0.7, 1.4, 50)
            assert cost <= duncan(costs, n, arl0, arl1, hours).min() * 1.0001


def test_an_economic_design_keeps_the_keys_that_are_given():
    chart = design("synthetic_xbar", costs=CASE_1, n=7, interval="2h").chart
    assert (chart.n, chart.interval) == (7, 2 * HOUR)


def test_monitoring_that_cannot_pay_is_called_so():
    made = design("synthetic_xbar", costs=CASE_1 | {"loss_per_hour": 0.01})
    assert "not_worth_charting" in warned(made)


@pytest.mark.parametrize(
    ("kind", "wish", "reason", "nearest"),
    [
        ("xbar_r", {"arl0": 1000, "rules": "we"}, "run rules", "nearest design has one in 24"),
        ("cusum", {"arl0": 20, "k": 3}, "lower --k", "nearest design has one in 38"),
        ("ewma", {"ats0": "10m"}, "sampling interval", "nearest design has one in 1"),
        ("synthetic_xbar", {"arl0": 370, "outer_k": 2}, "--outer-k", "one in 21.98 samples"),
        ("cusum", {"n": 1, "shift": 0.5, "within": "2h"}, "out of reach", "samples of 2"),
        ("cusum", {"shift": 0.1, "within": "10m"}, "out of reach", "--max-n"),
        ("vsi_c", {"mean": 20, "ats0": "1s"}, "sampling interval", "nearest design has one in"),
        ("vsi_c", {"mean": 3}, "5% bands", "mean interval is 51.8 min"),
    ],
)
def test_an_impossible_wish_gets_the_reason_and_the_nearest_design(kind, wish, reason, nearest):
    message = warned(design(kind, **wish))["unmet"]
    assert reason in message
    assert nearest in message


def test_the_long_interval_that_a_warning_offers_does_fit():
    assert "--long 133m fits" in warned(design("vsi_c", mean=3))["unmet"]
    assert "unmet" not in warned(design("vsi_c", mean=3, interval="1h", long="133m"))


def test_rare_defects_get_an_upper_sided_chart():
    made = design("vsi_c", mean=3)
    assert made.chart.lcl == 0
    assert f"{stats.poisson.pmf(0, 3):.2%}" in warned(made)["no_lower_limit"]
    assert stats.poisson.sf(made.chart.ucl, 3) <= 0.0027


@pytest.mark.parametrize(
    ("kind", "wish", "words"),
    [
        ("cusun", {}, "did you mean cusum"),
        ("cusum", {"headstrat": 0}, "did you mean --headstart"),
        ("cusum", {"arl0": 100, "alpha": 0.01}, "give one"),
        ("cusum", {"arl0": 100, "h": 4}, "give one"),
        ("cusum", {"arl0": 0.5}, "--arl0: should be above 1, but is 0.5"),
        ("cusum", {"sigma": -1}, "--sigma: should be above 0, but is -1"),
        ("cusum", {"n": 2.5}, "whole number"),
        ("cusum", {"trim": True}, "add --from"),
        ("cusum", {"laney": True}, "only to p, u"),
        ("cusum", {"vsi": True, "short": "2h"}, "--short below"),
        ("cusum", {"shift": 0}, "should detect"),
        ("cv_cusum", {}, "--cv is missing"),
        ("cv_cusum", {"cv": 5}, "write 5% as 0.05"),
        ("synthetic_xbar", {"costs": CASE_1, "arl0": 370}, "drop --arl0"),
        ("synthetic_xbar", {"k": 2}, "needs --crl-limit"),
        ("vsift_t2", {}, "--variables"),
        ("mewma", {"variables": ["a", "b"], "shift": [1, 1, 1]}, "give 2 numbers"),
    ],
)
def test_a_wish_that_makes_no_sense_is_refused_with_its_cure(kind, wish, words):
    with pytest.raises(UserError, match=words):
        design(kind, **wish)
