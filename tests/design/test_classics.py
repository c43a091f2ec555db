"""Published run lengths of the everyday charts, by the function of spc (R) that gives them."""

import numpy as np
import pytest
from pytest import approx

from nextsample import Cusum, Ewma, Mewma, XbarS
from nextsample.design import design, evaluate
from nextsample.design.kinds.cusum import cusum_sums
from tests.design.tables import every_row

UNIT = {"mean": 0, "sigma": 1, "interval": "1h"}
RULES = {1: None, 12: ["we2"], 13: ["we3"], 14: ["we4"]}


def cusum(k, h, mu, sided, hs=0):
    if sided == "two":
        return evaluate(Cusum(**UNIT, k=k, h=h, headstart=hs / h), mu).arl
    upper = cusum_sums(k, h, mu).upper
    return upper.relative(np.array([hs]))[0] / upper.rate


def ewma(mu, sided, **given):
    return evaluate(Ewma(**UNIT, weight=given["l"], k=given["cE"]), mu).arl


def with_rules(mu, **given):
    chart = XbarS(**UNIT, n=4, spread_alarm=False, rules=RULES[given["type"]])
    return evaluate(chart, mu / 2).arl


def independent(p):
    p = int(p)
    covariance = [[float(i == j) for j in range(p)] for i in range(p)]
    return {"variables": list("abcd"[:p]), "mean": [0] * p, "covariance": covariance, "n": 1}


def mewma(p, distance, **given):
    chart = Mewma(**independent(p), weight=given["l"], h=given["cE"], interval="1h")
    return evaluate(chart, distance).arl


def mewma_limit(p, **given):
    return design("mewma", **independent(p), weight=given["l"], arl0=given["L0"]).chart.h


FUNCTIONS = {
    "xcusum.arl": cusum,
    "xewma.arl": ewma,
    "xshewhartrunsrules.arl": with_rules,
    "mewma.arl": mewma,
    "mewma.crit": mewma_limit,
}


@every_row("classic_run_lengths")
def test_published_value(row):
    pairs = (word.split("=") for word in row["arguments"].split())
    arguments = {key: text if text.isalpha() else float(text) for key, text in pairs}
    found = FUNCTIONS[row["r_spc_function"]](**arguments)
    # Most tables print three digits.
    assert found == approx(row["published"], rel=0.005)


def test_all_western_electric_rules_together():
    """Champ & Woodall's C1234."""
    made = design("xbar_s", **UNIT, n=4, spread_alarm=False, rules="western_electric")
    assert made.performance["arl0"] == approx(91.75, abs=0.005)
    assert made.performance["arl0_without_rules"] == approx(370.40, abs=0.005)
    assert "Without the run rules: 370 samples" in str(made)


@pytest.mark.parametrize(
    ("kind", "keys", "limit", "expected"),
    [
        ("cusum", {"k": 0.5, "headstart": 0, "arl0": 370}, "h", 4.77383),
        ("cusum", {"k": 0.25, "headstart": 0, "arl0": 1000}, "h", 9.93118),
        ("ewma", {"weight": 0.1, "arl0": 500}, "k", 2.81431),
        ("mewma", {"variables": ["a", "b"], "weight": 0.1, "arl0": 200}, "h", 8.63358),
    ],
)
def test_limits_are_those_of_r_spc(kind, keys, limit, expected):
    assert getattr(design(kind, **keys).chart, limit) == approx(expected, abs=1e-5)
