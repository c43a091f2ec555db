"""Duplicates, clocks and sequence numbers."""

import pytest

from tests.support.designs import CENTRAL, COUNT, SIGNAL, xbar
from tests.support.shift_log import iso


@pytest.fixture
def line(make_line):
    return make_line({"design": COUNT}, start="08:00")


def test_the_same_id_or_the_same_time_and_content_is_a_duplicate(line):
    for payload in [
        {"id": "a", "value": 7},
        {"id": "a", "value": 7},
        {"id": 1, "value": 9},
        {"id": "1", "value": 9},
        {"time": iso("08:00"), "value": 6},
        {"value": 6, "time": "2026-03-02T09:00:00+01:00"},
        {"time": iso("08:00"), "value": 7},
    ]:
        line.send(payload)
    assert [p["statistics"]["count"] for p in line.points] == [7, 9, 6, 7]
    assert line.chart.counts["duplicate"] == 3


def test_equal_values_alone_are_never_duplicates(line):
    for payload in [CENTRAL, CENTRAL, CENTRAL | {"time": 0}, CENTRAL | {"time": 0}]:
        line.send(payload)
    assert len(line.points) == 4


def test_a_rejected_sample_may_come_again_corrected(line):
    line.send({"id": "a", "value": -1})
    line.send({"id": "a", "value": 7})
    assert [p["sample_id"] for p in line.points] == ["a"]


@pytest.mark.parametrize(
    "time",
    [0, 5000, -1, "1970-01-01T00:00:09Z", "2000-01-01T00:03:00Z", "2099-01-01T00:00Z", 1e300],
)
def test_an_implausible_time_gives_way_to_arrival(line, time):
    line.sample("08:30", CENTRAL | {"time": time})
    assert (line.points[0]["time"], line.points[0]["flags"]) == (iso("08:30"), ["clock"])
    assert line.due == iso("10:24")
    assert len(line.notices("clock")) == 1


def test_a_late_sample_is_reported_and_can_alarm_but_moves_no_schedule(line):
    line.sample("09:00", CENTRAL | {"time": iso("09:00")})
    line.sample("09:01", SIGNAL | {"time": iso("08:00")})
    assert line.points[1]["flags"] == ["late"]
    assert line.notices("late")[0]["seq"] == 2
    assert (line.due, line.state["alarm"]) == (iso("10:54"), "active")


@pytest.mark.parametrize(
    ("numbers", "missing"),
    [
        ([5, 6, 9, 10], [2]),
        ([5, 6, 0, 1, 2, 4], [1]),
        ([1, 2, 4, 3, 5], [1]),
        ([900, 901, 7, 8, 9, 11], [1]),
    ],
)
def test_a_jump_in_seq_is_a_gap_and_a_restart_is_none(line, numbers, missing):
    for seq in numbers:
        line.send(CENTRAL | {"seq": seq})
        line.restart()
    assert [gap["missing"] for gap in line.notices("gap")] == missing
    assert len(line.points) == len(numbers)


def test_rejected_and_repeated_messages_leave_no_gap(line):
    for seq, value in [(1, 7), (2, -1), (3, 7), (1, 7), (4, 7)]:
        line.send({"seq": seq, "id": seq, "value": value})
    assert line.notices("gap") == []


def test_each_topic_has_its_own_ids_and_seq(make_line):
    line = make_line({"design": COUNT, "source": {"topic": "gauge/+"}})
    for topic, seq in [("gauge/a", 1), ("gauge/b", 70), ("gauge/a", 2), ("gauge/b", 71)]:
        line.send(CENTRAL | {"seq": seq, "id": seq % 2}, topic)
    assert (len(line.points), line.notices("gap")) == (4, [])


@pytest.mark.parametrize(
    ("wall", "utc"),
    [
        (
            ["02:10", "02:50", "02:10", "02:50", "03:10"],
            ["00:10", "00:50", "01:10", "01:50", "02:10"],
        ),
        (["01:00", "02:00", "02:00", "03:00"], ["23:00", "00:00", "01:00", "02:00"]),
    ],
)
def test_the_repeated_autumn_hour_keeps_its_order(make_line, wall, utc):
    line = make_line({"design": xbar()}, start="2026-10-25T12:00", timezone="Europe/Berlin")
    for time in wall:
        line.send({"value": 1, "time": f"2026-10-25T{time}:00"})
        line.restart()
    assert [point["time"][11:16] for point in line.points] == utc


def test_a_live_reading_in_the_repeated_hour_is_placed_by_its_arrival(make_line):
    line = make_line({"design": xbar()}, start="2026-10-25T01:30:02", timezone="Europe/Berlin")
    line.send({"value": 1, "time": "2026-10-25T02:30:00"})
    assert line.points[0]["time"] == iso("2026-10-25T01:30")


@pytest.mark.parametrize("label", [{"id": 1}, {"time": iso("05:00")}])
def test_one_message_is_no_duplicate_for_the_second_chart_that_takes_it(make_line, label):
    chart = {"design": xbar(), "source": {"topic": "gauge"}}
    line = make_line(charts={"c": chart, "d": chart})
    line.send({"value": 1} | label, "gauge")
    assert (len(line.of("point", "c")), len(line.of("point", "d"))) == (1, 1)


def test_an_undated_sample_is_never_late_after_one_from_a_clock_that_is_ahead(make_line):
    line = make_line({"design": xbar()})
    line.sample("08:00", {"value": 1, "time": iso("08:00:20")})
    line.sample("08:00:10", "2")
    assert "flags" not in line.points[1]
    assert line.due == iso("09:00:10")
