"""What the live page says of input that gave no plain point."""

import time
from contextlib import closing

import pytest
from playwright.sync_api import expect

from tests.support.browser import Tab
from tests.support.designs import COUNT, SIGNAL, xbar
from tests.support.floor import Floor
from tests.support.mosquitto import ROOMY

MARKUP = "<img src=x onerror=alert(1)>"
CHARTS = {
    "blind": {"design": xbar(2), "sampling": "collect", "source": {"value": "v", "id": "n"}},
    "alarmed": {"design": COUNT},
    "flagged": {"design": xbar(), "source": {"value": "v", "id": "n", "time": "t"}},
    "oven": {"design": COUNT, "source": {"topic": "plant/+/t"}, "per": "topic(1)"},
}


@pytest.fixture(scope="module")
def plant(browser, tmp_path_factory):
    with Floor(tmp_path_factory.mktemp("input")) as floor:
        yield floor.daemon(CHARTS).start(), floor.client("spc/#")


@pytest.fixture
def line(plant):
    return plant[1]


@pytest.fixture
def tab(browser, plant):
    with closing(Tab(browser, plant[0].address, viewport={"width": 768, "height": 1024})) as tab:
        yield tab
        assert tab.page.evaluate("document.documentElement.scrollWidth") <= 768
        assert tab.errors == []


def test_a_blind_chart_says_so_and_accounts_for_every_reading(tab, line):
    sent = [{"v": "open"}, {"v": 1, "n": 1}, {"v": 2, "n": 2}, {"v": 2, "n": 2}, *[{"x": 0}] * 3]
    line.send_all([("spc/blind/sample", payload) for payload in sent])
    page = tab.open("condition=bad_input&search=blind")
    expect(page.locator(".row > .badge")).to_have_text("Bad input")
    expect(page.locator(".row")).to_contain_text("did not hold the source's value")
    page.locator(".row").click()
    expect(page.locator(".sum")).to_have_text(
        "7 received = 1 charted + 1 collected + 1 rejected + 1 duplicate + 3 passed over"
    )
    expect(page.locator(".reasons tbody tr")).to_have_text(
        [
            "3Passed overThe message did not hold the value",
            "1RejectedThe value was not a number",
            "1DuplicateIts id and readings had come before",
        ]
    )
    line.send_all([("spc/blind/sample", {"v": n, "n": n}) for n in (3, 4)])
    expect(page.locator(".row > .badge")).to_have_text("OK")
    expect(page.locator(".input-problem")).to_have_count(0)


def test_the_problem_shows_under_an_alarm_too_and_as_text(tab, line):
    line.send_all([("spc/alarmed/sample", payload) for payload in (SIGNAL, {"value": MARKUP})])
    page = tab.open("search=alarmed")
    expect(page.locator(".input-problem")).to_contain_text(MARKUP)
    expect(page.locator(".row > .badge")).to_have_text("Alarm")
    assert page.locator("main img").count() == 0


def test_flags_are_told_in_words(tab, line):
    sent = [{"v": 1}, {"v": 2, "n": 1}, {"v": 3, "n": 1, "t": time.time() + 7200}]
    line.send_all([("spc/flagged/sample", payload) for payload in sent])
    line.wait("spc/flagged/point", seq=3)
    for seq, remarks in {1: ("lacked its id", "lacked its time"), 3: ("used", "future")}.items():
        page = tab.open(f"chart=flagged&point={seq}")
        for words in remarks:
            expect(page.locator(".chosen.card")).to_contain_text(words)


def test_a_template_is_listed_for_its_problem_and_not_as_paused(tab, line):
    line.send_all([("plant/M7/t", "8"), ("plant/typo/t", "junk")])
    page = tab.open("search=oven")
    expect(page.locator(".row h2")).to_have_text(["oven", "oven M7"])
    page.locator(".row").first.click()
    expect(page.locator(".head")).to_contain_text("reached no machine's chart")
    expect(page.locator(".due")).to_have_text("Each machine has its own schedule")
    expect(page.locator(".instruction")).to_be_empty()
    expect(page.locator(".sum")).to_contain_text("1 rejected")
    expect(page.get_by_text("Alarm log")).to_be_hidden()


def test_an_event_that_was_set_aside_gets_a_banner(browser, floor):
    floor.mosquitto(ROOMY + "max_packet_size 4096").start()
    daemon = floor.daemon({"<b>c": {"design": COUNT}}, mqtt={"protocol": 5}).start()
    line = floor.client("spc/#")
    page = floor.enter_context(closing(Tab(browser, daemon.address))).open()
    line.send("spc/<b>c/sample", SIGNAL)
    line.send("spc/<b>c/command", {"command": "acknowledge", "note": "x" * 3900})
    expect(page.locator(".problem.notice")).to_contain_text("An event was not delivered")
    expect(page.locator(".problem.notice")).to_contain_text("of <b>c")
    expect(page.locator("#pulse")).to_have_text("Live")
