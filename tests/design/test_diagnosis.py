"""What a history's faults are called, and what they are said to cost."""

import numpy as np
import pytest
from pytest import approx
from scipy import signal, stats

from benchmarks.honesty.plants import Counts, Readings
from nextsample import Run
from nextsample.design import design
from tests.design.terminal import warned


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def found(made):
    return {finding["code"]: finding for finding in made.performance["findings"]}


def expected(made):
    return made.performance["ats0"] / made.performance["ats0_expected"]


@pytest.mark.parametrize(
    ("kind", "data", "n", "code", "words", "ratio"),
    [
        ("xbar_r", "lots", 5, "between_lots", "Lots differ", 13),
        ("synthetic_xbar", "lots", 5, "between_lots", "Lots differ", 23),
        ("xbar_r", "AR 0.5", 5, "dependent_readings", "follow each other", 31),
        ("cusum", "AR 0.5", 1, "autocorrelated", "autocorrelated", 34),
        ("xbar_r", "gamma(4)", 5, "non_normal", "skewed", 4.1),
        ("xbar_r", "t(5)", 5, "non_normal", "heavy tails", 6.5),
        ("xbar_r", "step", 5, "coarse_gauge", "steps of 1", 5),
    ],
)
def test_a_fault_is_named_with_the_cost_that_the_methods_trial_measured(
    rng, kind, data, n, code, words, ratio
):
    made = design(kind, **Readings(data, rng, n).history(1000), arl0=370)
    assert words in found(made)[code]["message"]
    assert "times as often as stated" in warned(made)[code]
    assert "--robust" in warned(made)[code]
    assert not any("--trim" in warning for warning in made.warnings)
    assert 1 / 1.6 < expected(made) / ratio < 1.6


def test_overdispersion_costs_what_the_negative_binomial_says(rng):
    made = design("c", **Counts("3×", rng).history(2000))
    law = stats.nbinom(6, 1 / 3)
    real = law.cdf(made.chart.lcl - 1) + law.sf(made.chart.ucl)
    assert found(made)["overdispersed"]["ratio"] == approx(real * made.performance["arl0"], rel=0.2)


def test_plain_limits_stay_the_textbooks_whatever_is_found(rng):
    history = np.array(Readings("lots", rng, 5).history(100)["history"])
    chart = design("xbar_r", history).chart
    assert chart.ucl == approx(history.mean() + 0.577 * np.ptp(history, axis=1).mean(), abs=1e-3)
    assert not {"steps", "shift_unit"} & set(chart.design)


def test_near_collinearity_names_its_variables(rng):
    a, c = rng.normal(size=(2, 200))
    message = warned(design("t2", {"a": a, "b": a + rng.normal(0, 0.03, 200), "c": c}))["collinear"]
    assert ("'a'" in message, "'b'" in message, "'c'" in message) == (True, True, False)
    assert "times as often" in message


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize(
    ("code", "history"),
    [
        ("drift", lambda rng: np.linspace(0, 5, 150) + rng.normal(size=150)),
        ("drift", lambda rng: rng.normal(size=400).cumsum()),
        ("short_history", lambda rng: rng.normal(size=15)),
    ],
)
def test_no_promise_is_made_from_a_drifting_or_short_history(rng, code, history, robust):
    made = design("ewma", history(rng), robust=robust)
    assert "No promise can be made" in warned(made)[code]
    assert "no promise can be made" in str(made)
    assert not made.performance["promised"]
    assert 0 < made.performance["ats0_range"][0] < made.performance["ats0_range"][1]


def test_a_long_history_that_wanders_but_returns_gets_a_promise(rng):
    history = signal.lfilter([1], [1, -0.9], rng.normal(size=1000))
    assert design("ewma", history, robust=True).performance["promised"]


@pytest.mark.parametrize(
    ("kind", "history"),
    [
        ("xbar_r", lambda rng: rng.normal(size=(500, 5))),
        ("individuals", lambda rng: rng.normal(size=1000)),
        ("c", lambda rng: rng.poisson(4, 500)),
    ],
)
def test_long_clean_histories_are_not_called_out_of_control(rng, kind, history):
    designs = [design(kind, history(rng)) for _ in range(8)]
    assert sum(bool(made.provenance["phase1"]["signals"]) for made in designs) >= 5
    assert sum("out of control" in f"{made}{made.warnings}" for made in designs) <= 1


def test_one_far_sample_in_a_long_history_is_still_named(rng):
    history = rng.normal(size=(500, 5))
    history[77] += 3
    assert "sample 78." in warned(design("xbar_r", history))["out_of_control"]


def test_trimming_heavy_tails_is_warned_of_and_gains_no_credit(rng):
    history = rng.standard_t(4, 500)
    whole, trimmed = (design("individuals", history, trim=trim) for trim in (False, True))
    assert "--robust" in warned(trimmed)["trim_harms"]
    assert expected(trimmed) > expected(whole) > 2


def test_a_slipped_comma_does_not_widen_robust_limits(rng):
    history = rng.normal(20, 0.1, 100)
    history[40] *= 10
    made = design("individuals", history, robust=True)
    assert "sample 41" in warned(made)["out_of_control"]
    assert made.chart.sigma == approx(0.1, rel=0.25)
    assert not made.chart.steps


def test_two_cavities_get_limits_close_to_their_humps(rng):
    history = rng.choice([5.0, 5.03], 200) + rng.normal(0, 0.004, 200)
    made = design("individuals", history, robust=True, spread_alarm=False, usl=5.1)
    assert "two humps" in found(made)["non_normal"]["message"]
    assert "Cpk" in warned(made)["capability"]
    limits = Run(made.chart).add(5.0).limits
    # The true ones lie 2.8 of a hump's σ beyond it.
    assert (limits["lcl"], limits["ucl"]) == approx((4.9888, 5.0412), abs=0.008)


def test_a_typo_adds_nothing_to_the_cost_of_a_fault(rng):
    history = np.array(Readings("lots", rng, 5).history(100)["history"])
    history[30, 0] *= 10
    typo, clean = (design("xbar_r", history, exclude=out) for out in ([], [31]))
    assert found(typo)["between_lots"]["ratio"] == found(clean)["between_lots"]["ratio"]


def test_subgroups_that_the_chart_would_reject_are_counted(rng):
    history = [rng.normal(size=5 if i % 4 else 3) for i in range(40)]
    strict = design("xbar_r", history, any_size=False)
    assert warned(strict)["uneven_sizes"].startswith("10 of the history's")
    assert design("xbar_r", history).chart.any_size
