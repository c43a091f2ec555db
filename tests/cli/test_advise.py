"""`nextsample advise`"""

import shlex

import numpy as np
import pytest
from pytest import approx
from scipy import signal

from tests.design.terminal import designed, objects, refused, replayed, run
from tests.support.needs import data


@pytest.fixture
def rng():
    return np.random.default_rng(11)


@pytest.fixture
def table(tmp_path):
    def write(**columns):
        rows = np.column_stack([np.ravel(values) for values in columns.values()])
        path = tmp_path / "line 1.csv"
        np.savetxt(path, rows, "%.8g", ",", header=",".join(columns), comments="")
        return path

    return write


def fitting(advice, watches=None):
    return [x for x in advice if x["fits"] and watches in (None, x["watches"])]


def names(advice):
    switches = ([key for key, value in x["options"].items() if value is True] for x in advice)
    return [" ".join([x["kind"], *more]) for x, more in zip(advice, switches, strict=True)]


def test_charts_of_a_mean_are_ranked_on_equal_terms(table, rng):
    file = table(lot=np.repeat(np.arange(300), 4), bore=rng.normal(20, 0.1, 1200))
    ranked = fitting(objects("advise", file, "--subgroup", "lot", "--shift", 0.5, "--ats0", "30d"))
    assert [x["rank"] for x in ranked] == [1, 2, 3, 4, 5, 6, 7]
    assert [x["aats"] for x in ranked] == sorted(x["aats"] for x in ranked)
    for advice in ranked:
        assert (advice["ats0"], advice["readings_per_hour"]) == approx((30 * 86400, 4), rel=1e-3)
    assert set(names(ranked)[:2]) == {"cusum vsi", "ewma vsi"}
    assert set(names(ranked)[-2:]) == {"xbar_r", "xbar_s"}


def test_its_commands_give_the_designs_that_it_ranked(table, rng):
    file = table(bore=rng.normal(20, 0.1, 60))
    for advice in fitting(objects("advise", file, "--interval", "10m", "--exclude", "3-5,9")):
        made = designed(*shlex.split(advice["command"])[2:])
        assert made["performance"]["aats"] == advice["aats"]
        assert made["provenance"]["phase1"]["excluded"] == [3, 4, 5, 9]


def test_a_spread_that_grows_with_the_level_calls_for_cv_charts(table, rng):
    readings = rng.uniform(10, 100, (40, 1)) * rng.normal(1, 0.05, (40, 5))
    file = table(lot=np.repeat(np.arange(40), 5), dose=readings)
    ranked = names(fitting(objects("advise", file, "--subgroup", "lot"), "relative spread"))
    kinds = [name.split()[0] for name in ranked]
    assert (set(kinds[:2]), kinds[2]) == ({"cv_cusum", "cv_ewma"}, "cv_shewhart")


def test_an_autocorrelated_sensor_gets_robust_charts_at_a_fixed_interval(table, rng):
    advice = objects("advise", table(heat=signal.lfilter([1], [1, -0.8], rng.normal(size=400))))
    kinds = ("individuals", "cusum", "ewma", "synthetic_xbar")
    assert set(names(fitting(advice))) == {f"{kind} robust" for kind in kinds}
    assert all("--robust" in x["command"] and x["promised"] for x in fitting(advice))
    assert all("taken sooner" in x["reason"] for x in advice if not x["fits"])
    assert "autocorrelated" in advice[0]["findings"][0]


def test_the_chart_for_public_wafer_data_is_quiet_on_it(tmp_path):
    wafers = data("nist/lithography.csv"), "--columns", "linewidth", "--subgroup", "cassette,wafer"
    first = objects("advise", *wafers)[0]
    designed(*shlex.split(first["command"])[2:], "-o", tmp_path / "wafers.yaml")
    points, _ = replayed(tmp_path / "wafers.yaml", *wafers)
    assert len(points) == 90
    assert sum(point["signal"] for point in points) <= 2


def test_overdispersed_counts_of_varying_size_get_limits_that_allow_for_it(table, rng):
    sizes = rng.integers(2000, 4000, 50)
    file = table(faults=rng.binomial(sizes, rng.normal(0.1, 0.02, 50)), items=sizes)
    advice = objects("advise", file, "--columns", "faults", "--size", "items")
    assert set(names(fitting(advice))) == {"p robust", "u robust"}
    assert {x["reason"] for x in advice if x["kind"] == "vsi_c"} == {"the sample sizes vary"}


def test_additional_t2_samples_are_paid_for(table, rng):
    ranked = fitting(objects("advise", table(bore=rng.normal(20, 1, 99), heat=rng.normal(size=99))))
    assert sorted(x["kind"] for x in ranked) == ["mewma", "vsift_t2", "vsift_t2"]
    assert [x["readings_per_hour"] for x in ranked] == approx([2, 2, 2], rel=0.005)


def test_the_table_ends_with_a_command(table, rng):
    text = run("advise", table(defects=rng.poisson(15, 40))).stdout
    assert "a change to 1.5 times the usual" in text
    assert "To design the first: nextsample design vsi_c --from" in text


def test_it_says_so_when_nothing_fits(table):
    assert (
        "No chart will keep a promise"
        in run("advise", table(wear=np.linspace(1, 2, 30) ** 2)).stdout
    )


def test_mistakes(table, rng, tmp_path):
    assert "constant" in refused("advise", table(bore=[2.5] * 30))
    assert "--shift" in refused("advise", table(bore=rng.normal(size=30)), "--shift", "big")
    assert "absent.csv" in refused("advise", tmp_path / "absent.csv")
