"""`nextsample import`, from the sheet to a plant that loads."""

import numpy as np
import pytest
from openpyxl import Workbook
from openpyxl.styles import Font
from pytest import approx

from nextsample.config.plant import load_plant
from tests.design.terminal import objects, refused, run
from tests.planning import plans
from tests.planning.running import running

AIAG = [
    ["CONTROL PLAN"],
    ["Part Number/Latest Change Level", None, None, "Core Team"],
    ["HX-22", None, None, "Quality"],
    [
        *("Part/Process\nNumber", "Process Name/\nOperation Description", "Characteristics"),
        *(None, None, "Methods", None, None, None, None, "Reaction Plan"),
    ],
    [
        *(None, None, "No.", "Product", "Process", "Product/Process\nSpecification/Tolerance"),
        *("Evaluation/\nMeasurement Technique", "Sample", None, "Control Method"),
    ],
    [*[None] * 7, "Size", "Freq."],
    [10, "Turning", 1, "Diameter", None, "Ø25 ±0.05", "Micrometer", 5, "1/h", "SPC", "Stop: call"],
    [None, None, 2, "Diameter", None, "Ø12 +0.02/−0.01", '"', None, None, "SPC", "Sort"],
    [None, None, 3, "Bore", None, "8 H7", "Air gauge", 5, "1/h"],
    [20, "Hardening", 4, None, "Furnace", "850 ±10 °C", "Display", 1, "per batch"],
    [None, None, 5, "Cracks", None, "None allowed", "Visual", 50, "per shift"],
]


def imported(plan, *flags):
    return objects("import", plan, "-o", plan.with_name("plant.yaml"), *flags)


def plan_of(folder, lines):
    return plans.write(folder / "plan.csv", plans.HEADINGS, lines)


def test_a_form_with_stacked_headings_merged_cells_and_a_title_block(tmp_path):
    book = Workbook()
    for row in AIAG:
        book.active.append(row)
    for cells in ("H7:H8", "I7:I8", "K4:K6", "C4:E4"):
        book.active.merge_cells(cells)
    book.create_sheet("Revisions").append(["Rev", "Date", "Change"])
    book.save(path := tmp_path / "plan.xlsx")
    shown = run("import", path, "-o", tmp_path / "plant.yaml")
    assert "row 9, 'Bore': '8 H7' names a fit" in shown.stderr
    assert "Sample Freq. frequency" in " ".join(shown.stdout.split())

    plant = load_plant(tmp_path / "plant.yaml")
    assert {name: x.charts for name, x in plant.stations.items()} == {
        "turning": ("diameter_1", "diameter_2"),
        "hardening": ("furnace", "cracks"),
    }
    second, cracks = plant.charts["diameter_2"], plant.charts["cracks"]
    assert second.tolerances["HX-22"][""].limits == {"lsl": 11.99, "usl": 12.02}
    assert (second.gauge, second.designs["HX-22"].routine[::2]) == ({"": "Micrometer"}, (3600, 5))
    assert plant.charts["diameter_1"].reaction == {"": "Stop: call"}
    assert (cracks.designs["HX-22"].kind, cracks.tolerances["HX-22"][""].usl) == ("p", 0)
    assert plant.charts["furnace"].grace > 3e8


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        (
            "cp1252",
            "TEILE-NR;Prüfmerkmal;SOLLWERT;Toleranz;Umfang;Häufigkeit\r\n7;Ø außen;12,5;±0,1;3;2 "
            "Std",
        ),
        ("utf-16", "part #\tfeature\tLSL\tUSL\tn\tinterval\n7\tØ außen\t12.4\t12.6\t3\t2h\n\t\t\n"),
        ("cp949", "품번,관리항목,규격,시료수,주기\n7,외경,12.5±0.1,3,1회/2시간\n"),
        ("utf-8-sig", "sep=|\nPartNo|Dimension|Spec|SampleSize|Freq\n7|OD, big|12,4-12,6|3|2h"),
    ],
)
def test_any_encoding_separator_and_case(tmp_path, encoding, text):
    (path := tmp_path / "plan.txt").write_bytes(text.encode(encoding))
    (row,) = imported(path)
    assert [row[key] for key in ("product", "lsl", "usl", "n", "interval")] == [
        "7",
        12.4,
        12.6,
        3,
        7200,
    ]


def test_an_unknown_heading_is_named_and_can_be_given(tmp_path):
    (path := tmp_path / "plan.csv").write_text("Cote,Maxi\n../../x/+#,3\n")
    assert "Row 1 has 'Cote', 'Maxi'" in refused("import", path, "-o", tmp_path / "plant.yaml")
    (row,) = imported(path, "--column", "characteristic=cote", "--column", "usl=MAXI")
    assert (row["chart"], row["file"], row["product"]) == ("x", "plant-designs/x.yaml", None)


