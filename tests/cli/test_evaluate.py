"""`nextsample evaluate`"""

import json

import pytest
from pytest import approx
from scipy import stats

from tests.design.terminal import objects, refused, run
from tests.support.designs import COUNT, t2, xbar
from tests.support.kinds import CASES

FIGURES = ("arl", "steady_arl", "ats", "aats", "aanos")


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "design.yaml"
        path.write_text(content if isinstance(content, str) else json.dumps(content))
        return path

    return save


@pytest.mark.parametrize("kind", CASES)
def test_every_kind_signals_a_shift_sooner_than_no_shift(saved, kind):
    file = saved(CASES[kind].design)
    (calm,), (moved,) = objects("evaluate", file), objects("evaluate", file, "--shift", 1.6)
    assert all(0 < moved[name] < calm[name] / 3 for name in FIGURES)


def test_a_count_chart_by_hand(saved):
    law = stats.poisson(8.5 * 1.5)
    inside, central = law.cdf(19) - law.cdf(1), law.cdf(9) - law.cdf(5)
    wait = (360 * (inside - central) + 6840 * central) / inside
    (found,) = objects("evaluate", saved(COUNT), "--shift", 1.5)
    assert (found["arl"], found["ats"]) == approx((1 / (1 - inside), wait / (1 - inside)))


def test_each_shift_gets_a_line(saved):
    calm, moved = objects("evaluate", saved(xbar(n=4)), "--shift", 0, "--shift", -1)
    for found, errors in ((calm, 0), (moved, 2)):
        stray = stats.norm.cdf(errors - 3) + stats.norm.cdf(-errors - 3)
        arl = 1 / (stray * (1 - (1 - stray) ** 2))
        assert (found["arl"], found["ats"]) == approx((arl, 3600 * arl))


def test_t2_takes_a_shift_per_variable_and_gives_the_power_of_its_diagnosis(saved):
    file = saved(t2())
    (found,) = objects("evaluate", file, "--shift", "0,2")
    edge = stats.norm.isf(0.0025)
    marginal = {"inner": 0.005, "thickness": stats.norm.sf(edge - 2) + stats.norm.sf(edge + 2)}
    assert found["diagnosis_power"]["M"] == approx(marginal)
    assert f"{marginal['thickness']:.1%}" in run("evaluate", file, "--shift", "0,2").stdout


def test_a_simulation_stands_beside_the_calculation(saved):
    command = ("evaluate", saved(COUNT), "--shift", 2, "--simulate", "--runs", 400)
    (found,) = objects(*command)
    simulated = found["simulated"]
    for name in FIGURES:
        assert simulated[name] == approx(found[name], abs=4 * simulated[f"{name}_se"])
    assert "Simulated ± standard error, 400 runs" in run(*command).stdout


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("", "", "design.yaml"),
        ("kind: [", "", "design.yaml"),
        ("kind: cusun", "", "did you mean cusum"),
        (COUNT | {"version": 2}, "", "upgrade"),
        (COUNT | {"ucl": 1}, "", "out of order"),
        (COUNT, "--shift 0", "1 is no change"),
        (COUNT, "--shift big", "give a number"),
        (xbar(), "--shift 1,2", "give one number"),
        (t2(), "--shift 1,2,3", "give 2 numbers"),
        (COUNT, "--runs 100", "add --simulate"),
        (COUNT, "--simulate --runs 1", "at least 2"),
        (COUNT, "--simulate --seed -1", "--seed"),
    ],
)
def test_a_mistake_ends_with_status_2_and_its_cure(saved, content, options, words):
    assert words in refused("evaluate", saved(content), *options.split())


def test_a_missing_design_file(tmp_path):
    assert "absent.yaml" in refused("evaluate", tmp_path / "absent.yaml")
