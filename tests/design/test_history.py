"""Phase I on made-up histories whose faults are known."""

import numpy as np
import pytest
from pytest import approx
from scipy import signal, stats

from nextsample import Run, UserError
from nextsample.design import design, evaluate
from tests.design.terminal import warned


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def autoregressive(rng, size, phi=0.8):
    return 50 + signal.lfilter([1], [1, -phi], rng.normal(size=size))


def share_signalled(chart, samples):
    run = Run(chart)
    return np.mean([run.add(sample).signal for sample in samples])


@pytest.mark.parametrize(
    ("kind", "history"),
    [
        ("xbar_r", lambda rng: rng.normal(10, 1, (30, 5))),
        ("individuals", lambda rng: rng.normal(10, 1, 100)),
        ("cv_cusum", lambda rng: rng.uniform(5, 50, (40, 1)) * rng.normal(1, 0.05, (40, 5))),
        ("vsi_c", lambda rng: rng.poisson(12, 40)),
        ("t2", lambda rng: {name: rng.normal(size=(40, 4)) for name in "abc"}),
    ],
)
def test_sound_histories_seldom_get_a_warning_about_their_assumptions(rng, kind, history):
    codes = [set(warned(design(kind, history(rng)))) - {"unmet"} for _ in range(30)]
    # Each of up to three tests has a level of 1%.
    assert sum(bool(found - {"out_of_control"}) for found in codes) <= 3


@pytest.mark.parametrize(
    ("code", "words", "kind", "history"),
    [
        ("short_history", "--guarantee", "xbar_r", lambda rng: rng.normal(size=(10, 5))),
        ("short_history", "100 defects", "u", lambda rng: rng.poisson(1, 40)),
        ("non_normal", "skewness", "individuals", lambda rng: rng.exponential(size=200)),
        ("non_normal", "skewness", "xbar_s", lambda rng: rng.lognormal(size=(50, 5))),
        ("autocorrelated", "--residuals", "ewma", lambda rng: autoregressive(rng, 200)),
        ("overdispersed", "--laney", "vsi_c", lambda rng: rng.negative_binomial(5, 0.2, 60)),
        (
            "cv_varies",
            "falls as the mean rises",
            "cv_cusum",
            lambda rng: rng.uniform(10, 100, (60, 1)) + rng.normal(size=(60, 5)),
        ),
        (
            "autocorrelated",
            "samples of 'slow' are",
            "mewma",
            lambda rng: {"quick": rng.normal(size=200), "slow": autoregressive(rng, 200)},
        ),
    ],
)
def test_a_broken_assumption_is_named_with_its_cure(rng, code, words, kind, history):
    assert words in warned(design(kind, history(rng)))[code]


def test_trimming_repeats_until_a_masked_outlier_shows():
    history = [10.5, 9.5] * 20
    history[4], history[20] = 60, 14.5
    assert design("individuals", history).provenance["phase1"]["signals"] == [5]
    trimmed = design("individuals", history, trim=True)
    assert trimmed.provenance["phase1"]["excluded"] == [5, 21]
    assert trimmed.chart.mean == approx(np.delete(history, [4, 20]).mean())


def test_a_subgroup_with_a_wide_range_is_out_of_control():
    history = [[9, 10, 11]] * 24 + [[0, 10, 20]]
    assert design("xbar_r", history).provenance["phase1"]["signals"] == [25]


def test_phase_one_of_single_vectors_uses_the_beta_law(rng):
    m, p = 40, 3
    made = design("t2", {name: rng.normal(size=m) for name in "abc"}, alpha=0.01)
    limit = (m - 1) ** 2 / m * stats.beta.isf(0.01, p / 2, (m - p - 1) / 2)
    assert made.provenance["phase1"]["ucl"] == approx(limit)


@pytest.mark.parametrize(
    ("kind", "history", "options", "words"),
    [
        ("individuals", [5] * 30, {}, "constant"),
        ("t2", {"a": [1, 2, 4, 3, 1], "b": [7] * 5}, {}, "'b' is constant"),
        (
            "t2",
            {"a": [1, 2, 4, 3, 1, 6], "b": [2, 4, 8, 6, 2, 12], "c": [1, 0, 0, 5, 2, 2]},
            {},
            "'a' and 'b' are collinear",
        ),
        ("t2", {"a": [1, 2, 4], "b": [3, 1, 2], "c": [0, 5, 1]}, {}, "at least 5"),
        ("t2", {"a": [[1, 2], [3, 5], [2]]}, {}, "--exclude 3"),
        ("individuals", [1], {}, "at least 2"),
        ("individuals", [1, float("nan"), 2], {}, "sample 2"),
        ("individuals", ["a", "b"], {}, "list of numbers"),
        ("individuals", [[1, 2], [3, 5]], {}, "design xbar_r"),
        ("individuals", [1, 3, 2], {"exclude": [4]}, "has 3"),
        ("individuals", [1, 3, 2], {"calibrate": True}, "at least 50"),
        ("individuals", [1, 3, 2], {"residuals": True}, "longer history"),
        ("individuals", list(range(100)), {"trim": True}, "not stable"),
        ("xbar_r", [1, 3, 2], {}, "--subgroup"),
        ("cv_cusum", [[1, 2], [-3, 1]], {}, "sample 2 has the mean -1"),
        ("vsi_c", [1, 2.5], {}, "sample 2 is not a count"),
        ("vsi_c", [0] * 30, {}, "no rate to estimate"),
        ("p", [1, 2], {}, "--size"),
        ("p", [1, 20], {"n": 10}, "20 defective items among 10"),
        ("vsi_np", [1, 2], {"sizes": [50, 60]}, "design p instead"),
    ],
)
def test_a_history_that_gives_no_limits_is_refused(kind, history, options, words):
    with pytest.raises(UserError, match=words):
        design(kind, history, **options)


