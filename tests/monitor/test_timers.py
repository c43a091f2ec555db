from tests.support.designs import CENTRAL, COUNT, WARNING, t2, xbar
from tests.support.shift_log import iso

DAYS = {"shifts": [{"days": "mon-fri", "from": "06:00", "to": "14:00"}]}


def test_a_sample_is_overdue_after_half_its_wait_and_reported_once(make_line):
    line = make_line({"design": COUNT})
    line.sample("08:00", WARNING)
    line.until("08:08:59")
    assert not line.state["overdue"]
    line.until("08:09")
    line.restart()
    line.until("12:00")
    assert line.state["overdue"]
    assert [notice["due"] for notice in line.notices("overdue")] == [iso("08:06")]
    line.sample("12:01", CENTRAL)
    assert not line.state["overdue"]


def test_a_chart_that_never_gets_a_sample_turns_overdue_after_its_grace(make_line):
    line = make_line({"design": COUNT, "grace": "10m"})
    line.until("06:09")
    assert not line.state["overdue"]
    line.until("06:10")
    assert line.state["overdue"]


def test_old_samples_from_a_buffer_do_not_each_make_the_chart_overdue(make_line):
    line = make_line({"design": COUNT})
    line.sample("18:00", WARNING | {"time": iso("08:00")})
    line.until("18:02")
    assert (line.due, line.state["overdue"]) == (iso("08:06"), False)


def test_instructions_skip_nights_weekends_and_holidays(make_line):
    line = make_line({"design": xbar()}, calendar=DAYS | {"holidays": ["2026-03-09"]})
    line.sample("13:30", "1")
    assert line.due == iso("2026-03-03T06:00")
    line.until("2026-03-03T06:29")
    assert not line.state["overdue"]
    line.sample("2026-03-06T13:30", "1")
    line.restart()
    assert line.due == iso("2026-03-10T06:00")


def test_a_night_shift_runs_past_midnight_in_local_time(make_line):
    night = {"shifts": {"days": ["mon"], "from": "22:00", "to": "06:00"}}
    line = make_line({"design": xbar(), "calendar": night}, timezone="Europe/Berlin")
    assert line.due == iso("21:00")
    line.sample("23:30", "1")
    assert line.due == iso("2026-03-03T00:30")


def test_touching_shifts_leave_no_gap(make_line):
    shifts = [{"from": a, "to": b} for a, b in [("06:00", "18:00"), ("18:00", "06:00")]]
    line = make_line({"design": xbar()}, calendar={"shifts": shifts})
    line.sample("17:00", "1")
    line.until("18:30")
    assert (line.due, line.state["overdue"]) == (iso("18:00"), True)


def test_a_shift_opens_with_a_full_sample_at_a_fixed_time(make_line):
    line = make_line({"design": t2(), "anchor": "00:30"}, calendar=DAYS)
    line.sample("13:58", {"values": {"inner": 0, "thickness": 2.5}})
    assert (line.due, line.next["variables"]) == (iso("2026-03-03T06:30"), ["inner", "thickness"])


def test_an_overdue_chart_rests_with_the_line(make_line):
    line = make_line({"design": xbar()}, calendar=DAYS)
    line.until("13:00")
    assert line.state["overdue"]
    line.until("14:00")
    assert (line.due, line.state["overdue"]) == (iso("2026-03-03T06:00"), False)
    assert len(line.notices("overdue")) == 1


def test_removing_the_calendar_brings_the_sample_back(make_line):
    line = make_line({"design": xbar()}, calendar=DAYS)
    line.sample("13:30", "1")
    line.plant["charts"]["c"]["calendar"] = None
    line.restart()
    assert line.due == iso("14:30")


def test_a_clock_step_leaves_the_wait_as_long_as_it_was(make_line):
    line = make_line({"design": xbar()})
    line.sample("08:00", "1")
    line.step_clock(5 * 3600)
    line.until("13:01")
    assert (line.due, line.state["overdue"]) == (iso("14:00"), False)
    line.step_clock(-10 * 3600)
    assert line.due == iso("04:00")
    line.sample("04:00", "2")
    assert line.due == iso("05:00")
    assert "flags" not in line.points[-1]


def test_a_clock_step_leaves_a_schedule_that_runs_on_the_gauges_clock(make_line):
    line = make_line({"design": xbar()})
    line.sample("08:00", {"value": 1, "time": iso("08:00")})
    line.step_clock(-3600)
    assert line.due == iso("09:00")


def test_a_clock_that_is_set_back_does_not_put_off_turning_overdue(make_line):
    line = make_line({"design": xbar()})
    line.sample("08:00", "1")
    line.step_clock(-5 * 3600)
    line.until("04:29")
    assert not line.state["overdue"]
    line.until("04:30")
    assert line.state["overdue"]