def test_a_history_gives_each_part_its_own_robust_design(tmp_path):
    lines = [row for row in plans.rows() if row[2] in ("Length", "Weight") and row[0] != "4711"]
    history = plans.history(tmp_path / "past.csv", lines[:-1], samples=60)
    rows = imported(plan_of(tmp_path, lines), "--history", history)
    plant = load_plant(tmp_path / "plant.yaml")
    assert list(plant.charts) == ["lathe_length", "mill_length", "weight"]
    for row, (_, _, _, nominal, reach, n, *_) in zip(rows[:-1], lines, strict=False):
        chart, sigma = plant.charts[row["chart"]].designs[row["product"]], float(reach[1:]) / 5
        assert (chart.n, chart.mean) == (n, approx(nominal, abs=sigma / 2))
        assert chart.sigma == approx(sigma, rel=0.3)
        assert "robust: true" in (tmp_path / row["file"]).read_text()
    assert (rows[-1]["learning"], rows[-1]["notes"]) == (
        True,
        ["The history has no readings of it."],
    )


@pytest.mark.parametrize("heading", ["Bore (mm),Remark", "Bore 1,Bore 2,Bore 3,Bore 4,Bore 5"])
def test_a_wide_history_with_a_reading_or_a_subgroup_in_each_row(tmp_path, heading):
    values = np.random.default_rng(1).normal(25, 0.004, 200).round(4)
    lines = values.reshape(-1, 5).tolist() if "1" in heading else [[x, "ok"] for x in values]
    history = plans.write(tmp_path / "past.csv", heading, lines)
    imported(plan_of(tmp_path, plans.rows()[1:2]), "--history", history)
    chart = load_plant(tmp_path / "plant.yaml").charts["bore"].designs["SH-100"]
    assert (chart.n, chart.mean) == (5, approx(values.mean(), abs=2e-4))


def test_a_history_in_another_unit_is_not_used(tmp_path):
    history = plans.write(
        tmp_path / "past.csv", "Bore", [[0.98 + i % 7e3 / 1e5] for i in range(50)]
    )
    (row,) = imported(plan_of(tmp_path, plans.rows()[1:2]), "--history", history)
    assert row["learning"] and "The history was not used." in row["notes"][-1]


def test_a_revised_plan_keeps_hand_edits_and_running_charts(tmp_path):
    lines, path = plans.rows()[:4], tmp_path / "plant.yaml"
    imported(plan_of(tmp_path, lines), "--history", plans.history(tmp_path / "past.csv", lines[:2]))
    text = path.read_text().replace("reaction: Stop", "reaction: Call Lee  # agreed in May", 1)
    path.write_text(f"# Hall A\nretention: 400d\n{text}")
    design = tmp_path / "plant-designs/bore-sh-100.yaml"
    design.write_text(
        design.read_text().replace("usl: 25.02", "usl: 25.015\nplausible: [20, 30]", 1)
    )
    with running(path) as plant:
        plant.send("outer_diameter", {"values": [60.0] * 4 + [60.01]}, product="SH-100")
    before, written = load_plant(path), path.read_text()
    assert {row["change"] for row in imported(tmp_path / "plan.csv")} == {"same"}
    assert path.read_text() == written

    lines[0][4], lines[0][8], lines[1][4], lines[2][5] = "±0.04", "Sort", "±0.03", 4
    lines = [[part, "Lathe 2", *rest] for part, _, *rest in [*lines[:3], plans.rows()[10]]]
    shown = run("import", plan_of(tmp_path, lines), "-o", path, "--dry-run")
    assert "usl 60.05 → 60.04" in shown.stdout and path.read_text() == written
    rows = imported(tmp_path / "plan.csv")
    assert [(row["chart"], row["change"]) for row in rows] == [
        *[(name, "changed") for name in ("outer_diameter", "bore", "length")],
        ("outer_diameter", "new"),
        ("groove_width", "removed"),
    ]
    assert "usl stays at 25.015, as set by hand, where the plan has 25.03." in rows[1]["notes"]
    assert "# agreed in May" in path.read_text() and path.read_text().startswith("# Hall A")
    after = load_plant(path)
    od, bore = (after.charts[name] for name in ("outer_diameter", "bore"))
    assert (od.reaction, od.tolerances["SH-100"][""].usl) == ({"": "Call Lee"}, 60.04)
    assert bore.tolerances["SH-100"][""][:2] == (24.97, 25.015)
    assert bore.hash == before.charts["bore"].hash
    assert after.charts["length"].designs["SH-100"].n == 4
    assert after.stations["lathe"].charts == ("groove_width",)
    with running(path) as plant:
        assert plant.views["outer_diameter"].summary()["region"] == "central"


