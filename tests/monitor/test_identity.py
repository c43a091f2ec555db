"""What is a duplicate and what is not, on a real floor."""

import pytest

from tests.support.designs import CUSUM, t2, xbar
from tests.support.shift_log import at, iso


@pytest.fixture
def line(make_line):
    return make_line({"design": xbar()}, start="12:00")


def flags(line):
    return [point.get("flags") for point in line.points]


def test_a_gauge_that_restarts_its_ids_is_charted_and_its_resends_are_not(line):
    for _ in range(2):
        for number, value in [(1, 12.0), (2, 12.1), (1, 19.0), (1, 20.0)]:
            line.send({"id": number, "value": value})
            line.restart()
    assert line.means == [12.0, 12.1, 19.0, 20.0]
    assert flags(line) == [None, None, ["id_reused"], ["id_reused"]]
    assert len(line.notices("id_reused")) == 1


def test_an_id_that_names_the_device_gets_a_notice_with_the_cure(line):
    for value in (1, 2, 3):
        line.send({"id": "gauge-3", "value": value})
    assert line.means == [1, 2, 3]
    assert "leave out its id" in line.notices("id_reused")[0]["detail"]


@pytest.mark.parametrize(
    ("times", "points"),
    [
        (["08:00", "09:00"], 1),
        (["08:00", "09:00:01"], 2),
        (["08:00", None], 1),
        ([None, "08:00"], 1),
        (["06:00", "08:00", "10:00", "08:00", "06:00", "10:30"], 3),
    ],
)
def test_a_known_id_with_the_same_readings_is_new_only_over_an_hour_away(line, times, points):
    for time in times:
        line.send({"id": 1, "value": 5, "time": time and iso(time)})
    assert len(line.points) == points


def test_an_id_from_the_first_release_has_no_readings_beside_it(line):
    line.send({"id": 1, "value": 5})
    line.seen.update(dict.fromkeys(line.seen, 0))
    line.send({"id": 1, "value": 6})
    assert line.means == [5]


@pytest.mark.parametrize("own_times", [False, True])
def test_equal_cavities_at_one_time_are_all_charted_once(make_line, own_times):
    line = make_line({"design": xbar(), "source": {"items": "c", "value": "v", "time": "t"}})
    stamp = {"t": at("05:00")}
    cavities = [{"v": v} | (stamp if own_times else {}) for v in (12.1, 12.1, 12.3, 11.9)]
    for _ in range(2):
        line.send({"c": cavities} | stamp)
    assert line.means == [12.1, 12.1, 12.3, 11.9]


def test_a_reading_sent_again_under_a_new_seq_is_one_point_and_no_gap(line):
    for seq in (1, 2, 3):
        line.send({"value": 5, "time": iso("08:00"), "seq": seq})
    line.send({"value": 6, "time": iso("08:01"), "seq": 4})
    assert (line.means, line.notices("gap")) == ([5, 6], [])


def test_two_sources_on_one_topic_each_take_their_variable_under_one_id(make_line):
    sources = [{"topic": "g", "id": "msg", "value": {v: v}} for v in ("inner", "thickness")]
    line = make_line({"design": t2(), "source": sources})
    for number in (1, 2, 2):
        line.send({"msg": number, "inner": 0.1, "thickness": 0.2}, "g")
    assert (len(line.points), line.reasons) == (2, [])


def test_two_sources_that_take_the_same_value_chart_it_once(make_line):
    sources = [{"topic": topic, "id": "msg", "value": "v"} for topic in ("g/1", "g/+")]
    line = make_line({"design": xbar(), "source": sources})
    line.send({"msg": 1, "v": 5}, "g/1")
    assert line.means == [5]


def test_one_bad_subgroup_in_a_message_spoils_no_other_and_doubles_none(make_line):
    line = make_line({"design": CUSUM | {"n": 2}, "sampling": "collect"})
    for _ in range(2):
        line.send({"id": 1, "values": [10, 10.5, 0, 0, 20, 21]})
    assert [point["sample"]["values"] for point in line.points] == [[10, 10.5], [20, 21]]
    assert line.reasons == ["out_of_range"]


def test_retained_samples_are_charted_where_an_id_or_a_time_shows_them_new(line):
    stale = {"id": "before the chart", "value": 1}
    line.send(stale, retained=True)
    line.restart()
    for payload in [
        stale,
        {"id": 2, "value": 2},
        {"time": iso("12:00"), "value": 3},
        {"time": iso("07:00"), "value": 4},
        "5",
    ]:
        line.send(payload, retained=True)
    assert (line.means, flags(line)) == ([2, 3], [["retained"]] * 2)
    assert line.summary["input"]["reasons"] == {"passed_over/retained": 3, "duplicate/id": 1}
    assert len(line.notices("retained")) == 1
