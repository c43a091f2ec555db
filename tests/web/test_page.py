"""The live page in a real browser, against the real daemon and Mosquitto."""

import re
import sqlite3
import subprocess
import time
from contextlib import closing
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from playwright.sync_api import expect

from nextsample.charts.registry import KINDS
from nextsample.monitor.events import rfc3339
from tests.support.browser import Tab
from tests.support.command import NEXTSAMPLE
from tests.support.designs import CENTRAL, COUNT, SIGNAL, WARNING, t2, xbar
from tests.support.floor import Floor
from tests.support.kinds import CASES

ZONE = "Asia/Kathmandu"
MARKUP = "<img src=x onerror=alert(1)><b>&amp;"
ODD_NAME = "a&b=<i> 100%?"
BY_URGENCY = ["Alarm", "Overdue", "Acknowledged", "Warning", "Shelved", "Waiting", "OK", "Paused"]
DAYS = {"grace": "3d"}
CHARTS = {
    **{kind: {"design": case.design, **DAYS} for kind, case in CASES.items()},
    **{
        f"state-{word}": {"design": COUNT, "grace": "0.1s" if word == "Overdue" else "3d"}
        for word in sorted(BY_URGENCY)
    },
    ODD_NAME: {"title": MARKUP, "design": t2(variables=[MARKUP, "__proto__"])},
    "timed": {"design": xbar(n=2, interval="50m")},
    "adaptive": {"design": COUNT},
    "long": {"design": xbar()},
    "mixed": {"products": {"small": xbar(mean=10, sigma=1), "large": COUNT}},
    "redesigned": {"design": COUNT},
    "noisy": {"design": COUNT | {"performance": {"ats0": 30 * 86400}}, **DAYS},
}


@pytest.fixture(scope="module")
def plant(browser, tmp_path_factory):
    with Floor(tmp_path_factory.mktemp("page")) as floor:
        yield floor.daemon(dict(CHARTS), timezone=ZONE).start(), floor.client("spc/#")


@pytest.fixture
def daemon(plant):
    return plant[0]


@pytest.fixture
def line(plant):
    return plant[1]


@pytest.fixture
def tab(browser, daemon):
    """Whatever a test does in it, nothing leaves the origin and the console stays empty."""
    with closing(Tab(browser, daemon.address)) as tab:
        yield tab
        assert tab.requests
        assert (tab.foreign_requests, tab.errors) == ([], [])


def chart(line, name, samples):
    """Send samples, and return their points."""
    before = len(line.all(f"spc/{name}/point"))
    line.send_all([(f"spc/{name}/sample", sample) for sample in samples])
    line.wait(f"spc/{name}/point", before + len(samples))
    return line.all(f"spc/{name}/point")[before:]


def command(line, name, verb, **fields):
    line.send(f"spc/{name}/command", {"command": verb, **fields})
    assert line.wait(f"spc/{name}/reply", command=verb)["ok"]


def drawn(page, mark=".mark"):
    """The points that have such a mark, in any plot."""
    script = "found => found.map(mark => Number(mark.parentNode.dataset.seq))"
    return sorted(set(page.locator(f".plot {mark}").evaluate_all(script)))


def heights(page, limit):
    """The heights at which a limit of the first plot is drawn."""
    path = page.locator(f".panel [data-name={limit}]").first.get_attribute("d")
    return [float(y) for y in re.findall(r"(?:M[\d.]+ |V)([\d.]+)", path)]


def minutes(text):
    units = {"h": 60, "min": 1, "s": 1 / 60}
    return sum(int(number) * units[unit] for number, unit in re.findall(r"(\d+) (\w+)", text))


