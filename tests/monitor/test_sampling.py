import pytest

from tests.support.designs import COUNT, t2, xbar
from tests.support.shift_log import iso

JOINED = [
    {"topic": "a", "value": {"inner": "v"}},
    {"topic": "b", "value": {"thickness": "v"}},
]


def test_collect_makes_a_sample_of_n_readings_across_restarts(make_line):
    line = make_line({"design": xbar(3), "source": {"sampling": "collect"}})
    for minute, reading in enumerate(["1", "2", "oops", "6", "10", "[20, 30, 40]"]):
        line.sample(f"08:0{minute}", reading)
        line.restart()
    assert line.means == [3, 20]
    assert [point["time"] for point in line.points] == [iso("08:03"), iso("08:05")]
    assert line.chart.product.partial.columns == {"": [40]}


def test_a_partial_subgroup_is_reported_after_its_timeout_and_not_charted(make_line):
    line = make_line({"design": xbar(3), "sampling": "collect", "timeout": "5m"})
    line.sample("08:00", "1")
    line.sample("08:01", "2")
    line.until("08:04:59")
    assert line.reasons == []
    line.until("08:05")
    (report,) = line.of("rejected")
    assert (report["reason"], report["readings"]) == ("incomplete", [1, 2])
    assert "2 of 3" in report["detail"]
    for reading in "456":
        line.sample("08:06", reading)
    assert line.means == [5]


def test_readings_far_apart_in_their_own_time_make_no_subgroup(make_line):
    line = make_line({"design": xbar(2), "sampling": "collect", "timeout": "5m"}, start="12:00")
    for time, value in [("08:00", 1), ("09:00", 2), ("09:01", 4)]:
        line.send({"value": value, "time": iso(time)})
    assert (line.means, line.reasons) == ([3], ["incomplete"])


def test_collect_counts_verdicts_for_an_np_chart(make_line):
    design = {**COUNT, "kind": "vsi_np", "n": 4, "p": 0.3, "lcl": 0, "lwl": 0, "uwl": 2, "ucl": 3}
    del design["mean"]
    line = make_line({"design": design, "sampling": "collect"})
    for verdict in "0110":
        line.send(verdict)
    assert line.points[0]["statistics"] == {"count": 2}


def test_tap_takes_n_readings_when_due_and_passes_over_the_rest(make_line):
    line = make_line({"design": xbar(2, interval="10s"), "sampling": "tap"}, start="08:00")
    for second in range(25):
        line.sample(f"08:00:{second:02}", str(second))
    assert line.means == [0.5, 10.5, 20.5]
    assert line.chart.counts["passed_over"] == 19
    assert line.reasons == []


def test_tap_follows_a_sensor_whose_clock_is_behind(make_line):
    line = make_line({"design": xbar(interval="10s"), "sampling": "tap"}, start="20:00")
    for second in range(25):
        line.send({"value": second, "time": iso(f"08:00:{second:02}")})
    assert line.means == [0, 10, 20]


def test_tap_obeys_additional_instructions(make_line):
    line = make_line({"design": t2(), "sampling": "tap", "source": JOINED}, start="07:59")
    for minute in range(30):
        line.sample(f"08:{minute:02}", {"v": 0.1}, "a")
        line.send({"v": 2.4 if minute < 20 else 0.5}, "b")
    assert [(p["time"], list(p["sample"]["values"])) for p in line.points] == [
        (iso("08:00"), ["inner", "thickness"]),
        (iso("08:12"), ["thickness"]),
        (iso("08:24"), ["thickness"]),
    ]


def test_tap_is_deaf_while_the_line_stands(make_line):
    calendar = {"shifts": [{"from": "06:00", "to": "14:00"}]}
    line = make_line({"design": xbar(), "sampling": "tap"}, calendar=calendar)
    line.sample("15:00", "1")
    line.command("2026-03-03T06:00", "pause")
    line.send("2")
    assert (line.points, line.reasons) == ([], [])


def test_variables_on_separate_topics_are_joined(make_line):
    line = make_line({"design": t2(2), "source": JOINED})
    line.sample("08:00:00", {"v": [0.5, 0.7]}, "b")
    line.restart()
    line.sample("08:00:30", {"v": [0.1, 0.3]}, "a")
    assert line.points[0]["statistics"]["t2"] == pytest.approx(2 * (0.2**2 + 0.6**2))


def test_an_incomplete_set_is_reported_with_what_it_lacks(make_line):
    line = make_line({"design": t2(), "source": JOINED})
    line.sample("08:00:00", {"v": 1}, "a")
    line.sample("08:00:10", {"v": 0.2}, "a")
    line.until("08:01:10")
    assert line.reasons == ["incomplete", "incomplete"]
    assert "thickness" in line.of("rejected")[0]["detail"]
    assert line.points == []


def test_a_joined_subgroup_of_the_wrong_size_is_rejected_at_once(make_line):
    line = make_line({"design": t2(2), "source": JOINED})
    line.send({"v": [1, 2, 3]}, "a")
    assert line.reasons == ["wrong_size"]
    assert line.chart.product.partial is None
