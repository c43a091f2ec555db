"""The public data sets, from the file through `design` to `replay`."""

import json

import pytest
from pytest import approx
from scipy import stats

from tests.design.terminal import designed, objects, refused, replayed, signals, warned
from tests.support.needs import data

RINGS = ("--columns", "diameter", "--subgroup", "sample")
TRIAL = ("--where", "trial=TRUE")


@pytest.fixture
def file(tmp_path):
    return tmp_path / "design.yaml"


def lines(content, prefix=""):
    return [content["provenance"]["phase1"][prefix + name] for name in ("lcl", "centre", "ucl")]


def test_piston_rings_by_range(file):
    rings = data("qcc/pistonrings.csv")
    made = designed("xbar_r", "--from", rings, *RINGS, *TRIAL, "-o", file)
    assert made["mean"] == approx(74.00118, abs=5e-6)
    assert made["sigma"] == approx(0.009785039, abs=5e-10)
    assert (made["lcl"], made["ucl"]) == approx((73.98805, 74.0143), abs=5e-6)
    assert lines(made, "spread_")[1] == approx(0.02276)
    # qcc takes d₃ from a table of seven digits.
    assert made["spread_ucl"] == approx(0.04812533, rel=1e-5)
    assert made["provenance"]["phase1"]["signals"] == []
    assert signals(replayed(file, rings, *RINGS)[0]) == [37, 38, 39]


def test_piston_rings_by_standard_deviation():
    made = designed("xbar_s", "--from", data("qcc/pistonrings.csv"), *RINGS, *TRIAL)
    assert lines(made, "spread_")[1:] == approx([0.009240037, 0.01930242], abs=5e-9)


def test_piston_rings_capability():
    specification = ("--lsl", 73.95, "--usl", 74.05)
    made = designed("xbar_r", "--from", data("qcc/pistonrings.csv"), *RINGS, *TRIAL, *specification)
    found = made["performance"]["capability"]
    assert (found["cp"]["value"], found["cpk"]["value"]) == approx((1.703, 1.663), abs=5e-4)
    # qcc takes 124 degrees of freedom, where Duncan's table gives 25 ranges of five 90.8.
    ends = 1.703281 * (stats.chi2.ppf([0.025, 0.975], 90.8) / 90.8) ** 0.5
    assert [found["cp"]["low"], found["cp"]["high"]] == approx(ends, abs=5e-4)


@pytest.mark.parametrize("kind", ["c", "vsi_c"])
def test_circuit_boards(kind):
    history = (kind, "--from", data("qcc/circuit.csv"), "--columns", "x", *TRIAL)
    made = designed(*history)
    assert lines(made) == approx([6.481447, 19.84615, 33.21086], abs=5e-6)
    assert made["provenance"]["phase1"]["signals"] == [6, 20]
    assert "samples 6 and 20" in warned(made)["out_of_control"]
    for cure in (("--exclude", "6,20"), ("--trim",)):
        revised = designed(*history, *cure)
        assert revised["mean"] == approx(19.66667, abs=5e-6)
        assert revised["provenance"]["phase1"]["excluded"] == [6, 20]
        assert "out_of_control" not in warned(revised)


def test_personal_computers():
    made = designed("u", "--from", data("qcc/pcmanufact.csv"), "--columns", "x", "--size", "size")
    assert (made["lcl"], made["u"], made["ucl"]) == approx((0.06613305, 1.93, 3.793867), rel=2e-7)


def test_dyed_cloth_has_limits_for_each_size(file):
    cloth, columns = data("qcc/dyedcloth.csv"), ("--columns", "x", "--size", "size")
    assert designed("u", "--from", cloth, *columns, "-o", file)["u"] == approx(1.4232558)
    points, _ = replayed(file, cloth, *columns)
    assert [point["limits"]["ucl"] for point in points[:2]] == approx([2.5550377, 2.6886264])


def test_ryans_two_variables(file):
    ryan, groups = data("qcc/ryan_multivar.csv"), ("--subgroup", "subgroup")
    made = designed("t2", "--from", ryan, *groups, "--alpha", 1 - 0.9973**2, "-o", file)
    assert lines(made)[2] == approx(11.03976, abs=5e-6)
    assert made["performance"]["t2_limit"] == approx(12.20184, abs=5e-6)
    assert made["provenance"]["phase1"]["signals"] == [10, 20]
    points, alarms = replayed(file, ryan, *groups)
    assert points[9]["statistics"]["t2"] == approx(63.7604, abs=5e-5)
    assert alarms[0]["seq"] == 10


@pytest.mark.parametrize(("variable", "t2"), [("X1", 6.59), ("X2", 0.36)])
def test_ryans_tenth_sample_is_unremarkable_in_each_variable_alone(file, variable, t2):
    ryan, table = data("qcc/ryan_multivar.csv"), ("--subgroup", "subgroup", "--columns", variable)
    designed("t2", "--from", ryan, *table, "-o", file)
    assert replayed(file, ryan, *table)[0][9]["statistics"]["t2"] == approx(t2, abs=0.005)


@pytest.mark.parametrize("kind", ["t2", "vsift_t2"])
def test_carbon_fibre(file, kind):
    groups = ("--subgroup", "subgroup")
    made = designed(kind, "--from", data("msqc/carbon1.csv"), *groups, "--alpha", 0.01, "-o", file)
    assert (made["n"], made["estimated_from"], warned(made)) == (8, 30, {})
    assert made["performance"]["t2_limit"] == approx(12.134699)
    points, (alarm,) = replayed(file, data("msqc/carbon2.csv"), *groups)
    assert signals(points) == [4]
    assert points[3]["statistics"]["t2"] == approx(14.192121)
    assert alarm["diagnosis"]["suspects"][0] == "thickness"