def test_laneys_factor_is_the_moving_range_of_the_scores(rng):
    sizes = rng.integers(2000, 4000, 60)
    counts = rng.binomial(sizes, rng.normal(0.1, 0.015, 60))
    rate = counts.sum() / sizes.sum()
    z = (counts / sizes - rate) / np.sqrt(rate * (1 - rate) / sizes)
    made = design("p", counts, sizes=sizes, laney=True)
    assert made.chart.sigma_z == approx(np.abs(np.diff(z)).mean() / 1.128)
    assert "overdispersed" not in warned(made)
    assert "overdispersed" in warned(design("p", counts, sizes=sizes))


def test_overall_capability_counts_the_drift_between_subgroups(rng):
    history = rng.normal(10, 1, (50, 5)) + rng.normal(0, 2, (50, 1))
    found = design("xbar_s", history, lsl=0, usl=22).performance["capability"]
    spread = history.std(ddof=1)
    assert found["pp"]["value"] == approx(22 / 6 / spread)
    assert found["pp"]["low"] == approx(22 / 6 / spread * (stats.chi2.ppf(0.025, 249) / 249) ** 0.5)
    assert found["ppk"]["value"] == approx(history.mean() / 3 / spread)
    assert found["cp"]["low"] < 22 / 6 < found["cp"]["high"]


def test_one_specification_limit_gives_the_one_sided_indices(rng):
    made = design("individuals", rng.normal(10, 1, 100), usl=16)
    assert set(made.performance["capability"]) == {"cpk", "ppk"}


@pytest.mark.parametrize("cure", ["calibrate", "residuals"])
def test_autocorrelated_readings_keep_the_rate_only_with_a_cure(rng, cure):
    history, later = autoregressive(rng, 3000), autoregressive(rng, 10_000)
    assert share_signalled(design("individuals", history, alpha=0.01).chart, later) > 0.1
    cured = design("individuals", history, alpha=0.01, **{cure: True}).chart
    assert 0.005 < share_signalled(cured, later) < 0.02


def test_residuals_recover_the_autoregression(rng):
    chart = design("individuals", autoregressive(rng, 3000), residuals=True).chart
    assert chart.autoregression == approx([0.8], abs=0.04)
    assert chart.sigma == approx(1, abs=0.05)


def test_residuals_of_several_variables_keep_the_formulas_limit_where_it_holds(rng):
    history, later = ({name: autoregressive(rng, size) for name in "abc"} for size in (500, 6000))
    made = design("t2", history, alpha=0.02, residuals=True)
    assert "calibrated" not in warned(made)
    samples = (dict(zip("abc", row, strict=True)) for row in zip(*later.values(), strict=True))
    assert 0.01 < share_signalled(made.chart, samples) < 0.04


def test_calibration_holds_the_rate_of_skewed_readings(rng):
    chart = design("individuals", rng.exponential(size=3000), alpha=0.005, calibrate=True).chart
    assert stats.expon.sf(chart.ucl) == approx(0.005, rel=0.5)


def shewhart_arl0(chart):
    """When the process is really a standard normal one."""
    errors = np.sqrt(chart.n) * np.array([chart.lcl, chart.ucl])
    return 1 / (stats.norm.cdf(errors[0]) + stats.norm.sf(errors[1]))


def ewma_arl0(chart):
    true = type(chart)(**chart.design | {"mean": 0, "sigma": 1, "k": chart.k * chart.sigma})
    return evaluate(true, chart.mean).arl


def t2_arl0(chart):
    new = np.random.default_rng(1).normal(size=(30_000, 2)) - chart.mean
    t2 = ((new @ np.linalg.inv(chart.covariance)) * new).sum(axis=1)
    return len(t2) / max(1, (t2 > chart.limits["t2"]).sum())


def u_arl0(chart):
    law = stats.poisson(20)
    return 1 / (law.cdf(np.ceil(chart.limits["lcl"]) - 1) + law.sf(np.floor(chart.limits["ucl"])))


@pytest.mark.parametrize(
    ("kind", "options", "history", "true_arl0"),
    [
        ("xbar_s", {"spread_alarm": False}, lambda rng: rng.normal(size=(15, 5)), shewhart_arl0),
        ("ewma", {}, lambda rng: rng.normal(size=(15, 5)), ewma_arl0),
        ("t2", {}, lambda rng: {"a": rng.normal(size=30), "b": rng.normal(size=30)}, t2_arl0),
        ("u", {}, lambda rng: rng.poisson(20, 12), u_arl0),
    ],
)
def test_widened_limits_keep_the_arl0_in_nine_of_ten_short_histories(
    rng, kind, options, history, true_arl0
):
    def kept(**more):
        charts = (design(kind, history(rng), arl0=100, **options, **more).chart for _ in range(80))
        return np.mean([true_arl0(chart) >= 100 for chart in charts])

    # Three standard errors of a share of 80. Whole-number limits overshoot.
    widened = kept(guarantee=True)
    assert kept() < 0.8 <= widened
    assert widened < 1 or kind == "u"


def test_the_history_is_identified_by_its_numbers():
    hashes = [design("individuals", x).provenance["sha256"] for x in ([1, 3], [1.0, 3.0], [1, 4])]
    assert hashes[0] == hashes[1] != hashes[2]