def test_the_overview_puts_the_most_urgent_first(tab, line):
    samples = {"Alarm": SIGNAL, "Acknowledged": SIGNAL, "Warning": WARNING, "OK": CENTRAL}
    for word, sample in samples.items():
        chart(line, f"state-{word}", [sample])
    command(line, "state-Acknowledged", "acknowledge", by="shift lead")
    command(line, "state-Shelved", "shelve", **{"for": "2h"})
    command(line, "state-Paused", "pause")

    page = tab.open()
    page.get_by_label("Find a chart").fill("STATE-")
    expect(page.locator(".row > .badge")).to_have_text(BY_URGENCY)
    expect(page.locator(".row h2")).to_have_text([f"state-{word}" for word in BY_URGENCY])
    alarm, _, acknowledged, warning, *_ = page.locator(".row").all()
    expect(alarm).to_contain_text(line.wait("spc/state-Alarm/alarm")["summary"])
    expect(alarm.locator(".trend .mark.signal")).to_have_count(1)
    expect(acknowledged).to_contain_text("Acknowledged by shift lead")
    expect(warning).to_contain_text("Additional sample")

    page.locator(".tile", has_text="Paused").click()
    expect(page.locator(".row h2")).to_have_text(["state-Paused"])


def test_the_overview_has_pages(tab):
    page = tab.open()
    expect(page.locator(".row")).to_have_count(25)
    page.get_by_text("Less urgent").click()
    expect(page.locator(".row")).to_have_count(len(CHARTS) - 25)


def test_the_countdown_goes_by_the_daemons_clock_and_zone(tab, line):
    tab.page.clock.set_system_time(datetime(2001, 1, 1))
    chart(line, "timed", [{"values": [1, 2]}])
    due = datetime.fromisoformat(line.wait("spc/timed/next", after_seq=1)["due"])

    page = tab.open("search=timed")
    expect(page.locator(".due")).to_contain_text(f"{due.astimezone(ZoneInfo(ZONE)):%H:%M}")
    expect(page.locator(".instruction")).to_contain_text("n = 2")
    first = page.locator(".countdown").inner_text()
    expect(page.locator(".countdown")).not_to_have_text(first)
    assert 45 < minutes(page.locator(".countdown").inner_text()) < minutes(first) <= 50


