import numpy as np
import pytest
from scipy import stats

from nextsample import Run, VsiftT2
from tests.charts.sources import signals, vectors
from tests.support.designs import t2


def diagnosed(sample, **keys):
    keys = {"variables": list(sample), "mean": [0] * len(sample)} | keys
    keys.setdefault("covariance", np.eye(len(sample)).tolist())
    return Run(VsiftT2(**t2(**keys))).add(sample)


def charted(history, samples, n, alpha):
    names, past = vectors(history, n)
    pooled = np.cov(past[:, :, 0].T) if n == 1 else np.mean([np.cov(g) for g in past], axis=0)
    keys = {"variables": names, "mean": past.mean(axis=(0, 2)), "covariance": pooled}
    run = Run(VsiftT2(**t2(n, alpha=alpha, slots=1, estimated_from=len(past), **keys)))
    return [run.add(dict(zip(names, group, strict=True))) for group in vectors(samples, n)[1]]


@pytest.mark.parametrize(
    ("n", "m", "s", "marginal", "bonferroni"),
    [
        (1, None, stats.chi2.isf(0.01, 2) ** 0.5, stats.norm.isf(0.005), stats.norm.isf(0.0025)),
        (
            1,
            20,
            (2 * 21 * 19 / (20 * 18) * stats.f.isf(0.01, 2, 18)) ** 0.5,
            stats.t.isf(0.005, 19) * 1.05**0.5,
            stats.t.isf(0.0025, 19) * 1.05**0.5,
        ),
        (
            4,
            20,
            (2 * 21 * 3 / 59 * stats.f.isf(0.01, 2, 59)) ** 0.5,
            stats.t.isf(0.005, 60) * 1.05**0.5,
            stats.t.isf(0.0025, 60) * 1.05**0.5,
        ),
    ],
)
def test_the_three_intervals(n, m, s, marginal, bonferroni):
    keys = {"mean": [5, 0], "covariance": [[9, 0], [0, 1]], "alpha": 0.01, "estimated_from": m}
    point = diagnosed({"a": [5] * n, "b": [9] * n}, n=n, **keys)
    intervals = point.diagnosis["variables"]["a"]["intervals"]
    for key, c in {"S": s, "M": marginal, "B": bonferroni}.items():
        assert intervals[key] == pytest.approx([5 - c * 3 / n**0.5, 5 + c * 3 / n**0.5])


@pytest.mark.parametrize(
    ("interval", "also"),
    [("S", ""), ("B", "; also check b"), ("M", "; also check b and c")],
)
def test_the_chosen_interval_decides_who_is_named(interval, also):
    """For three variables at α = 0.005, M is 2.81 wide, B 3.14 and S 3.58."""
    point = diagnosed({"a": -5, "b": 3.3, "c": 3}, diagnosis=interval)
    assert point.summary == f"a is too low: -5.0 against the usual 0.0{also}."
    outside = [terms["outside"] for terms in point.diagnosis["variables"].values()]
    assert outside == [["S", "M", "B"], ["M", "B"], ["M"]]


def test_a_long_list_of_suspects_is_cut_short_in_the_sentence():
    point = diagnosed(dict(zip("abcdef", range(4, 10), strict=True)))
    assert point.summary.endswith("; also check e, d and 3 more.")
    assert point.diagnosis["suspects"] == list("fedcba")


def test_a_conditional_term_is_t2_less_t2_without_the_variable():
    rng = np.random.default_rng(3)
    covariance, x = np.cov(rng.normal(size=(4, 9))), rng.normal(size=4) * 5

    def distance(kept):
        return x[kept] @ np.linalg.solve(covariance[np.ix_(kept, kept)], x[kept])

    point = diagnosed(dict(zip("abcd", x, strict=True)), covariance=covariance)
    for j, terms in enumerate(point.diagnosis["variables"].values()):
        without = distance(np.delete(range(4), j))
        assert terms["conditional"] == pytest.approx(distance(range(4)) - without)
        assert terms["z"] == pytest.approx(x[j] / covariance[j, j] ** 0.5)


def test_a_broken_correlation_names_the_pair_and_not_a_bystander():
    covariance = [[1, 0, 0], [0, 1, 0.9], [0, 0.9, 1]]
    point = diagnosed({"a": 2, "b": 1, "c": -1.5}, covariance=covariance)
    assert (point.diagnosis["cause"], point.diagnosis["suspects"]) == ("relation", ["c", "b"])
    assert point.summary == (
        "c is within its own limits, but the relation between c and b changed: c is lower than "
        "the other variables predict."
    )


def test_variables_far_out_together_are_not_hidden_by_their_small_conditional_terms():
    covariance = [[1, 0, 0], [0, 1, 0.999], [0, 0.999, 1]]
    point = diagnosed({"a": 2.9, "b": 8, "c": 8.01}, covariance=covariance)
    assert point.diagnosis["suspects"] == ["c", "b", "a"]


def test_carbon_fibre_signals_once_for_thickness():
    points = charted("msqc/carbon1.csv", "msqc/carbon2.csv", 8, 0.01)
    assert signals(points) == [4]
    assert points[3].statistics["t2"] == pytest.approx(14.192121, abs=1e-6)
    assert points[3].limits["t2"] == pytest.approx(12.134699, abs=1e-6)
    assert points[3].diagnosis["suspects"][0] == "thickness"


def test_ryans_tenth_sample_is_a_changed_relation():
    points = charted("qcc/ryan_multivar.csv", "qcc/ryan_multivar.csv", 4, 1 - 0.9973**2)
    assert signals(points) == [10, 20]
    tenth = points[9]
    assert tenth.limits["t2"] == pytest.approx(12.20184, abs=1e-5)
    assert tenth.statistics["t2"] == pytest.approx(63.7604, abs=1e-4)
    alone = [terms["z"] ** 2 for terms in tenth.diagnosis["variables"].values()]
    assert alone == pytest.approx([6.59, 0.36], abs=0.005)
    assert tenth.summary.endswith(
        "the relation between X1 and X2 changed: X1 is lower than X2 predicts."
    )


def test_tennessee_eastman_fault_4_is_the_cooling_water():
    faulty = charted("tep/d00.csv", "tep/d04_te.csv", 1, 0.01)[160:]
    assert faulty[0].limits["t2"] == pytest.approx(90.529643, abs=1e-6)
    assert len(signals(faulty)) == 800
    assert {point.diagnosis["suspects"][0] for point in faulty} == {"XMV10_reactor_cw_flow"}


def test_tennessee_eastman_without_a_fault_signals_as_computed():
    assert len(signals(charted("tep/d00.csv", "tep/d00_te.csv", 1, 0.01))) == 57
