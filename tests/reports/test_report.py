"""`nextsample report`. Set SCREENS to a folder to get a picture of each page of a PDF."""

import csv
import os

import numpy as np
import pypdfium2
import pytest
from pytest import approx
from scipy import stats

from nextsample.charts.tolerances import Tolerance
from nextsample.reports.capability import assess
from tests.design.terminal import objects, refused, run
from tests.planning.running import running
from tests.support.daemon import write_plant
from tests.support.designs import SHAFT, t2
from tests.support.needs import data

RINGS = {"kind": "xbar_r", "n": 5, "interval": "1h", "learn": 25, "lsl": 73.95, "usl": 74.05}
MARKUP = "<img src=x> & **Ø**"


def test_the_piston_rings_agree_with_qcc(tmp_path):
    with data("qcc/pistonrings.csv").open() as file:
        values = [row["diameter"] for row in csv.DictReader(file) if row["trial"] == "TRUE"]
    with running(
        path := write_plant(tmp_path / "p.yaml", {"charts": {"c": {"design": RINGS}}})
    ) as plant:
        plant.send_all("c", np.reshape(values, (25, 5)))
    (row,) = objects("report", path)
    assert (row["readings"], row["out_of_tolerance"], row["verdict"]) == (125, 0, "capable")
    assert (row["cp"], row["cpk"]) == approx((1.703, 1.663), abs=5e-4)
    assert (row["mean"], row["sigma_within"]) == approx((74.00118, 0.009785039), rel=1e-7)
    assert row["pp"] == approx(0.1 / 6 / np.std(np.array(values, dtype=float), ddof=1))


@pytest.mark.parametrize("law", [stats.lognorm(0.5), stats.fisk(9), stats.gamma(4)])
def test_skewed_readings_are_judged_by_their_own_tail(law):
    readings, usl = law.rvs(4000, random_state=1), law.isf(0.002)
    found = assess("", Tolerance(usl=usl), list(readings.reshape(-1, 5)), 0, True)
    right = (usl - law.median()) / (law.isf(0.00135) - law.median())
    assert found.by_percentiles["ppk"]["value"] == approx(right, rel=0.13)
    assert found.indices["ppk"]["value"] > 1.33 and found.verdict(1.33) == "not capable"
    assert 1000 < found.expected_ppm < 4000


def test_a_coarse_gauge_is_not_taken_for_another_law():
    readings = np.random.default_rng(1).normal(0, 1, (40, 5)).round()
    assert assess("", Tolerance(-5, 5), list(readings), 0, True).law is None


@pytest.mark.parametrize("shape", [(50, 2), (100, 1), (25, 5)])
def test_the_intervals_hold_the_truth_95_times_in_100(shape):
    histories = np.random.default_rng(2).normal(1, 1, (500, *shape))
    found = [assess("", Tolerance(-5, 5), list(x), 0, True).indices for x in histories]
    for name, right in {"cp": 5 / 3, "cpk": 4 / 3, "pp": 5 / 3, "ppk": 4 / 3}.items():
        covered = np.mean([x[name]["low"] <= right <= x[name]["high"] for x in found])
        assert covered == approx(0.95, abs=0.025), name


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    flat = {"kind": "individuals", "interval": "1h", "learn": 30, "usl": 0.05, "unit": "mm"}
    charts = {
        "od": {"title": MARKUP, "products": {"A": SHAFT, "B": SHAFT}, "gauge": "Micrometer"},
        "flat": {"title": "Flatness", "products": {"A": flat}},
        "cracks": {"design": {"kind": "p", "p": 0.01, "n": 100, "interval": "1h", "usl": 5}},
        "tube": {"design": t2(usl={"thickness": 5})},
    }
    keys = {"charts": charts, "stations": {"lathe": {"charts": ["od"]}}, "timezone": "Asia/Seoul"}
    path, rng = (
        write_plant(tmp_path_factory.mktemp("week") / "plant.yaml", keys),
        np.random.default_rng(6),
    )
    with running(path) as plant:
        for hour in range(60):
            about = {"wait": 0, "product": "A", "lot": f"L{hour // 20}"}
            plant.wait(3600 * (2 if hour == 30 else 1))
            values = rng.normal(60, 0.009, 5).round(3) + {
                10: 0.03,
                25: 0.5,
                45: 0.03,
                50: 0.027,
            }.get(hour, 0)
            values[2] = 60.055 if hour == 45 else values[2].clip(None, 60.049 + (hour == 25))
            plant.send("od", {"values": values.round(3).tolist()}, **about)
            plant.send("flat", {"value": round(rng.lognormal(-4.8, 0.5), 4)}, **about)
            plant.send("cracks", {"value": int(rng.binomial(100, 0.01)), "n": 100}, **about)
            plant.send(
                "tube", {"values": {x: [rng.normal(0, 0.7)] for x in t2()["variables"]}}, **about
            )
            if cause := {10: "Tool wear", 45: "tool wear", 50: MARKUP}.get(hour):
                assert plant.command("od", "clear", cause=cause, action="new insert")["ok"]
            elif hour == 25:
                plant.command("od", "void", seq=26, note="wrong part")
        plant.send("od", {"values": [60.0] * 5}, product="B", wait=0)
    return path


