"""The station page on a tablet. Set SCREENS to a folder to get a picture of each screen."""

import os
from contextlib import closing

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.api import PASSWORD, add_user
from tests.support.browser import Tab
from tests.support.command import json_lines, nextsample
from tests.support.designs import BAD_PART, DRIFTED, GOOD, SHAFT, t2
from tests.support.kinds import CASES
from tests.support.waiting import until

TABLET = {"viewport": {"width": 1024, "height": 768}, "has_touch": True}
REACTION = "Stop the lathe and check the <b>insert</b>."
LENGTH = {"kind": "individuals", "mean": 120, "sigma": 0.04, "interval": "2h", "usl": 120.2}
CHARTS = {
    "od": {"title": "Shaft diameter", "design": SHAFT, "reaction": REACTION},
    "length": {"title": "Shaft length", "design": LENGTH | {"nominal": 120, "unit": "mm"}},
    "tube": {
        "products": {
            "A-1": t2(interval="1d", usl={"thickness": 5}),
            "B-2": t2(variables=["x", "y"]),
        }
    },
    "leaks": {"products": {"A-1": CASES["p"].design}, "sampling": "collect"},
}
STATIONS = {
    "lathe": {"title": "Lathe 2", "charts": ["od", "length"]},
    "mill": {"charts": ["tube", "leaks"]},
}


@pytest.fixture
def daemon(floor):
    daemon = floor.daemon(CHARTS, stations=STATIONS, causes=["material", "tool wear"])
    add_user(daemon, "Kim", password=PASSWORD)
    return daemon


@pytest.fixture
def page(browser, daemon):
    """No script fails, and nothing leaves the origin."""
    with closing(Tab(browser, daemon.address, **TABLET)) as tab:
        yield tab.page
        assert tab.foreign_requests == []
        assert [error for error in tab.errors if "Failed to load resource" not in error] == []


def keys(page, *texts):
    """Each text is typed and followed by Enter."""
    for text in texts:
        page.keyboard.type(f"{text}\n")


def at(page, label):
    expect(page.get_by_label(label, exact=True).last).to_be_focused()


def log_in(page, daemon, place):
    page.goto(f"{daemon.address}/#{place}")
    at(page, "Name")
    keys(page, "Kim", PASSWORD)


def look(page, name):
    """axe-core finds nothing serious, in light and in dark."""
    for scheme in ("dark", "light"):
        page.emulate_media(color_scheme=scheme)
        if folder := os.environ.get("SCREENS"):
            page.screenshot(
                path=f"{folder}/{name}-{scheme}.png", full_page=not page.locator("dialog").count()
            )
        found = Axe().run(page).response["violations"]
        serious = [x for x in found if x["impact"] in ("serious", "critical")]
        assert [(x["id"], [node["html"] for node in x["nodes"]]) for x in serious] == [], name


