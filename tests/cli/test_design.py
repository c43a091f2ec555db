"""`nextsample design`"""

import hashlib
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from ruamel.yaml import YAML

from nextsample import load_design
from nextsample.charts.registry import KINDS
from tests.design.terminal import designed, refused, replayed, run, warned
from tests.design.test_searches import CASE_1
from tests.support.command import NEXTSAMPLE

READINGS = ("--columns", "bore", "--subgroup", "lot")
VECTORS = ("--columns", "bore,depth", "--subgroup", "lot")
COUNTS = ("--columns", "faults", "--size", "items")
TABLES = {
    **dict.fromkeys(KINDS, READINGS),
    **dict.fromkeys(("vsift_t2", "t2", "mewma"), VECTORS),
    **dict.fromkeys(("vsi_c", "vsi_np", "c", "np", "p", "u"), COUNTS),
    "individuals": ("--columns", "bore"),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(5)
    rows = [
        f"{i // 4},2026-03-02T{i // 60:02}:{i % 60:02}:00Z,{rng.normal(20, 0.5):.3f},"
        f"{rng.normal(5, 0.1):.3f},{rng.binomial(200, 0.08)},200"
        for i in range(120)
    ]
    (tmp_path / "past.csv").write_text("\n".join(["lot,at,bore,depth,faults,items", *rows]))
    return tmp_path


def write_costs(folder, **changes):
    entries = {key: value for key, value in (CASE_1 | changes).items() if value is not None}
    (folder / "costs.yaml").write_text("".join(f"{k}: {v}\n" for k, v in entries.items()))
    return "synthetic_xbar", "--costs", "costs.yaml"


@pytest.mark.parametrize("kind", TABLES)
def test_every_kind_designs_from_a_file_and_then_charts_it(folder, kind):
    made = designed(kind, "--from", "past.csv", *TABLES[kind], "-o", "design.yaml")
    assert YAML(typ="safe").load(folder / "design.yaml") == made
    points, _ = replayed(folder / "design.yaml", "past.csv", *TABLES[kind])
    assert len(points) == made["provenance"]["phase1"]["samples"]
    assert sum(point["signal"] for point in points) <= 3
    run("check", "plant.yaml")


def test_the_file_records_the_data_and_the_options(folder):
    made = designed("ewma", "--from", "past.csv", *READINGS, "--ats0", "30d", "--exclude", "2,4-6")
    provenance = made["provenance"]
    assert provenance["sha256"] == hashlib.sha256((folder / "past.csv").read_bytes()).hexdigest()
    assert provenance["options"] == {"ats0": "30d", "exclude": [2, 4, 5, 6]}
    assert provenance["table"] == {"columns": ["bore"], "subgroup": "lot"}
    assert (made["version"], made["interval"]) == (1, "1h")
    assert made["performance"]["ats0"] == approx(30 * 86400, rel=1e-5)


def test_the_summary_is_in_hours_and_samples_and_warnings_stand_apart():
    output = run("design", "cusum", "--n", 4, "--arl0", 500, "--shift", 0.5, "--interval", "30m")
    assert "one every 250 h (10.4 days) on average, or 500 samples" in output.stdout
    assert output.stderr.startswith("warning: This design assumes mean 0 and sigma 1")


def test_a_fixed_count_chart_is_shown_as_the_textbooks():
    summary = run("design", "c", "--mean", 16).stdout
    assert summary.startswith("c chart")
    assert "Defects: lcl 4, centre 16.00, ucl 28\n" in summary


def test_design_keys_are_flags():
    keys = ("--variables", "7,b", "--mean=-1,2", "--covariance", "1,0.5;0.5,2", "--subset_size", 1)
    made = designed("vsift_t2", *keys, "--warning-probability", 0.1)
    assert (made["variables"], made["mean"]) == (["7", "b"], [-1, 2])
    assert made["covariance"] == [[1, 0.5], [0.5, 2]]
    assert (made["subset_size"], made["warning_probability"]) == (1, 0.1)
    made = designed("xbar_r", "--mean", -5, "--no-spread-alarm", "--rules", "we2,nelson2")
    assert (made["mean"], made["spread_alarm"], made["rules"]) == (-5, False, ["we2", "nelson2"])


def test_a_history_at_another_pace_is_pointed_out():
    dated = ("individuals", "--from", "past.csv", "--columns", "bore", "--time", "at")
    assert "--interval 1m" in warned(designed(*dated))["spacing"]
    assert "spacing" not in warned(designed(*dated, "--interval", "2h"))
    assert (
        "autoregression" in warned(designed(*dated, "--interval", "2h", "--residuals"))["spacing"]
    )


def test_a_bad_cell_is_named_and_can_be_excluded(folder):
    (folder / "typo.csv").write_text("x\n1.5\n2.5\n2.O\n4.5\n3.5\n")
    message = refused("design", "individuals", "--from", "typo.csv")
    assert message.count("typo.csv") == 1
    assert "row 4" in message
    assert "--exclude 3" in message
    assert designed("individuals", "--from", "typo.csv", "--exclude", 3)["mean"] == 3


def test_a_costs_file_gives_the_papers_design(folder):
    made = designed(*write_costs(folder), "--run-length", "zero-state")
    assert (made["n"], made["crl_limit"]) == (3, 2)
    assert made["performance"]["cost_per_hour"] == approx(3.79283, abs=1e-5)
    with_units = write_costs(folder, time_per_unit="3m", repair_time="2h")
    assert designed(*with_units, "--run-length", "zero-state") == made


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"unit_cost": None}, "unit_cost: this key is missing"),
        ({"unit_cots": 1}, "costs.yaml:10: unit_cots: unknown key: did you mean unit_cost"),
        ({"repair_cost": -5}, "costs.yaml:7: repair_cost"),
        ({"repair_time": "soon"}, "costs.yaml:5: repair_time"),
        ({"shift_rate": ".nan"}, "costs.yaml:1: shift_rate"),
        ({"sample_cost": 0, "unit_cost": 0}, "give sample_cost a value"),
    ],
)
def test_a_bad_costs_file(folder, changes, words):
    assert words in refused("design", *write_costs(folder, **changes))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("xbar", "did you mean"),
        ("cusum past.csv", "--from FILE"),
        ("cusum --mean", "--mean needs a value"),
        ("cusum --mean 74,5", "written like 1.5"),
        ("cusum --ats0 30", "a number with a unit"),
        ("cusum --subgroup lot", "add --from"),
        ("cusum --from absent.csv", "absent.csv"),
        ("cusum --from past.csv --columns bor", "'bor'"),
        ("cusum --from past.csv --columns bore --exclude 0", "from 1"),
        ("cusum --from past.csv --columns bore --exclude 121", "has 120"),
        ("cusum --from past.csv --columns bore --lsl 2 --usl 1", "--lsl: it must be below usl"),
        ("cusum --from past.csv -o past.csv", "its own file"),
        ("cusum -o absent/design.yaml", "cannot be written"),
        ("t2 --covariance [[1,", "not JSON"),
        ("synthetic_xbar --costs absent.yaml", "absent.yaml"),
    ],
)
def test_a_mistake_ends_with_status_2_and_its_cure(line, words):
    assert words in refused("design", *line.split())


