"""The routes that feed the live page, without a browser."""

import json
import urllib.request

import pytest

from tests.support.designs import CENTRAL, COUNT, SIGNAL
from tests.support.floor import Floor

SPARE = 300
POINTS = 1500
SIGNALS = range(500, 510)


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    """Two charts whose points alternate in the journal, among many that are waiting."""
    names = ["busy", "other", *(f"spare-{i:03}" for i in reversed(range(SPARE)))]
    with Floor(tmp_path_factory.mktemp("routes")) as floor:
        daemon = floor.daemon({name: {"design": COUNT} for name in names}).start()
        line = floor.client("spc/+/reply")
        line.send_all(
            (f"spc/{name}/sample", SIGNAL if name == "busy" and seq in SIGNALS else CENTRAL)
            for seq in range(1, POINTS + 1)
            for name in ("busy", "other")
        )
        for verb in ("acknowledge", "resume", *["pause", "resume"] * 20):
            line.send("spc/busy/command", {"command": verb, "by": "shift lead"})
        line.wait("spc/busy/reply", 42)
        yield daemon


def read(daemon, route):
    status, text = daemon.get(f"/_page/{route}")
    assert status == 200, text
    return json.loads(text)


def test_the_pages_of_the_overview_hold_every_chart_once_in_order(daemon):
    pages = [read(daemon, f"overview?page={page}") for page in range(1, 15)]
    assert [row["chart"] for page in pages for row in page["rows"]] == [
        "busy",
        *(f"spare-{i:03}" for i in range(SPARE)),
        "other",
    ]
    counts = {condition: count for condition, count in pages[0]["counts"].items() if count}
    assert counts == {"acknowledged": 1, "waiting": SPARE, "ok": 1}


def test_a_search_needs_every_word_and_the_condition(daemon):
    assert read(daemon, "overview?search=-29+Spare")["matches"] == 10
    assert read(daemon, "overview?search=spare&condition=ok")["rows"] == []


@pytest.mark.parametrize("to", [1, 7, 8, 199, 201, 509, 750, 1499, 1500, 10**14])
def test_any_point_can_end_a_window(daemon, to):
    window, last = read(daemon, f"points?chart=busy&to={to}&count=7"), min(to, POINTS)
    assert [point["seq"] for point in window["points"]] == [*range(max(1, last - 6), last + 1)]
    assert window["older"] == (last > 7)
    assert all(("summary" in point) == (point["seq"] in SIGNALS) for point in window["points"])


def test_a_point_comes_with_its_own_signal(daemon):
    found = [read(daemon, f"point?chart=busy&seq={seq}")["signals"] for seq in (499, 500, 509, 510)]
    assert [[signal["seq"] for signal in own] for own in found] == [[], [500], [509], []]


def test_the_log_folds_repeats_and_leaves_out_refused_commands(daemon):
    newer = read(daemon, "log?chart=busy")
    older = read(daemon, f"log?chart=busy&up_to={newer['older']}")
    assert older["older"] is None
    assert [(line["event"], line["times"]) for line in newer["lines"] + older["lines"]] == [
        *[("resumed", 1), ("paused", 1)] * 20,
        ("acknowledged", 1),
        ("repeated", 9),
        ("raised", 1),
    ]


@pytest.mark.parametrize(
    ("route", "status"),
    [
        ("overview?page=0", 400),
        ("overview?page=%C2%B2", 400),
        ("overview?page=" + "9" * 30, 400),
        ("overview?condition=fine", 400),
        ("overview?search=" + "x" * 201, 400),
        ("trends", 400),
        ("chart", 400),
        ("chart?chart=%FF%00", 404),
        ("points?chart=nothing", 404),
        ("points?chart=busy&count=501", 400),
        ("points?chart=busy&to=-1", 400),
        ("point?chart=busy", 400),
        ("point?chart=busy&seq=1501", 404),
        ("log?chart=busy&up_to=nan", 400),
        ("static/nothing.js", 404),
        ("static/..%2Froutes.py", 404),
    ],
    ids=lambda value: str(value)[:32],
)
def test_a_bad_request_is_refused_without_a_traceback(daemon, route, status):
    assert daemon.get(f"/_page/{route}")[0] == status
    assert "Traceback" not in daemon.log


def test_the_policy_allows_nothing_but_the_pages_own_files(daemon):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(daemon.address) as page:
        rules = [rule.split() for rule in page.headers["Content-Security-Policy"].split(";")]
    assert ["default-src", "'none'"] in rules
    assert {source for rule in rules for source in rule[1:]} == {"'none'", "'self'", "'script'"}