def test_a_shift_by_keyboard_alone(page, daemon):
    add_user(daemon, "Lee", badge="04A2B7", pin="4711")
    verdict, alarm = page.locator(".verdict"), page.locator(".card.alarm")
    page.goto(f"{daemon.start().address}/#station=lathe")
    at(page, "Name")
    keys(page, "Kim", "not the password")
    expect(page.get_by_text("The name or the password is wrong.")).to_be_visible()
    look(page, "login")
    keys(page, PASSWORD)
    at(page, "Reading 1")
    expect(page.locator(".limits")).to_have_text("nominal 60 mm, tolerance 59.95 to 60.05 mm")

    page.keyboard.press("F9")
    keys(page, "L17", "60,01", "", "+060.000 mm", "5999")
    expect(page.locator(".entry .complaint")).to_contain_text("5999 cannot be right")
    look(page, "implausible")
    keys(page, "59,99", "60.0", "60.02", "")
    expect(verdict).to_contain_text("OK")
    expect(verdict).to_contain_text("Next sample is due")
    expect(page.locator(".due-list b")).to_have_text(["Shaft length", "Shaft diameter"])
    at(page, "Reading")
    look(page, "verdict")

    keys(page, "102.03")
    expect(page.locator(".entry .complaint")).to_contain_text("Measure the part again")
    keys(page, "120.3")  # mistyped, and not far enough out to be asked about
    expect(verdict).to_contain_text("Out of tolerance")
    expect(alarm).to_be_visible()
    page.keyboard.press("F8")
    at(page, "Reading")
    expect(page.locator("dialog")).to_be_visible()
    keys(page, "120,03", "", "")
    expect(page.get_by_text("Give the reason.")).to_be_visible()
    look(page, "correction")
    keys(page, "slipped a digit")
    expect(verdict).to_contain_text("the alarm rested on it alone, and has ended")
    expect(alarm).to_have_count(0)
    expect(page.locator(".recent s")).to_have_text("120.3")
    look(page, "corrected")

    page.keyboard.press("F2")
    at(page, "Scan your badge")
    look(page, "operator")
    keys(page, "04A2B7")
    expect(page.locator("#name")).to_have_text("Lee")
    page.keyboard.press("F9")
    keys(page, "L18")
    for key, label in (("PageDown", "Reading 1"), ("PageUp", "Reading"), ("PageUp", "Reading 1")):
        page.keyboard.press(key)
        at(page, label)
    keys(page, *BAD_PART)
    expect(alarm).to_contain_text("60.055 mm (reading 3) is above the upper tolerance of 60.05")
    expect(alarm).to_contain_text("lots L17 and L18")
    expect(alarm.locator(".reaction")).to_have_text(REACTION)
    keys(page, "", "")  # a caliper's Enter answers no alarm
    look(page, "alarm")

    page.keyboard.press("F4")
    keys(page, "")
    expect(alarm).to_contain_text("Acknowledged by Lee")
    expect(alarm.get_by_role("combobox")).to_be_focused()
    keys(page, "t")
    page.keyboard.type("new insert")
    page.keyboard.press("Tab")
    page.keyboard.press("Space")
    page.set_viewport_size({"width": 768, "height": 1024})
    look(page, "acknowledged")
    page.keyboard.press("Tab")
    keys(page, "")
    expect(page.locator(".entry")).to_contain_text("Confirming sample")
    at(page, "Reading 1")
    keys(page, *GOOD)
    expect(verdict).to_contain_text("Stored")

    points = json_lines("history", daemon.path)
    assert [
        (p["sample"]["values"], p["by"], p["context"]["lot"], "voided" in p) for p in points
    ] == [
        ([60.01, 60, 59.99, 60, 60.02], "Kim", "L17", False),
        ([120.3], "Kim", "L17", True),
        ([120.03], "Kim", "L17", False),
        (BAD_PART, "Lee", "L18", False),
        (GOOD, "Lee", "L18", False),
    ]
    done = [(x["command"], x["by"], x["cause"], x["action"]) for x in daemon.journal("reply")]
    assert done == [
        ("correct", "Kim", None, None),
        ("acknowledge", "Lee", None, None),
        ("clear", "Lee", "tool wear", "new insert"),
    ]


def test_a_double_tap_a_lost_answer_and_an_outage_neither_lose_nor_double(page, daemon):
    log_in(page, daemon.start(), "station=lathe")
    at(page, "Reading 1")
    keys(page, *GOOD[:2])
    page.reload()
    at(page, "Reading 3")
    keys(page, *GOOD[2:4])
    page.keyboard.type("60")
    page.route("**/samples*", lambda route: (route.fetch(), route.abort()), times=1)
    page.get_by_role("button", name="Save").dblclick()
    expect(page.locator(".verdict")).to_contain_text("OK")
    assert daemon.metric("nextsample_duplicates_total", chart="od") == 1

    daemon.kill()
    at(page, "Reading")
    keys(page, "120.01")
    expect(page.locator(".unsent")).to_contain_text("Not confirmed yet: Shaft length")
    expect(page.locator(".fault")).to_be_visible()
    look(page, "outage")
    page.goto("about:blank")
    nextsample("user", "revoke", daemon.path, "Kim")
    log_in(page, daemon.start(), "station=lathe")
    expect(page.locator(".verdict")).to_contain_text("120.01")
    expect(page.locator(".unsent")).to_have_count(0)
    assert [point["sample"]["values"] for point in daemon.journal("point")] == [GOOD, [120.01]]

    page.get_by_role("button", name="Pause the station").dblclick()
    expect(page.locator(".entry")).to_have_text("The station is paused.")
    look(page, "paused")
    assert [reply["command"] for reply in daemon.journal("reply")] == ["pause", "pause"]