def test_a_part_a_lot_a_station_or_a_period(week):
    def found(*flags):
        rows = objects("report", week, *flags)
        return [(x["chart"], x["product"], x["readings"], x["out_of_tolerance"]) for x in rows]

    assert found("--station", "lathe") == [("od", "A", 295, 1), ("od", "B", 5, 0)]
    assert found("--product", "B") == [("od", "B", 5, 0)]
    assert found("--chart", "od", "--lot", "L1") == [("od", "A", 95, 0)]
    assert found("--chart", "od", "--product", "A", "--without-causes") == [("od", "A", 280, 0)]
    assert found("--chart", "flat", "--until", "2026-03-02T22:30") == [("flat", "A", 5, 0)]
    (od, _) = objects("report", week, "--chart", "od")
    # Late are the first, the one after the gap, and the one that took the voided sample's place.
    assert (od["samples"], od["on_time"], od["alarms"]) == (59, 56, 3)
    assert "did you mean" in refused("report", week, "--station", "late")
    assert "no sample in this selection" in refused("report", week, "--lot", "L9")


def test_the_pdf_and_the_page_say_the_same_and_keep_text_as_text(week, tmp_path):
    for name in ("r.pdf", "r.html"):
        run("report", week, "-o", tmp_path / name)
    pages, html = list(pypdfium2.PdfDocument(tmp_path / "r.pdf")), (tmp_path / "r.html").read_text()
    text = " ".join(" ".join(page.get_textpage().get_text_range() for page in pages).split())
    for words in (
        "voided (wrong part)",
        "Bad parts: Ppk is 1.39",
        "A lognormal law",
        "56 on time",
        "mean 60.001",
        "thickness",
    ):
        assert words in text and words in html
    assert "Tool wear 2 " in text and MARKUP in text and "<img" not in html
    for number, page in enumerate(pages if os.environ.get("SCREENS") else ()):
        page.render(scale=1.3).to_pil().save(f"{os.environ['SCREENS']}/report-{number}.png")


@pytest.mark.parametrize("export", [("--what", "readings"), ()], ids=["readings", "points"])
@pytest.mark.parametrize("suffix", ["csv", "jsonl"])
def test_design_and_replay_read_every_export(week, tmp_path, export, suffix):
    path = tmp_path / f"export.{suffix}"
    path.write_text(run("history", week, *export, "--csv" if suffix == "csv" else "--json").stdout)
    (stored,) = objects("report", week, "--chart", "od", "--product", "A")
    chosen = ("--where", "chart=od", "--where", "product=A", "--lsl", 59.95, "--usl", 60.05)
    (design,) = objects("design", "xbar_r", "--from", path, *chosen)
    assert design["performance"]["capability"]["cpk"]["value"] == approx(stored["cpk"])
    for chart, count in (("od", 60), ("cracks", 60), ("tube", 60)):
        assert f"{chart}: {count} points" in run("replay", week, path, "--chart", chart).stdout


def test_a_bad_part_in_a_rejected_sample_is_not_called_capable(tmp_path):
    with running(
        path := write_plant(tmp_path / "p.yaml", {"charts": {"c": {"design": SHAFT}}})
    ) as plant:
        plant.send_all("c", [*np.random.default_rng(1).normal(60, 0.005, (30, 5)), [60, 60.2]])
    (row,) = objects("report", path)
    assert (row["verdict"], row["bad_outside_samples"], row["left_out"]["rejected"]) == (
        "bad parts",
        1,
        1,
    )
