from datetime import UTC, datetime

import numpy as np
import pytest
from scipy import stats

from nextsample import Rejected, Run, VsiftT2
from nextsample.charts.maths.t2_distribution import T2Law
from tests.support.designs import t2

COVARIANCE = np.array([[1, 1.2, 0.1], [1.2, 4, 0.3], [0.1, 0.3, 0.25]])
ALL = ("a", "b", "c")
CENTRAL, WARNING, SIGNAL = 0.1, 2.4, 6.0


def three(**keys):
    """Independent, with σ of 1, 10 and 1."""
    shape = {"variables": ALL, "mean": [0, 0, 0], "covariance": np.diag([1, 100, 1]).tolist()}
    return Run(VsiftT2(**t2(**shape | keys)), start=datetime(2026, 3, 2, 8, tzinfo=UTC))


def take(run, c):
    return run.add({"a": 0, "b": 0, "c": c}).region


def standing(run):
    return f"{run.next.due:%H:%M}", run.next.reason, run.next.variables


@pytest.mark.parametrize(
    ("samples", "region", "following"),
    [
        ([CENTRAL], "central", ("09:00", "routine", ALL)),
        ([WARNING], "warning", ("08:12", "additional", ("c",))),
        ([SIGNAL], "signal", ("09:00", "routine", ALL)),
        ([WARNING, CENTRAL], "central", ("09:00", "routine", ALL)),
        ([WARNING, WARNING], "warning", ("08:24", "additional", ("c",))),
        ([WARNING, SIGNAL], "signal", ("09:00", "routine", ALL)),
        ([WARNING] * 4, "warning", ("08:48", "additional", ("c",))),
        ([WARNING] * 5, "warning", ("09:00", "routine", ALL)),
    ],
)
def test_the_decision_table(samples, region, following):
    run = three()
    assert [take(run, c) for c in samples][-1] == region
    assert standing(run) == following


def test_with_one_slot_a_warning_waits_for_the_fixed_time():
    run = three(slots=1)
    assert take(run, WARNING) == "warning"
    assert standing(run) == ("09:00", "routine", ALL)


@pytest.mark.parametrize(
    ("size", "sample", "chosen"),
    [
        (1, (-2, 15, 0.5), ("a",)),
        (2, (1, 9, -2), ("a", "c")),
        (2, (0, 20, 1), ("b", "c")),
        (1, (0, 20, 2), ("b",)),
        (3, (0, 0, 2.4), ALL),
    ],
)
def test_the_variables_furthest_out_in_their_own_sigmas_are_chosen(size, sample, chosen):
    run = three(subset_size=size)
    run.add(dict(zip(ALL, sample, strict=True)))
    assert run.next.variables == chosen


def test_an_additional_sample_needs_and_charts_only_the_chosen_variables():
    run = three()
    take(run, WARNING)
    with pytest.raises(Rejected, match="lacks c"):
        run.add({"a": 0, "b": 0})
    assert run.add({"a": 99, "c": 2}).statistics["t2"] == pytest.approx(4)
    assert run.add({"c": 9}).diagnosis["suspects"] == ["c"]


def test_the_covariance_is_cut_down_before_it_is_inverted():
    run = three(covariance=COVARIANCE.tolist(), mean=[10, 20, 30], n=2, subset_size=2)
    full = run.add({"a": [11, 12], "b": [22, 23], "c": [30, 30.2]})
    part = run.add({"a": [10, 11], "b": [18, 20]})
    for point, d in ((full, np.array([1.5, 2.5, 0.1])), (part, np.array([0.5, -1]))):
        r = len(d)
        expected = 2 * d @ np.linalg.inv(COVARIANCE[:r, :r]) @ d
        q = stats.norm.ppf(stats.chi2.cdf(expected, r))
        assert point.statistics == pytest.approx({"t2": expected, "q": q})
        assert point.limits == pytest.approx(
            {"h": stats.norm.isf(0.005), "g": stats.norm.isf(0.205), "t2": stats.chi2.isf(0.005, r)}
        )


def phase_two(r, n, m):
    if n == 1:
        return stats.f(r, m - r, scale=r * (m + 1) * (m - 1) / (m * (m - r)))
    rest = m * n - m - r + 1
    return stats.f(r, rest, scale=r * (m + 1) * (n - 1) / rest)


@pytest.mark.parametrize(("n", "m"), [(1, 4), (1, 50), (4, 2), (5, 30), (1, 10**6)])
def test_estimated_parameters_take_the_phase_two_law_of_the_variables_measured(n, m):
    run = three(n=n, estimated_from=m, warning_probability=0.9)
    for r in (3, 1):
        point = run.add({"a": [0] * n, "b": [0] * n, "c": [2.5 / n**0.5] * n})
        law = phase_two(r, n, m)
        assert point.statistics["q"] == pytest.approx(stats.norm.ppf(law.cdf(6.25)))
        assert point.limits["t2"] == pytest.approx(law.isf(0.005))


@pytest.mark.parametrize("m", [None, 600, 10**9])
@pytest.mark.parametrize("r", [1, 4, 500])
def test_q_is_finite_and_never_falls_as_t2_grows(r, m):
    values = [0.0, 1e-300, *np.geomspace(1e-9, 1e5, 1500), *np.geomspace(2e5, 1e206, 200)]
    scores = np.array([T2Law(r, 1, m).score(value) for value in values])
    assert np.isfinite(scores).all()
    assert (np.diff(scores) >= 0).all()


@pytest.mark.parametrize("value", [85, 1200, 1400, 1e5])
def test_q_is_right_far_beyond_the_naive_form(value):
    """The χ²(4) tail is (1 + x/2)·exp(−x/2)."""
    tail = stats.norm.logsf(T2Law(4, 1, None).score(value))
    assert tail == pytest.approx(np.log1p(value / 2) - value / 2)


def test_q_is_right_where_the_f_tail_underflows():
    """The F(2, d) tail is (1 + 2x/d)^(−d/2)."""
    x = 1e9 / (2 * 201 * 199 / (200 * 198))
    tail = stats.norm.logsf(T2Law(2, 1, 200).score(1e9))
    assert tail == pytest.approx(-99 * np.log1p(x / 99))


def test_inflation_scales_the_limit_and_leaves_t2():
    point = Run(VsiftT2(**t2(inflation=2))).add({"inner": 4, "thickness": 0})
    assert point.statistics == pytest.approx({"t2": 16, "q": stats.norm.isf(np.exp(-4))})
    assert point.limits["t2"] == pytest.approx(-4 * np.log(0.005))
    assert not point.signal


def test_an_autoregression_charts_what_the_last_sample_does_not_predict():
    run = Run(VsiftT2(**t2(mean=[10, 20], slots=1, autoregression=[[0.5, 0.25], [0, 0.75]])))
    assert run.add({"inner": 14, "thickness": 28}).statistics["t2"] == 0
    assert run.add({"inner": 15, "thickness": 24}).statistics["t2"] == pytest.approx(1 + 4)
    run.clear()
    point = run.add({"inner": 13.5, "thickness": 17})
    assert point.summary == "thickness is too low: 17.0 against the expected 23.0."