def test_the_countdown_keeps_up_with_the_demos_fast_clock(browser):
    read = """() => {
        const left = document.querySelector(".countdown[data-state=ahead]");
        const parts = [document.querySelector("#clock"), left, left?.nextSibling];
        return left && parts.map((part) => part.textContent);
    }"""
    arguments = [*NEXTSAMPLE, "demo", "--duration", "120s"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as demo:
        try:
            address = next(text for text in demo.stdout if "Live charts" in text).split()[-1]
            with closing(Tab(browser, address.rstrip("/"))) as tab:
                page = tab.open()
                clock, left, due = page.wait_for_function(read).json_value()
                expect(page.locator("#date")).to_contain_text("clock × 3,600")
        finally:
            demo.terminate()
            demo.communicate()
    then, now = (datetime.strptime(text[-5:], "%H:%M") for text in (due, clock))
    assert minutes(left) == pytest.approx((then - now).seconds / 60, abs=1)


def test_every_kind_draws_its_points_limits_and_signals(tab, line):
    assert CASES.keys() == KINDS.keys()
    for kind, case in CASES.items():
        rng = np.random.default_rng(1)
        points = chart(line, kind, [case.measure(rng, shifted=i >= 12) for i in range(20)])
        panels = KINDS[kind].model_validate(case.design).panels

        page = tab.open(f"chart={kind}")
        expect(page.locator("h1")).to_have_text(kind)
        expect(page.locator(".range")).to_have_text("Points 1–20 of 20")
        expect(page.locator(".panel .title")).to_contain_text([panel.label for panel in panels])
        for panel, plot in zip(panels, page.locator(".panel").all(), strict=True):
            parts = (".point", ".limit.control", ".limit.warning", ".band")
            assert [plot.locator(part).count() for part in parts] == [
                20 * len(panel.statistics),
                len(panel.control),
                len(panel.warning),
                bool(panel.warning),
            ], kind
        for region in ("signal", "warning"):
            expected = [point["seq"] for point in points if point["region"] == region]
            assert drawn(page, f".mark.{region}") == expected, kind
        assert page.locator(".diagnosis dd").count() > 0, kind
        assert not re.search("NaN|undefined|null", page.locator("main").inner_html()), kind


def test_limits_follow_the_size_of_each_sample(tab, line):
    last = chart(line, "p", [{"value": n // 10, "n": n} for n in (100, 400, 200)])[-1]["seq"]
    page = tab.open("chart=p&count=3")
    expect(page.locator(".range")).to_contain_text(f"Points {last - 2}–{last}")
    small, large, usual = heights(page, "UCL")
    assert small < usual < large  # heights count from the top


def test_older_points_keep_the_limits_and_plots_of_their_design(tab, line, daemon):
    chart(line, "redesigned", [CENTRAL, CENTRAL])
    for reloads, design in enumerate((COUNT | {"ucl": 25}, xbar(mean=8, sigma=1)), 1):
        daemon.plant["charts"]["redesigned"] = {"design": design}
        daemon.write()
        daemon.reload()
        line.wait("spc/redesigned/notice", reloads, event="design")
        chart(line, "redesigned", [CENTRAL, CENTRAL])

    page = tab.open("chart=redesigned")
    titles = page.locator(".panel .title")
    expect(titles).to_have_text(["Subgroup mean", "Conforming run length", "Defects"])
    former = page.locator(".panel").last
    assert (former.locator(".point").count(), former.locator(".redesign").count()) == (4, 2)
    before, after = heights(page, "UCL")
    assert after < before


def test_additional_and_late_samples_are_marked(tab, line):
    start = time.time() - 5 * 3600
    log = [(0, WARNING), (6, CENTRAL), (120, CENTRAL), (60, CENTRAL), (234, CENTRAL)]
    chart(line, "adaptive", [sample | {"time": rfc3339(start + 60 * at)} for at, sample in log])
    page = tab.open("chart=adaptive&point=4")
    expect(page.locator(".chosen.card")).to_contain_text("Late: it came after a newer sample")
    assert (drawn(page, ".mark.additional"), drawn(page, ".flag")) == ([2], [4])


def test_products_are_kept_apart(tab, line):
    products = ["small", "large", "small", "large", "large"]
    chart(line, "mixed", [{"value": 9, "context": {"product": name}} for name in products])
    page = tab.open("chart=mixed")
    expect(page.locator(".panel .title")).to_have_text(["Defects"])
    assert drawn(page) == [2, 4, 5]
    page.get_by_role("link", name="Product small").click()
    expect(page.locator(".panel .title").first).to_have_text("Subgroup mean")
    assert drawn(page) == [1, 3]


def test_a_chart_follows_new_points_and_goes_back_through_old_ones(tab, line):
    page = tab.open("chart=long")
    expect(page.locator(".range")).to_have_text("No points")
    chart(line, "long", [{"value": i} for i in range(130)])
    expect(page.locator(".range")).to_have_text("Points 71–130 of 130")
    for button, first, last in [("Older", 11, 70), ("Older", 1, 10), ("Newer", 11, 70)]:
        page.get_by_role("link", name=button).click()
        expect(page.locator(".range")).to_have_text(f"History: points {first}–{last} of 130")
        assert drawn(page) == list(range(first, last + 1))
    page.locator("[data-seq='40'] .mark").first.click()
    expect(page.locator(".chosen.card dd").last).to_be_visible()
    page.keyboard.press("ArrowRight")
    expect(page.locator(".chosen.card")).to_contain_text(re.compile(r"Point 41.*Mean40"))


def test_the_diagnosis_and_log_show_users_text_as_text(tab, line):
    sample = {"values": {MARKUP: 9, "__proto__": 0.5}, "id": MARKUP, "context": {MARKUP: MARKUP}}
    chart(line, ODD_NAME, [sample])
    page = tab.open("search=onerror")
    expect(page.locator(".row h2")).to_have_text(MARKUP)
    expect(page.locator(".summary")).to_contain_text(f"{MARKUP} is too high")
    assert page.locator("main img").count() == 0

    page.locator(".row").click()
    suspect, other = (page.locator(".variables tbody tr").nth(i) for i in range(2))
    expect(suspect.locator("th")).to_have_text(f"{MARKUP}suspect 1")
    expect(suspect.locator("td").nth(2)).to_have_text("−2.81 to 2.81outside")
    expect(other.locator("th")).to_have_text("__proto__")

    remarks = {key: f"{key} {MARKUP}" for key in ("by", "cause", "action", "note")}
    command(line, ODD_NAME, "clear", **remarks)
    expect(page.locator(".log tbody th")).to_have_text(["Cleared", "Raised"])
    cleared = datetime.fromisoformat(line.wait(f"spc/{ODD_NAME}/alarm", event="cleared")["time"])
    for text in (*remarks.values(), f"{cleared.astimezone(ZoneInfo(ZONE)):%H:%M}"):
        expect(page.locator("[data-event=cleared]")).to_contain_text(text)
    page.locator(".log a").click()
    expect(page.locator(".chosen.card")).to_contain_text(f"Sample id{MARKUP}{MARKUP}{MARKUP}")
    assert page.locator("main img").count() == 0


def test_a_tablet_needs_no_sideways_scrolling(tab):
    tab.page.set_viewport_size({"width": 768, "height": 1024})
    for place, part in [("", ".row"), ("chart=vsift_t2", ".panel")]:
        page = tab.open(place)
        expect(page.locator(part).first).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 768


def test_an_unknown_chart_is_named_as_that(browser, daemon):
    with closing(Tab(browser, daemon.address)) as tab:
        page = tab.open("chart=nothing&to=x")
        expect(page.locator("main")).to_contain_text("no chart named “nothing”")
        expect(page.locator("#pulse")).to_have_text("Live")


def test_a_page_that_is_out_of_touch_never_looks_healthy(browser, floor):
    daemon = floor.daemon({"coating": {"design": COUNT}}).start()
    line = floor.client("spc/#")
    chart(line, "coating", [CENTRAL])
    page = floor.enter_context(closing(Tab(browser, daemon.address))).open()

    def shows(problem, condition):
        expect(page.locator(".problem strong")).to_have_text([problem] if problem else [])
        expect(page.locator(".row > .badge")).to_have_text(condition)
        expect(page.locator("#pulse")).to_have_text("Not live" if problem else "Live")

    shows(None, "OK")
    with closing(sqlite3.connect(daemon.store / "nextsample.db")) as other_writer:
        other_writer.execute("BEGIN IMMEDIATE")
        line.send("spc/coating/sample", CENTRAL)
        shows("The daemon cannot write its store", "Unknown")
    shows(None, "OK")
    floor.broker.stop()
    shows("The daemon has lost its broker", "Unknown")
    daemon.kill()
    shows("No contact with the daemon", "Unknown")
    expect(page.locator(".countdown")).to_have_text("Unknown")
    assert page.title().startswith("No contact")
    floor.broker.start()
    daemon.start()
    shows(None, "OK")


def test_a_broken_promise_shows_on_the_page_in_status_and_in_the_metrics(tab, daemon, line):
    tab.open("chart=noisy")
    expect(tab.page.locator(".promise")).to_contain_text("Promised one every 30 days")
    expect(tab.page.locator(".promise")).to_contain_text("Observed none")
    start = time.time() - 30 * 600
    chart(line, "noisy", [SIGNAL | {"time": rfc3339(start + 600 * i)} for i in range(25)])
    notice = line.wait("spc/noisy/notice", event="promise_broken")
    assert (notice["promised_ats0"], notice["observed_ats0"]) == (30 * 86400, 600)
    expect(tab.page.locator(".promise")).to_contain_text("Observed one every 10 min")
    expect(tab.page.locator(".head")).to_contain_text("Too many signals: one every 10 min")
    names = ("promise_broken", "promised_ats0_seconds", "observed_ats0_seconds")
    values = [daemon.metric(f"nextsample_{name}", chart="noisy") for name in names]
    assert values == [1, 30 * 86400, 600]
    status = subprocess.run([*NEXTSAMPLE, "status", daemon.path], capture_output=True, text=True)
    assert "one every 30 days promised, but one has come every 10 min" in status.stdout
