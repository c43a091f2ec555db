"""Published data sets, sent to the daemon as their gauges would send them."""

import csv
from datetime import UTC, datetime
from itertools import groupby

import numpy as np
import pytest

from tests.support.command import json_lines, nextsample
from tests.support.designs import COUNT
from tests.support.needs import data
from tests.support.waiting import until


def subgroups(name, *keys):
    with data(name).open(newline="") as file:
        rows = list(csv.DictReader(file))
    return [list(group) for _, group in groupby(rows, lambda row: [row[key] for key in keys])]


def column(rows, name):
    return [float(row[name]) for row in rows]


def run(floor, design, samples):
    spy = floor.client("spc/#")
    daemon = floor.daemon({"c": {"design": design}}).start()
    spy.send_all(("spc/c/sample", sample) for sample in samples)
    spy.wait("spc/c/next", after_seq=len(samples))
    return json_lines("history", daemon.path, "--chart", "c"), spy.all("spc/c/alarm")


def test_carbon_fibre_raises_one_alarm_that_names_thickness(floor):
    names = ["inner", "thickness", "length"]
    history = np.array(
        [
            [column(rows, name) for name in names]
            for rows in subgroups("msqc/carbon1.csv", "subgroup")
        ]
    )
    design = {
        "kind": "vsift_t2",
        "variables": names,
        "mean": history.mean(axis=(0, 2)).tolist(),
        "covariance": np.mean([np.cov(group) for group in history], axis=0).tolist(),
        "n": 8,
        "alpha": 0.01,
        "warning_probability": 0.2,
        "slots": 1,
        "subset_size": 1,
        "interval": "1h",
        "estimated_from": 30,
    }
    samples = [
        {"values": {name: column(rows, name) for name in names}}
        for rows in subgroups("msqc/carbon2.csv", "subgroup")
    ]
    points, (alarm,) = run(floor, design, samples)
    assert (alarm["seq"], alarm["diagnosis"]["suspects"][0]) == (4, "thickness")
    assert "thickness" in alarm["summary"]
    assert points[3]["statistics"]["t2"] == pytest.approx(14.192121, abs=1e-6)
    assert points[3]["limits"]["t2"] == pytest.approx(12.134699, abs=1e-6)


def test_piston_rings_on_a_synthetic_chart(floor):
    """Samples 37, 38 and 39 lie beyond 3σ: the first starts a run, the others end one."""
    design = {"kind": "synthetic_xbar", "mean": 74.00118, "sigma": 0.009785039, "n": 5, "k": 3}
    samples = [
        {"values": column(g, "diameter")} for g in subgroups("qcc/pistonrings.csv", "sample")
    ]
    points, alarms = run(floor, design | {"crl_limit": 5, "interval": "1h"}, samples)
    assert [point["seq"] for point in points if point["region"] != "central"] == [37, 38, 39]
    assert [(alarm["event"], alarm["seq"]) for alarm in alarms] == [
        ("raised", 38),
        ("repeated", 39),
    ]


def test_wafer_defects_on_a_count_chart(floor):
    design = COUNT | {"mean": 16, "lcl": 4, "lwl": 13, "uwl": 18, "ucl": 28}
    samples = [rows[0]["defects"] for rows in subgroups("nist/wafer_defects.csv", "wafer")]
    points, alarms = run(floor, design, samples)
    assert (points[2]["statistics"]["count"], points[2]["signal"]) == (28, False)
    assert [alarm["seq"] for alarm in alarms] == [24]


def test_lithography_on_a_cv_cusum(floor):
    design = {"kind": "cv_cusum", "cv": 0.1781468, "n": 5, "k": 0.5, "h": 4.9, "interval": "1h"}
    wafers = subgroups("nist/lithography.csv", "cassette", "wafer")
    points, _ = run(floor, design, [{"values": column(rows, "linewidth")} for rows in wafers])
    cvs = np.array([point["statistics"]["cv"] for point in points])
    assert len(cvs) == 90
    assert np.sqrt(np.mean(cvs**2)) == pytest.approx(0.1781468, abs=1e-7)


def test_the_pump_export_designs_replays_and_is_tapped_only_when_due(floor, tmp_path):
    export = data("raw/skab_valve1_0.csv")
    names = ["Current", "Pressure", "Voltage", "Volume Flow RateRMS"]
    table = ["--columns", ",".join(names), "--time", "datetime"]
    design = tmp_path / "pump.yaml"
    options = ["--interval", "60s", "--slots", "4", "--subset-size", "2", "--alpha", "0.005"]
    nextsample("design", "vsift_t2", "--from", export, *table, *options, "-o", design)

    whole = floor.daemon({"pump": {"design": str(design)}})
    events = json_lines("replay", whole.path, export, "--chart", "pump", *table)
    assert sum(event["topic"] == "spc/pump/point" for event in events) == 1147

    source = {"topic": "pump", "value": {n: f'"{n}"' for n in names}, "time": "datetime"}
    daemon = floor.daemon({"pump": {"design": str(design), "source": source, "sampling": "tap"}})
    daemon.start()
    with export.open(newline="") as file:
        rows = list(csv.DictReader(file, delimiter=";"))
    floor.client().send_all(("pump", row) for row in rows)
    until(lambda: daemon.metric("nextsample_messages_total") == len(rows))

    times = [
        datetime.fromisoformat(row["datetime"]).replace(tzinfo=UTC).timestamp() for row in rows
    ]
    points = daemon.journal("point")
    due = (times[0] // 60 + 1) * 60
    for point in points:
        taken = min(time for time in times if time >= due)
        assert datetime.fromisoformat(point["time"]).timestamp() == taken
        asked = ("routine", 4) if due % 60 == 0 else ("additional", 2)
        assert (point["reason"], len(point["variables"])) == asked
        step = 15 if point["region"] == "warning" else 60
        due = (taken // step + 1) * step
    assert due > times[-1]
    assert any(point["region"] == "warning" for point in points)
