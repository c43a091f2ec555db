"""Tolerances, sizes and frequencies as control plans spell them."""

import pytest

from nextsample.adapters.tables import TableOptions
from nextsample.errors import UserError
from nextsample.planning.control_plan.reader import read_plan
from nextsample.planning.control_plan.sampling import read_frequency

H = 3600


def row_of(tmp_path, **cells):
    path, cells = tmp_path / "plan.tsv", {"Characteristic": "bore", **cells}
    path.write_text("\t".join(cells).replace("_", " ") + "\n" + "\t".join(cells.values()))
    (row,) = read_plan(path, TableOptions(), {}).characteristics
    return row


def limits(row):
    return tuple(map(row.tolerance.get, ("nominal", "lsl", "usl", "unit")))


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("60 ±0.05", (60, 59.95, 60.05, None)),
        ("Ø60,0 +/- 0,05 mm", (60, 59.95, 60.05, "mm")),
        ("60 +/−0.05", (60, 59.95, 60.05, None)),
        ("⌀ 25 +0.02/−0.01", (25, 24.99, 25.02, None)),
        ("25 +0.05 +0.02", (25, 25.02, 25.05, None)),
        ("25 0/-0.1", (25, 24.9, 25, None)),
        ("25 +0.1/-0", (25, 25, 25.1, None)),
        ("25 -0.007/-0.020", (25, 24.98, 24.993, None)),
        ("25 H7 (+0.021/0)", (25, 25, 25.021, None)),
        ("25 +0.1", (25, 25, 25.1, None)),
        ("25 -0.1", (25, 24.9, 25, None)),
        ("24.95-25.05", (None, 24.95, 25.05, None)),
        ("24.95 – 25.05 mm", (None, 24.95, 25.05, "mm")),
        ("25.05/24.95", (None, 24.95, 25.05, None)),
        ("58~62 HRC", (None, 58, 62, "HRC")),
        ("0-5", (None, 0, 5, None)),
        ("-20 to -18 °C", (None, -20, -18, "°C")),
        ("-20 - -18", (None, -20, -18, None)),
        ("-18 ±2 °C", (-18, -20, -16, "°C")),
        ("Ra 1.6 max.", (None, None, 1.6, None)),
        ("≤0,05", (None, None, 0.05, None)),
        ("min 450 N/mm2", (None, 450, None, "N/mm2")),
        ("min. 10, max. 12", (None, 10, 12, None)),
        ("200 g ±2%", (200, 196, 204, "g")),
        ("45% ±5%", (45, 40, 50, "%")),
        ("25 mm ±20 µm", (25, 24.98, 25.02, "mm")),
        ("45° ±0.5°", (45, 44.5, 45.5, "°")),
        ('1.250" ±.005"', (1.25, 1.245, 1.255, '"')),
        ("12 N·m ± 1", (12, 11, 13, "N·m")),
        ("2x Ø8 ±0.1", (8, 7.9, 8.1, None)),
        ("HRC 58-62", (None, 58, 62, "HRC")),
        ("450 HV10 min", (None, 450, None, "HV10")),
        ("30 ±5 min", (30, 25, 35, "mins")),
        ("12.5 (12.4-12.6)", (12.5, 12.4, 12.6, None)),
        ("25±0.05 @ 20°C", (25, 24.95, 25.05, None)),
        ("25 REF", (25, None, None, None)),
        ("1.200,5 ±0,5", (1200.5, 1200, 1201, None)),
    ],
)
def test_a_specification_in_one_cell(tmp_path, text, right):
    assert limits(row_of(tmp_path, Specification=text)) == right


