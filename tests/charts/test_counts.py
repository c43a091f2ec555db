"""The charts of counts: c and np with two intervals, and p and u with varying sizes."""

import numpy as np
import pytest

from nextsample import P, Rejected, Run, U, VsiC, VsiNp
from tests.charts.sources import signals, table
from tests.support.designs import COUNT

LIMITS = {key: value for key, value in COUNT.items() if key not in ("kind", "mean")}
C, NP = VsiC(mean=8.5, **LIMITS), VsiNp(n=50, p=0.17, **LIMITS)
SHARE, PER_UNIT = P(p=0.1, n=100, interval="1h"), U(u=4, interval="1h")


@pytest.mark.parametrize("chart", [C, NP], ids=["c", "np"])
@pytest.mark.parametrize(
    ("counts", "region", "minutes", "reason"),
    [
        ((0, 1, 20), "signal", 6, "additional"),
        ((2, 5, 10, 19), "warning", 6, "additional"),
        ((6, 9), "central", 114, "routine"),
    ],
)
def test_a_count_on_a_limit_is_inside_it(chart, counts, region, minutes, reason):
    run = Run(chart)
    for count in counts:
        point = run.add(count)
        assert (point.region, run.next.reason) == (region, reason)
        assert (run.next.due - point.time).total_seconds() == minutes * 60


def test_equal_intervals_never_ask_for_an_additional_sample():
    run = Run(C.model_copy(update={"short": "114m"}))
    assert (run.add(12).region, run.next.reason) == ("warning", "routine")


@pytest.mark.parametrize(
    ("chart", "count", "side", "sentence"),
    [
        (C, 20, "high", "Too many defects: 20 against the usual 8.5 (limit 19)."),
        (
            NP,
            1,
            "low",
            "Unusually few defective items: 1 against the usual 8.5 (limit 2), so the process has "
            "improved or the inspection is missing them.",
        ),
        (
            SHARE,
            25,
            "high",
            "The share of defective items is too high: 25% against the usual 10% (limit 19%).",
        ),
        (
            SHARE,
            0,
            "low",
            "The share of defective items is unusually low: 0% against the usual 10% (limit 1%), "
            "so the process has improved or the inspection is missing defects.",
        ),
        (
            PER_UNIT,
            25000,
            "high",
            "The number of defects per unit is too high: 25000 against the usual 4 (limit 10).",
        ),
    ],
)
def test_a_signal_says_which_side(chart, count, side, sentence):
    point = Run(chart).add(count)
    assert (point.diagnosis["side"], point.summary) == (side, sentence)


@pytest.mark.parametrize(
    ("chart", "sample", "reason"),
    [
        (C, -1, "out_of_range"),
        (C, 2.5, "out_of_range"),
        (C, [1, 2], "wrong_size"),
        (NP, 51, "out_of_range"),
        (NP, {"value": 3, "n": 49}, "wrong_size"),
        (SHARE, 101, "out_of_range"),
        (SHARE, {"value": 0, "n": 0}, "out_of_range"),
        (SHARE, {"value": 1, "n": 2.5}, "out_of_range"),
        (PER_UNIT, {"value": 0, "n": 0}, "out_of_range"),
    ],
)
def test_an_impossible_count_is_rejected(chart, sample, reason):
    with pytest.raises(Rejected) as caught:
        Run(chart).add(sample)
    assert caught.value.reason == reason


def test_single_readings_add_up_to_a_count():
    assert NP.combine({"": [0, 1, 1]}) == {"value": 2}
    assert SHARE.combine({"": [0, 1, 1]}) == {"value": 2, "n": 3}
    assert PER_UNIT.combine({"": [0, 4, 1]}) == {"value": 5, "n": 3}
    with pytest.raises(Rejected, match="0 or 1"):
        SHARE.combine({"": [0, 2]})


def test_nists_third_wafer_lies_on_the_limit():
    counts = table("nist/wafer_defects.csv")["defects"]
    whole = VsiC(mean=16, lcl=4, lwl=4, uwl=28, ucl=28, short="1h", long="1h")
    for chart in (whole, U(u=16, interval="1h")):
        points = list(map(Run(chart).add, counts))
        assert (points[2].statistics["count"], points[2].limits["ucl"]) == (28, 28)
        assert signals(points) == [24]


def test_montgomerys_circuit_boards():
    counts = table("qcc/circuit.csv")["x"][:26]
    points = list(map(Run(U(u=counts.mean(), interval="1h")).add, counts))
    published = {"lcl": 6.481447, "centre": 19.84615, "ucl": 33.21086}
    assert points[0].limits == pytest.approx(published, abs=5e-6)
    assert signals(points) == [6, 20]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("pcmanufact", [{"lcl": 0.06613305, "centre": 1.93, "ucl": 3.793867}]),
        ("dyedcloth", [{"centre": 1.4232558, "ucl": 2.5550377}, {"ucl": 2.6886264}]),
    ],
)
def test_montgomerys_u_charts(name, expected):
    counts, sizes = table(f"qcc/{name}.csv").values()
    run = Run(U(u=counts.sum() / sizes.sum(), interval="1h"))
    for count, size, limits in zip(counts, sizes, expected, strict=False):
        point = run.add({"value": count, "n": size})
        assert {key: point.limits[key] for key in limits} == pytest.approx(limits, abs=1e-6)
        assert point.statistics == {"u": count / size, "count": count, "n": size}


@pytest.mark.parametrize("sigma_z", [None, 1.5])
@pytest.mark.parametrize("n", [1, 25, 400])
def test_p_limits_follow_the_size_and_laneys_factor(n, sigma_z):
    point = Run(P(p=0.3, n=100, sigma_z=sigma_z, interval="1h")).add({"value": 0, "n": n})
    width = 3 * (sigma_z or 1) * (0.21 / n) ** 0.5
    expected = np.clip([0.3 - width, 0.3 + width], 0, 1)
    assert [point.limits["lcl"], point.limits["ucl"]] == pytest.approx(expected)
    assert point.signal == (width < 0.3)


@pytest.mark.parametrize(
    ("p", "n", "low", "high"), [(0.1, 100, 1, 19), (0.2, 400, 56, 104), (0.9, 900, 783, 837)]
)
def test_rounding_does_not_push_a_share_off_its_limit(p, n, low, high):
    run = Run(P(p=p, n=n, interval="1h"))
    assert signals(map(run.add, (low, high, low - 1, high + 1))) == [3, 4]