def test_a_new_interval_keeps_limits_that_the_store_holds(tmp_path):
    lines, path = plans.rows()[1:2], tmp_path / "plant.yaml"
    imported(plan_of(tmp_path, lines))
    with running(path) as plant:
        plant.send_all(
            "bore", np.random.default_rng(2).normal(25, 0.004, (25, 5)), product="SH-100"
        )
    (proposal,) = objects("rebaseline", path, "--apply", "--note", "learnt")
    lines[0][6] = "every 2 h"
    imported(plan_of(tmp_path, lines))
    spec, new = load_plant(path).charts["bore"], proposal["new"]["design"]
    assert (spec.designs["SH-100"].sigma, spec.designs["SH-100"].interval) == (new["sigma"], 7200)
    assert spec.promises["SH-100"] == approx(2 * new["performance"]["ats0"])


def test_a_revision_that_would_not_load_changes_nothing(tmp_path):
    lines, path = plans.rows()[1:2], tmp_path / "plant.yaml"
    imported(plan_of(tmp_path, lines))
    design = tmp_path / "plant-designs/bore-sh-100.yaml"
    design.write_text(design.read_text() + "plausible: [24, 26]\n")
    before = {file: file.read_bytes() for file in (path, *design.parent.iterdir())}
    lines[0][3] = 30
    assert "nothing was changed" in refused("import", plan_of(tmp_path, lines), "-o", path)
    assert {file: file.read_bytes() for file in (path, *design.parent.iterdir())} == before


def test_a_dfq_file_is_both_plan_and_history(tmp_path):
    values = np.random.default_rng(4).normal((12, 45), 0.01, (40, 2))
    head = (
        "K0100 2\nK1001 P-9\nK2002/1 Bohrung\nK2101/1 12\nK2112/1 -0,05\nK2113/1 0,05\nK2142/1 mm\n"
    )
    head += "K2002/2 Länge\nK2110/2 0\nK2120/2 2\nK2111/2 45.1\n"
    body = [
        f"{a:.3f}\x140\x1403.04.2026/08:{i:02}:00\x0f{b:.3f}" for i, (a, b) in enumerate(values)
    ]
    (path := tmp_path / "in.dfq").write_bytes((head + "\n".join(body)).encode("cp1252"))
    rows = imported(path, "--history", path)
    assert [(x["chart"], x["product"], x["lsl"], x["usl"], x["learning"]) for x in rows] == [
        ("bohrung", "P-9", 11.95, 12.05, False),
        ("länge", "P-9", None, 45.1, False),
    ]
    (design,) = objects("design", "individuals", "--from", path, "--columns", "bohrung")
    assert (design["usl"], design["unit"]) == (12.05, "mm")
    assert design["mean"] == approx(values[:, 0].mean(), abs=1e-4)


def test_obsolete_rows_do_not_become_tolerances(tmp_path):
    book, heading = Workbook(), ["Part", "Feature", "Nominal", "Tolerance"]
    for row in (heading, ["A", "od", 25, "±0.1"], ["A", "gap", 40, "+0.2"], [None] * 3 + [-0.1]):
        book.active.append(row)
    book.active.append(["A", "slot", 8, "±0.1"])
    book.active["B5"].font = Font(strike=True)
    for row in (heading, ["A", "od", 25, "±0.05"]):
        (book["C"] if "C" in book else book.create_sheet("C")).append(row)
    book.save(path := tmp_path / "plan.xlsx")
    assert [(x["chart"], x["lsl"], x["usl"]) for x in imported(path)] == [("gap", 39.9, 40.2)]
    problems = run("import", path, "-o", tmp_path / "plant.yaml").stderr
    assert "row 5: it is struck through" in problems and "'C', row 2 says otherwise" in problems


def test_another_unit_or_nominal_never_meets_the_old_limits(tmp_path):
    plan, path = tmp_path / "plan.csv", tmp_path / "plant.yaml"
    plan.write_text("Feature,Spec\nrunout,max 0.05 mm\nbore,74 ±0.05\n")
    rng = np.random.default_rng(1)
    history = plans.write(
        tmp_path / "past.csv", "runout (in),bore", rng.normal((0.01, 74), 1e-3, (30, 2))
    )
    assert [x["learning"] for x in imported(plan, "--history", history)] == [True, False]
    with running(path) as plant:
        plant.send_all("runout", rng.normal(0.01, 0.001, (30, 1)))
    plan.write_text("Feature,Spec\nrunout,max 50 um\nbore,74.5 ±0.05\n")
    assert all("Its limits are dropped" in x["notes"][-1] for x in imported(plan))
    with running(path) as plant:
        plant.send("runout", {"value": 11})
        plant.send("bore", {"value": 74.5})
        assert [view.condition() for view in plant.views.values()] == ["ok", "ok"]
    rows = objects("report", path, "--chart", "runout")
    assert [(x["readings"], x["usl"]) for x in rows] == [(30, 0.05), (1, 50)]
