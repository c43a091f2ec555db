import pytest

from tests.support.designs import CENTRAL, COUNT, SIGNAL, WARNING, t2
from tests.support.shift_log import iso

QUIET = {"values": {"inner": 0.1, "thickness": 0.1}}
ODD = {"values": {"inner": 0.3, "thickness": 2.4}}


def asks(line):
    return line.due, line.next["reason"], line.next["variables"]


def full(time):
    return iso(time), "routine", ["inner", "thickness"]


def additional(time):
    return iso(time), "additional", ["thickness"]


def test_a_count_chart_is_due_at_once_and_then_follows_its_regions(make_line):
    line = make_line({"design": COUNT}, start="06:07")
    assert (line.due, line.next["after_seq"]) == (iso("06:07"), 0)
    line.sample("08:00", CENTRAL)
    assert (line.due, line.next["reason"]) == (iso("09:54"), "routine")
    line.sample("09:54", WARNING)
    assert (line.due, line.next["reason"]) == (iso("10:00"), "additional")
    line.sample("10:00", SIGNAL)
    assert (line.due, line.next["after_seq"]) == (iso("10:06"), 3)


def test_additional_samples_follow_the_slots_up_to_the_next_fixed_time(make_line):
    line = make_line({"design": t2()}, start="07:20")
    assert asks(line) == full("08:00")
    line.sample("08:00", ODD)
    for taken, due in [("08:12", "08:24"), ("08:24", "08:36"), ("08:36", "08:48")]:
        assert asks(line) == additional(taken)
        line.sample(taken, {"values": {"thickness": 2}})
        assert asks(line) == additional(due)
    line.sample("08:48", {"values": {"thickness": 2}})
    assert asks(line) == full("09:00")


def test_a_quiet_or_signalling_additional_sample_returns_to_the_fixed_times(make_line):
    line = make_line({"design": t2()})
    for hour, thickness in [("08", 0.2), ("09", 9)]:
        line.sample(f"{hour}:00", ODD)
        line.sample(f"{hour}:12", {"values": {"thickness": thickness}})
        assert asks(line) == full(f"{int(hour) + 1:02}:00")


def test_extra_variables_are_recorded_but_not_charted(make_line):
    line = make_line({"design": t2()})
    line.sample("08:00", ODD)
    line.sample("08:12", {"values": {"inner": 50, "thickness": 0.5}})
    assert line.points[-1]["statistics"]["t2"] == pytest.approx(0.25)
    assert line.points[-1]["sample"] == {"values": {"inner": 50, "thickness": 0.5}}


def test_from_the_next_fixed_time_on_a_sample_must_be_full(make_line):
    line = make_line({"design": t2()})
    line.sample("08:00", ODD)
    line.sample("09:00", {"values": {"thickness": 0.5}})
    assert line.reasons == ["missing_variable"]
    line.sample("09:01", QUIET)
    assert asks(line) == full("10:00")


@pytest.mark.parametrize(("taken", "due"), [("07:54", "09:00"), ("07:53:59", "08:00")])
def test_up_to_half_a_slot_early_counts_as_on_time(make_line, taken, due):
    line = make_line({"design": t2()}, start="07:20")
    line.sample(taken, QUIET)
    assert asks(line) == full(due)


def test_unscheduled_samples_never_push_due_ahead(make_line):
    line = make_line({"design": t2(slots=1)}, start="07:20")
    for second in range(10):
        line.sample(f"07:45:{second:02}", QUIET)
        assert asks(line) == full("09:00")


def test_early_extra_samples_do_not_bring_back_a_time_already_served(make_line):
    line = make_line({"design": t2()}, start="07:20")
    line.sample("07:56", QUIET)
    line.sample("07:57", QUIET)
    assert asks(line) == full("09:00")


def test_slots_that_are_no_whole_seconds_do_not_drift(make_line):
    line = make_line({"design": t2(slots=7)})
    line.sample("08:00", ODD)
    for _ in range(6):
        assert line.next["reason"] == "additional"
        line.sample(line.due, {"values": {"thickness": 2}})
    assert asks(line) == full("09:00")


@pytest.mark.parametrize(
    ("interval", "anchor", "start", "expected"),
    [
        ("8h", "06:00", "2026-03-28T14:00", ["28T21:00", "29T04:00", "29T12:00"]),
        ("8h", "06:00", "2026-10-24T14:00", ["24T20:00", "25T05:00", "25T13:00"]),
        ("1h", "00:00", "2026-03-28T23:30", ["29T00:00", "29T01:00", "29T02:00"]),
        ("1h", "00:00", "2026-10-24T23:30", ["25T00:00", "25T01:00", "25T02:00"]),
        ("24h", "02:30", "2026-03-28T12:00", ["29T01:00", "30T00:30", "31T00:30"]),
    ],
)
def test_fixed_times_stay_on_the_wall_clock_across_daylight_saving(
    make_line, interval, anchor, start, expected
):
    chart = {"design": t2(interval=interval), "anchor": anchor}
    line = make_line(chart, start=start, timezone="Europe/Berlin")
    for time in expected:
        assert line.due == iso(start[:8] + time)
        line.sample(line.due, QUIET)