def test_a_product_is_kept_and_each_chart_asks_for_its_own(page, daemon, floor):
    log_in(page, daemon.start(), "station=mill")
    expect(page.get_by_role("combobox")).to_be_focused()
    keys(page, "A", "L1")
    at(page, "Count")
    keys(page, "2,5")
    expect(page.locator(".entry .complaint")).to_contain_text("is not a count")
    keys(page, 21, "")
    page.keyboard.press("PageDown")
    at(page, "inner")
    keys(page, "-0,1", 2.6)
    expect(page.locator(".verdict")).to_contain_text("Warning")
    page.reload()
    page.locator("[data-chart=tube]").tap()
    due = floor.client("spc/tube/next").wait("spc/tube/next")
    expect(page.locator(".entry .field")).to_have_text(due["variables"])
    look(page, "variables")
    samples = [(p["sample"], p["product"], p["context"]["lot"]) for p in daemon.journal("point")]
    assert samples == [
        ({"value": 21, "n": 200}, "A-1", "L1"),
        ({"values": {"inner": [-0.1], "thickness": [2.6]}}, "A-1", "L1"),
    ]

    page.get_by_role("combobox").select_option("B-2")
    expect(page.locator(".entry .field")).to_have_text(["x", "y"])
    expect(page.locator("[data-chart=leaks]")).to_contain_text("Not measured on product B-2")
    page.route(
        "**/samples*",
        lambda route: (nextsample("pause", daemon.path, "--chart", "tube"), route.continue_()),
        times=1,
    )
    page.get_by_label("x", exact=True).focus()
    keys(page, 0, 0)
    expect(page.locator(".unsent")).to_contain_text("Not charted: tube")
    look(page, "rejected")
    nextsample("resume", daemon.path, "--chart", "tube")
    page.get_by_role("button", name="Send again").tap()
    until(lambda: daemon.journal("point")[-1]["product"] == "B-2")


def test_the_overview_and_the_chart_show_each_signal_at_its_own_time(page, daemon, floor):
    daemon.plant["http"]["login_to_read"] = True
    daemon.write()
    daemon.start()
    line, typo = floor.client("spc/od/point"), [60.0, 60.4, 60.0, 60.0, 60.0]
    samples = [*[GOOD] * 6, typo, GOOD, DRIFTED, GOOD, BAD_PART]
    line.send_all(
        ("spc/od/sample", {"values": values, "time": f"2026-03-02T{hour:02}:00Z"})
        for hour, values in enumerate(samples, 1)
    )
    line.wait("spc/od/point", len(samples))
    page.goto(daemon.address)
    at(page, "Name")
    look(page, "locked")
    log_in(page, daemon, "chart=od&point=7")
    page.get_by_role("button", name="Correct or void").tap()
    page.get_by_label("Reason").fill("the wrong part")
    page.get_by_role("button", name="Void the whole sample").tap()
    expect(page.locator(".card.chosen")).to_contain_text("the wrong part")
    readings = page.locator(".tolerances .plot")
    expect(readings.locator(".mark.voided")).to_have_count(5)
    expect(readings.locator("[data-seq='11'] .mark.signal")).to_have_count(1)
    expect(readings.locator(".name")).to_have_text(["USL 60.05", "LSL 59.95"])
    expect(page.locator(".plot").first.locator("[data-seq='11'] .mark.signal")).to_have_count(0)
    look(page, "chart")

    page.get_by_role("link", name="All charts").tap()
    first, latest = (page.locator(".row").first.locator(".summary").nth(place) for place in (0, 1))
    expect(first).to_contain_text("09:00 The mean")
    expect(latest).to_contain_text("11:00 Out of tolerance: 60.055")
    expect(page.locator(".stations a")).to_have_text(["Lathe 2Alarm", "millWaiting"])
    look(page, "overview")