@pytest.mark.parametrize(
    ("cells", "right"),
    [
        ({"Tolerance": "0.05"}, (24.95, 25.05)),
        ({"Tolerance": "+0.1/-0.05"}, (24.95, 25.1)),
        ({"Tolerance": "-0.05 / +0.1"}, (24.95, 25.1)),
        ({"Tolerance": "0/-0.1"}, (24.9, 25)),
        ({"Tolerance": "0 -0.1"}, (24.9, 25)),
        ({"Tolerance": "+0.1"}, (25, 25.1)),
        ({"Tolerance": "24.9 - 25.2"}, (24.9, 25.2)),
        ({"Tolerance": "max 25.2"}, (None, 25.2)),
        ({"Tolerance": "min"}, (25, None)),
        ({"Tolerance": "2%"}, (24.5, 25.5)),
        ({"Unit": "mm", "Tolerance_(µm)": "±20"}, (24.98, 25.02)),
        ({"LSL": "24.9", "USL": "25.2"}, (24.9, 25.2)),
        ({"Tol_+": "0.1", "Tol_-": "0.05"}, (24.95, 25.1)),
        ({"+Tol": "0.1", "-Tol": "-0.05"}, (24.95, 25.1)),
        ({"Tol+": "+0.05", "Tol-": "+0.02"}, (25.02, 25.05)),
        ({"Upper_tol.": "0.1", "Lower_tol.": ""}, (25, 25.1)),
        ({"Upper_tolerance": "25.1", "Lower_tolerance": "24.8"}, (24.8, 25.1)),
    ],
)
def test_a_tolerance_beside_its_nominal(tmp_path, cells, right):
    assert limits(row_of(tmp_path, Nominal="25", **cells))[:3] == (25, *right)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"Specification": "25 H7"}, "names a fit"),
        ({"Specification": "see drawing"}, "is no tolerance"),
        ({"Specification": "2 x 45°"}, "is no tolerance"),
        ({"Specification": "1,200 ±5"}, "ambiguous"),
        ({"Specification": "25 in ±1", "Unit": "mm"}, "is in in, and the row in mm"),
        ({"Specification": "0.5x45° ±0.1"}, "is no tolerance"),
        ({"Nominal": "25", "Tolerance": "±10 µm"}, "the nominal has no unit"),
        ({"USL": "7", "Frequency": "every 500 m"}, "ambiguous"),
        ({"USL": "7", "Frequency": "bi-weekly"}, "ambiguous"),
        ({"Tolerance": "±0.1"}, "needs a nominal"),
        ({"Tolerance": "0.1"}, "has no nominal"),
        ({"LSL": "5", "USL": "4"}, "not below the upper"),
        ({"Nominal": "60", "LSL": "-0.05", "USL": "0.05"}, "far from the nominal"),
        ({"Specification": "5 ±1", "USL": "7"}, "cells disagree"),
        ({"USL": "7", "Sample_size": "AQL 1.0"}, "no sample size"),
        ({"USL": "7", "Frequency": "2"}, "no frequency"),
    ],
)
def test_what_is_in_doubt_is_not_guessed(tmp_path, cells, words):
    with pytest.raises(UserError, match=f"row 2, 'bore': .*{words}"):
        row_of(tmp_path, **cells)


def test_a_lone_number_limits_a_form_from_above_and_a_go_gauge_counts(tmp_path):
    flatness = row_of(tmp_path, Characteristic="Flatness", Tolerance="0.05")
    assert limits(flatness) == (None, None, 0.05, None)
    for cells in ({"Spec": "M8x1.25 6H", "Gauge": "Go/No-Go plug"}, {"Spec": "No burrs > 0.2"}):
        row = row_of(tmp_path, **cells)
        assert (row.is_counted, row.tolerance) == (True, {"usl": 0})
    assert not row_of(tmp_path, Spec="180 ±5", Gauge="Visual").is_counted


@pytest.mark.parametrize(
    ("seconds", "texts"),
    [
        (
            H,
            "1h|hourly|Every hour|1/hr|once per hour|1x per hour|60 "
            "min|01:00:00|stündlich|1회/시간",
        ),
        (
            2 * H,
            "2 hrs|2-hourly|every 2nd hour|alle 2 Std|1회/2시간|first piece + every 2 h",
        ),
        (H / 2, "30m|twice an hour|2/h|every half hour|0,5 h|1/2 hour"),
        (1.5 * H, "1h30m|1h30|90 minutes"),
        (8 * H, "per shift|1/shift|once a shift|Start of shift|5 pcs/shift|je Schicht"),
        (4 * H, "2x/shift|twice per shift|2 per shift|2 times a shift"),
        (24 * H, "daily|1/day|täglich"),
        (None, "every 50 pcs|per lot|100%|first and last piece|each set-up|continuous|1/100"),
    ],
)
def test_frequencies(seconds, texts):
    texts = texts.split("|")
    assert {text: read_frequency(text, "") for text in texts} == dict.fromkeys(texts, seconds)


@pytest.mark.parametrize(
    "cells",
    [
        {"Sample_size": "5 pcs", "Frequency_(min)": "120"},
        {"Sample_size": "n=5", "Freq.": "2h"},
        {"Frequency": "5 parts every 2 hours"},
        {"Sample": "5 / 2 h"},
    ],
)
def test_size_and_frequency_together_or_apart(tmp_path, cells):
    row = row_of(tmp_path, USL="1", **cells)
    assert (row.n, row.interval) == (5, 2 * H)


@pytest.mark.parametrize(
    "cells",
    [{"Spec": "25 ± 50 µm"}, {"Spec": "10 min"}, {"Nominal": "25", "Min": "24.9", "Max": "251"}],
)
def test_a_doubtful_reading_gets_a_note(tmp_path, cells):
    assert len(row_of(tmp_path, n="5", Frequency="1h", **cells).notes) == 1
