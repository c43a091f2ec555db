"""A chart that cannot see says so."""

import pytest

from tests.support.designs import CENTRAL, COUNT, xbar
from tests.support.shift_log import at, iso


@pytest.mark.parametrize("hours", [2, 23])
def test_one_reading_from_the_future_does_not_blind_a_tap(make_line, hours):
    line = make_line({"design": xbar(interval="1m"), "sampling": "tap"}, start="08:00")
    line.send({"value": 0, "time": at("08:00") + hours * 3600})
    for minute in (1, 2):
        line.restart()
        line.sample(f"08:0{minute}", {"value": minute, "time": iso(f"08:0{minute}")})
    assert line.means == [0, 1, 2]
    assert [point.get("flags") for point in line.points] == [["ahead"], None, None]
    assert line.notices("clock")[0]["offset"] == hours * 3600


def test_a_reading_from_the_future_does_not_put_off_turning_overdue(make_line):
    line = make_line({"design": xbar()})
    line.sample("08:00", {"value": 0, "time": iso("10:00")})
    assert (line.points[0]["time"], line.due) == (iso("10:00"), iso("09:00"))
    line.until("09:30")
    assert line.state["overdue"]


@pytest.mark.parametrize("offset", [7200, -5 * 3600, -1000])
def test_a_clock_that_is_steadily_off_is_reported_once(make_line, offset):
    line = make_line({"design": xbar()})
    for minute in range(10):
        line.sample(f"08:0{minute}", {"value": 0, "time": at(f"08:0{minute}") + offset})
    assert [notice["offset"] for notice in line.notices("clock")] == [offset]


def test_a_backlog_is_no_wrong_clock(make_line):
    line = make_line({"design": xbar()}, start="12:00")
    for minute in range(300):
        line.send({"value": 0, "time": at("07:00") + 60 * minute})
    assert line.notices("clock") == []


@pytest.mark.parametrize("key", ["time", "id"])
def test_a_misspelt_time_or_id_is_flagged_with_a_notice(make_line, key):
    line = make_line({"design": xbar(), "source": {"value": "v", key: "ts"}})
    for _ in range(3):
        line.send({"v": 1, "TS": at("05:00")})
    assert [point["flags"] for point in line.points] == [[f"no_{key}"]] * 3
    assert len(line.notices(f"no_{key}")) == 1


def test_two_machines_on_one_chart_get_a_notice_that_names_per(make_line):
    line = make_line({"design": xbar(), "source": {"topic": "m/+/t"}})
    for machine in "1122":
        line.send("1", f"m/{machine}/t")
        line.restart()
    (notice,) = line.notices("mixed_sources")
    assert "per: topic(1)" in notice["detail"]


@pytest.mark.parametrize(
    ("unusable", "words"),
    [
        ({"error": "sensor fault"}, "did not hold the source's value"),
        ({"v": 1, "n": 1}, "duplicates"),
        ({"v": "open"}, "'open' is not a number"),
    ],
)
def test_a_chart_that_hears_only_what_it_cannot_use_is_not_ok(make_line, unusable, words):
    line = make_line({"design": xbar(), "source": {"value": "v", "id": "n"}})
    line.send({"v": 1, "n": 1})
    for _ in range(3):
        line.send(unusable)
    line.restart()
    assert line.summary["condition"] == "bad_input"
    assert words in line.summary["input_problem"]
    assert len(line.notices("bad_input")) + bool(line.reasons) == 1
    line.send({"v": 2, "n": 2})
    assert (line.summary["condition"], line.summary["input_problem"]) == ("ok", None)


def test_heartbeats_between_the_samples_are_complained_of_only_once(make_line):
    line = make_line({"design": xbar(), "source": {"value": "v"}})
    for _ in range(5):
        for payload in [{"v": 1}, *[{"alive": True}] * 10]:
            line.send(payload)
    assert (len(line.notices("bad_input")), line.summary["condition"]) == (1, "ok")


def test_other_tags_are_no_problem_until_a_sample_is_due(make_line):
    source = {"items": "tags[?id == 'bore']", "value": "v"}
    line = make_line({"design": xbar(), "source": source})
    line.sample("08:00", {"tags": [{"id": "bore", "v": 1}]})
    for minute in range(60):
        line.sample(f"08:{minute:02}", {"tags": [{"id": "speed", "v": 1}]})
    assert line.summary["condition"] == "ok"
    line.sample("09:00", {"tags": [{"id": "speed", "v": 1}]})
    assert line.summary["condition"] == "bad_input"


def test_a_tap_that_waits_and_a_paused_chart_have_no_problem(make_line):
    line = make_line({"design": xbar(), "sampling": "tap"})
    for _ in range(10):
        line.send("1")
    assert line.summary["condition"] == "ok"
    line.command("06:00", "pause")
    line.send("junk")
    assert line.summary["input_problem"] is None


@pytest.mark.parametrize(
    "change",
    [
        {"products": {"B": xbar(3)}},
        {"products": {"A": xbar(3, mean=1)}},
        {"sampling": "tap"},
        {"sampling": "subgroup"},
        None,
    ],
)
def test_a_reload_rejects_the_unfinished_sample_that_it_ends(make_line, change):
    line = make_line({"products": {"A": xbar(3), "B": xbar(3)}, "sampling": "collect"})
    line.send({"values": [1, 2], "context": {"product": "A"}})
    line.plant["charts"] = {"c": line.plant["charts"]["c"] | change} if change else {}
    for _ in range(2):
        line.restart()
    assert [(r["reason"], r["readings"]) for r in line.of("rejected")] == [("incomplete", [1, 2])]


def test_timers_run_under_a_backlog_but_wait_for_what_may_be_in_it(make_line):
    charts = {"c": {"design": COUNT}, "d": {"design": xbar(2), "sampling": "collect"}}
    line = make_line(charts=charts)
    line.sample("08:00", CENTRAL)
    line.send("1", "spc/d/sample")
    line.engine.tick(at("12:00"), backlog=5)
    assert not line.state["overdue"]
    line.engine.tick(at("12:01"), backlog=65)
    assert line.state["overdue"]
    assert line.engine.charts["d"].product.partial


def test_the_charts_own_tag_without_a_value_is_a_problem_before_a_sample_is_due(make_line):
    line = make_line({"design": xbar(), "source": {"items": "t[?id == 'A']", "value": "v"}})
    for tag in [{"v": 1}, *[{"error": "fault"}] * 3]:
        line.send({"t": [{"id": "A"} | tag]})
    assert line.summary["condition"] == "bad_input"