def test_a_design_in_use_survives_a_report_that_cannot_be_written(folder):
    (folder / "design.yaml").write_text("the old design")
    refused("design", "ewma", "-o", "design.yaml", "--report", "absent/report.html")
    assert (folder / "design.yaml").read_text() == "the old design"
    assert sorted(path.name for path in folder.iterdir()) == ["design.yaml", "past.csv"]


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory in Linux's unit")
def test_52_variables_with_subsets_of_5_fit_in_a_gigabyte():
    covariance = 0.6 ** np.abs(np.subtract.outer(np.arange(52), np.arange(52)))
    command = [*NEXTSAMPLE, "design", "vsift_t2", "--subset-size", "5", "--json"]
    command += ["--covariance", json.dumps(covariance.tolist())]
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    output = subprocess.check_output([sys.executable, "-c", measure, *command], text=True)
    content, kilobytes = output.splitlines()
    assert len(json.loads(content)["variables"]) == 52
    assert int(kilobytes) < 1e6


def test_tolerances_are_written_for_any_kind_and_leave_the_hash_alone():
    known = ("--mean", "60", "--sigma", "0.016", "--n", "5")
    tolerance = ("--lsl", "59.95", "--usl", "60.05", "--unit", "mm", "--plausible", "55,")
    run("design", "xbar_r", *known, "-o", "plain.yaml")
    run("design", "xbar_r", *known, *tolerance, "-o", "od.yaml")
    written = YAML(typ="safe").load(Path("od.yaml"))
    assert [written[key] for key in ("lsl", "usl", "unit", "plausible")] == [
        59.95,
        60.05,
        "mm",
        [55, None],
    ]
    assert load_design("od.yaml").hash == load_design("plain.yaml").hash
    several = ("t2", "--from", "past.csv", *VECTORS)
    made = designed(*several, "--usl", "bore=80, depth=90", "--plausible", "bore=0,99;depth=1,98")
    assert (made["usl"], made["plausible"]["depth"]) == ({"bore": 80, "depth": 90}, [1, 98])
    assert "did you mean bore" in refused("design", *several, "--usl", "bor=80")
    assert "--usl" in refused("design", "xbar_r", *known, "--usl", "bore=80")