def test_wafer_on_the_limit_does_not_signal(file):
    wafers = data("nist/wafer_defects.csv")
    made = designed("c", "--from", wafers, "-o", file)
    assert (made["lcl"], made["mean"], made["ucl"]) == (4, 16, 28)
    assert made["provenance"]["phase1"]["signals"] == signals(replayed(file, wafers)[0]) == [24]


def test_flow_rates():
    made = designed("individuals", "--from", data("nist/individuals.csv"))
    assert (made["lcl"], made["mean"], made["ucl"]) == approx((45.8159, 50.81, 55.8041), abs=5e-5)


def test_nist_ewma(file):
    designed("ewma", "--mean", 50, "--sigma", 2.0539, "--weight", 0.3, "--k", 3, "-o", file)
    points, _ = replayed(file, data("nist/ewma.csv"), "--columns", "x")
    averages = [point["statistics"]["ewma"] for point in points]
    assert [*averages[:3], averages[-1]] == approx([50.6, 49.52, 50.56, 51.99], abs=0.005)
    # The handbook rounds √(λ/(2 − λ)) to 0.4201 and then cuts digits off.
    limits = points[0]["limits"]
    assert (limits["lcl"], limits["ucl"]) == approx((47.4115, 52.5884), abs=1e-4)


def test_nist_cusum(file):
    keys = ("--mean", 325, "--sigma", 1, "--k", 0.3175, "--h", 4.1959, "--headstart", 0)
    designed("cusum", *keys, "-o", file)
    points, _ = replayed(file, data("nist/cusum.csv"), "--columns", "mean_of_4")
    assert [point["statistics"]["upper"] for point in points[12:14]] == approx(
        [3.01, 4.94], abs=0.005
    )
    assert signals(points)[0] == 14


def test_lithography_cv():
    table = ("--columns", "linewidth", "--subgroup", "cassette,wafer")
    made = designed("cv_cusum", "--from", data("nist/lithography.csv"), *table)
    assert (made["cv"], made["n"]) == (approx(0.1781468, abs=5e-8), 5)


@pytest.mark.parametrize("kind", ["vsift_t2", "mewma"])
def test_percentages_that_sum_to_100_are_named(kind):
    message = refused("design", kind, "--from", data("nist/holmes_mergen_grit.csv"))
    assert "'large', 'medium' and 'small' are collinear" in message


def tennessee(file, *options):
    """The design, its false signals on the fault-free run, and its points and alarms on fault 4."""
    made = designed("t2", "--from", data("tep/d00.csv"), "--alpha", 0.01, *options, "-o", file)
    calm, _ = replayed(file, data("tep/d00_te.csv"))
    points, alarms = replayed(file, data("tep/d04_te.csv"))
    assert len(calm) == len(points) == 960
    return made, len(signals(calm)), [alarm for alarm in alarms if alarm["seq"] > 160]


def test_tennessee_eastman_by_the_formula(file):
    made, false, caught = tennessee(file)
    assert made["performance"]["t2_limit"] == approx(90.529643)
    assert (false, len(caught)) == (57, 800)
    assert caught[0]["diagnosis"]["suspects"][0] == "XMV10_reactor_cw_flow"
    assert "--calibrate" in warned(made)["autocorrelated"]
    assert "--residuals" in warned(made)["autocorrelated"]


def test_tennessee_eastman_calibrated(file):
    _, false, caught = tennessee(file, "--calibrate")
    assert false <= 0.02 * 960
    blamed = [alarm["diagnosis"]["suspects"][0] for alarm in caught]
    assert blamed.count("XMV10_reactor_cw_flow") >= 0.95 * 800


def test_tennessee_eastman_residuals(file):
    """The formula overrates a regression on 52 variables, which held-out blocks show unasked."""
    made, false, caught = tennessee(file, "--residuals")
    assert "calibrated" in warned(made)
    assert false <= 0.02 * 960
    assert caught[0]["seq"] == 161


def test_the_pump_export_signals_only_once_the_valve_closes(file):
    """Its authors label rows 574 to 974 anomalous."""
    export, table = data("raw/skab_valve1_0.csv"), ("--columns", "Temperature")
    history = ("individuals", "--from", export, *table, "--time", "datetime")
    options = ("--exclude", "574-1147", "--residuals", "--calibrate", "--interval", "1s")
    assert "autocorrelated" in warned(designed(*history))
    made = designed(*history, *options, "-o", file)
    assert made["provenance"]["phase1"]["samples"] == 1147
    assert 574 <= signals(replayed(file, export, *table)[0])[0] <= 974


def test_tennessee_eastman_robustly(file):
    _, false, caught = tennessee(file, "--robust")
    assert false <= 0.02 * 960
    assert (caught[0]["seq"], caught[0]["diagnosis"]["suspects"][0]) == (
        161,
        "XMV10_reactor_cw_flow",
    )


def test_a_test_bed_that_drifts_gets_no_promise_and_soon_a_notice(file, tmp_path):
    export, table = data("raw/skab_anomaly_free.csv"), ("--columns", "Thermocouple")
    options = ("--exclude", "401-9405", "--interval", "1s", "--robust", "-o", file)
    assert (
        "No promise can be made"
        in warned(designed("ewma", "--from", export, *table, *options))["drift"]
    )
    (tmp_path / "plant.json").write_text(json.dumps({"charts": {"bed": {"design": str(file)}}}))
    events = [x["payload"] for x in objects("replay", tmp_path / "plant.json", export, *table)]
    assert next(x for x in events if x.get("event") == "promise_broken")["after_seq"] < 800