def test_no_bad_part_is_lost_between_the_caliper_and_the_store(page, daemon):
    log_in(page, daemon.start(), "station=lathe")
    at(page, "Reading 1")
    for reading in ("60.41", "60.42", "61.5", "60", "60", "60", "60"):
        page.keyboard.type(reading)
        page.keyboard.press("Tab")
    expect(page.locator(".verdict")).to_contain_text("Measured again, and left out: 61.5")
    (point,) = daemon.journal("point")
    assert point["sample"]["values"] == [60.42, 60, 60, 60, 60]
    assert point["context"] == {"measured_again": [61.5]}

    page.goto(f"{daemon.address}/#station=mill")
    page.get_by_role("combobox").first.select_option("A-1")
    expect(page.locator("[data-chart=leaks]")).to_contain_text("Product A-1")
    page.locator("[data-chart=tube]").tap()
    page.get_by_label("thickness", exact=True).fill("5.5")
    page.locator("[data-chart=leaks]").tap()
    expect(page.locator("[data-chart=tube]")).to_contain_text("Unfinished, with a bad part")
    page.set_viewport_size({"width": 768, "height": 1024})
    look(page, "unfinished")
    page.get_by_role("combobox").first.select_option("B-2")
    expect(page.locator(".card.alarm")).to_contain_text("thickness 5.5 is above")
    expect(page.locator(".unsent")).to_contain_text("Not charted: tube")
    page.get_by_role("combobox").first.select_option("A-1")
    expect(page.locator("[data-chart=leaks]")).to_contain_text("Product A-1")
    page.locator("[data-chart=tube]").tap()
    expect(page.get_by_label("thickness", exact=True)).to_have_value("")

    nextsample("user", "revoke", daemon.path, "Kim")
    expect(page.locator(".verdict")).to_contain_text("Logged out", timeout=10_000)
    keys(page, "60.01")
    expect(page.locator(".entry .complaint")).to_contain_text("60.01 was not taken: log in first")


def test_an_engineer_sets_the_limits_that_a_chart_has_learnt(page, floor, daemon):
    learning = {"kind": "xbar_r", "n": 5, "interval": "1h", "learn": 20}
    daemon.plant["charts"] = CHARTS | {"od": {"design": learning}}
    daemon.write()
    nextsample("user", "set", daemon.path, "Kim", "--role", "engineer")
    log_in(page, daemon.start(), "station=lathe")
    at(page, "Reading 1")
    line, groups = floor.client("spc/od/#"), np.random.default_rng(1).normal(60, 0.01, (20, 5))
    line.send_all(("spc/od/sample", {"values": x}) for x in groups[:15].tolist())
    page.goto(f"{daemon.address}/#chart=od")
    expect(page.locator(".head")).to_contain_text("Learning: 15 of 20 samples")
    line.send_all(("spc/od/sample", {"values": x}) for x in groups[15:].tolist())
    expect(page.locator(".head")).to_contain_text("Ready for limits")
    look(page, "learnt")
    page.get_by_role("button", name="New limits").tap()
    keys(page, "")
    expect(page.locator("dialog")).to_contain_text("from 20 samples")
    look(page, "proposal")
    keys(page, "first limits")
    expect(page.locator("main")).to_contain_text("Set by Kim")
    reply = daemon.journal("reply")[-1]
    assert (reply["by"], reply["note"], "claimed" in reply) == ("Kim", "first limits", False)


def test_a_round_has_one_countdown_on_the_page_and_one_topic(page, daemon, floor):
    daemon.plant["charts"] = CHARTS | {"od": CHARTS["od"] | {"design": SHAFT | {"warning": 1}}}
    lathe = STATIONS["lathe"] | {"round": {"short": "6m", "long": "85m"}}
    daemon.plant["stations"] = {"lathe": lathe}
    daemon.write()
    log_in(page, daemon.start(), "station=lathe")
    at(page, "Reading 1")
    keys(page, 60.01, 60.02, 60.01, 60.0, 60.02)
    expect(page.locator(".round")).to_contain_text("To measure: Shaft length")
    daemon.kill()
    daemon.start()
    at(page, "Reading")
    keys(page, 120)
    expect(page.locator(".round")).to_contain_text("Short roundShaft diameter is in doubt.5 min")
    expect(page.locator(".due .countdown")).to_have_count(1)
    at(page, "Reading 1")
    look(page, "round")
    spy = floor.client("spc/#")
    told = spy.wait("spc/stations/lathe/next", reason="additional")
    assert (told["charts"], told["in_doubt"]) == (["od", "length"], ["od"])
    assert {spy.wait(f"spc/{name}/next")["due"] for name in told["charts"]} == {told["due"]}
