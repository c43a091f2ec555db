"""Robust designs, run on the daemon's own charts. `make honesty` is the long form."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from benchmarks.honesty.plants import Counts, Readings
from benchmarks.honesty.trial import HOUR, real_ats0, real_delay, trial
from nextsample import UserError, load_design
from nextsample.charts.registry import KINDS
from nextsample.charts.stepper import Stepper
from nextsample.design import design, evaluate, simulate
from nextsample.design.process.count_law import CountLaw
from nextsample.design.registry import model_of
from tests.support.kinds import CASES, VARIANTS


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def faulty_plant(kind, rng):
    if KINDS[kind].takes_counts:
        return Counts("3×", rng, of_items=KINDS[kind].takes_verdicts)
    if kind.startswith("cv"):
        return Readings("t(5)", rng, 5, relative=True)
    if kind in ("vsift_t2", "mewma"):
        return Readings("AR 0.5", rng, several=True)
    return Readings("AR 0.5", rng, 1 if kind in ("individuals", "ewma") else 4)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_keeps_its_promise_where_the_textbook_does_not(kind, rng, tmp_path):
    plant = faulty_plant(kind, rng)
    past = plant.history(1000)
    plain, robust = (design(kind, **past, arl0=100, robust=robust) for robust in (False, True))
    robust.save(tmp_path / "design.yaml")
    chart = load_design(tmp_path / "design.yaml")
    assert chart.hash == robust.chart.hash
    assert plain.performance["ats0"] / real_ats0(plain.chart, plant) > 2
    assert 0.5 < robust.performance["ats0"] / real_ats0(chart, plant) < 2
    assert evaluate(chart).ats == approx(robust.performance["ats0"])
    assert robust.performance["robust"]["choices"][0] in str(robust)
    assert not {"autocorrelated", "non_normal", "overdispersed"} & {
        warning["code"] for warning in robust.provenance["warnings"]
    }


@pytest.mark.parametrize(
    ("row", "data"),
    [
        ("advised, subgroups of 5", "lots"),
        ("synthetic_xbar", "AR 0.9"),
        ("cv_cusum", "gamma(4)"),
        ("vsift_t2", "t(5)"),
        ("vsi_c", "3×"),
    ],
)
def test_the_short_form_of_the_benchmark(row, data):
    """Seven histories tell a median only within a factor of 1.5, which the bounds allow for."""
    outcomes = [trial(row, data, seed, delays=False) for seed in range(2000, 2007)]
    assert 0.4 / 1.5 < np.median([outcome.ratio for outcome in outcomes]) < 2 * 1.5
    assert sum(outcome.covered for outcome in outcomes) >= 4


@pytest.mark.parametrize(
    ("kind", "data", "options"),
    [("cusum", "AR 0.5", {}), ("ewma", "AR 0.5", {"vsi": True}), ("cusum", "lots", {})],
)
def test_the_stated_delay_is_the_real_one(rng, kind, data, options):
    plant = Readings(data, rng, 5 if data == "lots" else 1)
    made = design(kind, **plant.history(3000), robust=True, shift=1, **options)
    # A shift is in the σ of all readings, which lots raise to 1.12.
    shift = 1 / made.chart.shift_unit[0]
    delay = real_delay(made.chart, plant, 15_000)
    assert delay == approx(evaluate(made.chart, shift).aats, rel=0.2)
    assert made.performance["aats"] == approx(evaluate(made.chart, 1).aats)
    assert made.performance["robust"]["textbook_aats"] < made.performance["aats"]


def test_on_normal_data_it_typically_costs_little_delay(rng):
    def slower(history):
        plain, robust = (design("cusum", history, shift=1, robust=x) for x in (False, True))
        return robust.performance["aats"] / plain.performance["aats"]

    assert np.median([slower(history) for history in rng.normal(size=(11, 100, 5))]) < 1.2


def test_a_simulation_of_the_real_chart_agrees_with_the_figures(rng):
    chart = design("xbar_s", **Readings("AR 0.9", rng, 4).history(500), arl0=50, robust=True).chart
    found = simulate(chart, 1.5, runs=300)
    assert abs(found.estimates.aats - evaluate(chart, 1.5).aats) < 4 * found.standard_errors.aats


def test_a_rare_promise_is_judged_too(rng):
    """Lots of 0.5σ widen means of five by 1.5, which a normal tail turns into a rate."""
    past = Readings("lots", rng, 5).history(2000)
    options = {"arl0": 100_000, "spread_alarm": False}
    real = 2 * stats.norm.sf(stats.norm.isf(0.5e-5) / 1.5)
    plain, robust = (design("xbar_s", **past, **options, robust=x) for x in (False, True))
    assert HOUR / plain.performance["ats0_expected"] == approx(real, rel=0.4)
    assert robust.chart.ucl - 20 == approx(stats.norm.isf(0.5e-5) * 1.5 / 5**0.5, rel=0.05)


def test_a_guarantee_moves_the_whole_range_above_the_promise(rng):
    made = design("cusum", rng.normal(size=60), robust=True, guarantee=True)
    assert made.performance["ats0_range"][0] == approx(made.performance["ats0"], rel=0.15)


_PLAIN = {
    name: case
    for name, case in (CASES | VARIANTS).items()
    if not {"steps", "autoregression"} & set(case.design)
}


@pytest.mark.parametrize("name", _PLAIN)
def test_the_simulations_lanes_signal_and_wait_as_the_chart_does(name, rng):
    chart = KINDS[_PLAIN[name].design["kind"]].model_validate(_PLAIN[name].design)
    stepper, lanes, seen = Stepper(chart, 0.0), model_of(chart).lanes(1), 0
    for _ in range(600):
        measurement, time = _PLAIN[name].measure(rng, rng.random() < 0.03), stepper.instruction.due
        if chart.takes_counts:
            measurement.pop("n", None)
            values = {"count": measurement["value"]}
        else:
            values = chart.values_of(chart.read(measurement, chart.routine.variables, time))
        signal, wait = lanes({key: np.array([x], dtype=float) for key, x in values.items()})
        assert signal[0] == bool(stepper.add(measurement, time).signal)
        assert np.ravel(wait)[0] == approx(stepper.instruction.due - time)
        seen += signal[0]
    assert seen >= 3


@pytest.mark.parametrize(
    ("law", "known"),
    [
        (CountLaw(12.0, dispersion=3), stats.nbinom(6, 1 / 3)),
        (CountLaw(20.0, 101, dispersion=5), stats.betabinom(101, 24 * 20 / 101, 24 * 81 / 101)),
    ],
)
def test_the_laws_of_dispersed_counts(law, known, rng):
    counts = np.arange(-1, 60)
    assert law.above(counts) == approx(known.sf(counts), abs=1e-9)
    assert law.sd == approx(known.std())
    assert law.draw(rng, 50_000).std() == approx(known.std(), rel=0.03)


@pytest.mark.parametrize(
    ("history", "options", "words"),
    [
        (False, {}, "--from FILE"),
        (True, {"trim": True}, "drop --trim"),
        (True, {"sigma": 2}, "drop --sigma"),
        (True, {"n": 9}, "drop --n"),
    ],
)
def test_what_contradicts_it_is_refused(rng, history, options, words):
    with pytest.raises(UserError, match=words):
        design("xbar_r", rng.normal(size=(30, 5)) if history else None, robust=True, **options)


@pytest.mark.parametrize(
    ("kind", "history"),
    [
        ("individuals", [1, 2]),
        ("individuals", [0] * 50 + [1] + [0] * 50),
        ("cusum", [10.5, 9.5] * 30),
        ("ewma", np.arange(100.0)),
        ("ewma", 1e12 + np.random.default_rng(0).normal(size=100)),
        ("xbar_r", [[9, 10, 11]] * 30),
        ("xbar_r", [[1, 1], [1, 1], [1, 2], [2, 2]] * 20),
        ("xbar_s", [[1, 2, 4], [2, 3], [5, 1, 2], [3, 3, 2, 4], [7]] * 10),
        ("cv_ewma", [[9, 10, 11]] * 30),
        ("cv_shewhart", [[10, 10, 10], [10, 11, 10]] * 30),
        ("vsift_t2", {"a": np.random.default_rng(0).exponential(size=200)}),
        ("mewma", {x: np.random.default_rng(i).normal(size=(4, 5)) for i, x in enumerate("abcde")}),
        ("vsi_c", [5] * 40),
        ("vsi_c", [0] * 60 + [1]),
        ("u", np.random.default_rng(0).normal(1e7, 1e6, 50).round()),
    ],
)
def test_odd_histories_still_give_a_design(kind, history):
    made = design(kind, history, robust=True)
    shortest, longest = made.performance["ats0_range"]
    assert 0 < shortest < longest < np.inf
    assert made.performance["aats"] > 0
    assert "Robust" in str(made)
