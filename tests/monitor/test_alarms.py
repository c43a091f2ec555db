import pytest

from tests.support.designs import CENTRAL, COUNT, CUSUM, SIGNAL
from tests.support.shift_log import iso


@pytest.fixture
def line(make_line):
    return make_line({"design": COUNT})


def published(line):
    return [e.payload["event"] for e in line.events if e.kind == "alarm" and e.published]


def test_an_alarm_latches_until_it_is_cleared(line):
    line.sample("08:00", SIGNAL)
    line.sample("08:06", CENTRAL)
    assert line.state["alarm"] == "active"
    assert line.command("08:10", "acknowledge", by="night shift")["ok"]
    line.restart()
    line.sample("10:00", SIGNAL)
    assert line.state["alarm"] == "acknowledged"
    line.command("10:05", "clear", by="day shift", cause="dust", action="new filter")
    assert line.state["alarm"] == "normal"
    line.sample("10:06", SIGNAL)

    events = line.of("alarm")
    assert published(line) == ["raised", "acknowledged", "repeated", "cleared", "raised"]
    assert [e["seq"] for e in events] == [1, 1, 3, 3, 4]
    assert len({e["alarm_id"] for e in events[:4]}) == 1
    assert events[4]["alarm_id"] != events[0]["alarm_id"]
    assert len({e["id"] for e in events}) == 5
    cleared = {key: events[3][key] for key in ("by", "cause", "action", "time")}
    assert cleared == {
        "by": "day shift",
        "cause": "dust",
        "action": "new filter",
        "time": iso("10:05"),
    }


def test_a_cusum_dates_the_change_and_restarts_when_cleared(make_line):
    line = make_line({"design": CUSUM | {"headstart": 0}}, timezone="Europe/Berlin")
    line.sample("07:00", {"mean": 10, "sd": 0.9, "n": 3})
    for hour in ("08", "09", "10"):
        line.sample(f"{hour}:00", {"mean": 10, "sd": 2, "n": 3})
    (alarm,) = line.of("alarm")
    assert alarm["diagnosis"]["change_time"] == iso("08:00")
    assert "09:00" in alarm["summary"]

    line.sample("11:00", {"mean": 10, "sd": 2, "n": 3})
    line.command("11:30", "clear")
    line.sample("12:00", {"mean": 10, "sd": 2, "n": 3})
    assert line.points[-1]["statistics"] == line.points[1]["statistics"]


def test_clearing_needs_a_listed_cause_where_there_is_a_list(make_line):
    line = make_line({"design": COUNT}, causes=["Tool wear", "Material"])
    line.sample("08:00", SIGNAL)
    for fields in ({}, {"cause": "gremlins"}):
        reply = line.command("08:01", "clear", **fields)
        assert not reply["ok"]
        assert "Tool wear, Material" in reply["detail"]
    assert line.command("08:02", "clear", cause=" tool WEAR")["cause"] == "Tool wear"


def test_a_command_for_an_earlier_alarm_leaves_the_present_one(line):
    line.sample("08:00", SIGNAL)
    assert not line.command("08:01", "clear", alarm_id="c-older")["ok"]
    assert line.command("08:02", "clear", alarm_id=line.state["alarm_id"])["ok"]


@pytest.mark.parametrize("command", ["acknowledge", "clear", "unshelve", "resume"])
def test_a_command_that_does_not_fit_is_answered_and_changes_nothing(line, command):
    before = line.chart_state
    reply = line.command("08:00", command, id="7", by="lead")
    assert (reply["ok"], reply["id"], reply["by"]) == (False, "7", "lead")
    assert line.chart_state == before


@pytest.mark.parametrize(
    ("command", "fields", "hint"),
    [
        ("aknowledge", {}, "did you mean acknowledge?"),
        ("clear", {"causee": "x"}, "did you mean cause?"),
        ("shelve", {}, '"until"'),
        ("shelve", {"until": "soon"}, '"until"'),
        ("shelve", {"for": 5}, "unit"),
        ("clear", {"by": ["x"]}, "should be text"),
    ],
)
def test_a_malformed_command_is_rejected_with_its_cure(line, command, fields, hint):
    assert hint in line.command("08:00", command, **fields)["detail"]
    assert line.reasons == ["bad_command"]


def test_a_shelf_mutes_an_alarm_until_it_ends(line):
    line.command("08:00", "shelve", **{"for": "2h"})
    line.sample("08:30", SIGNAL)
    line.sample("08:36", SIGNAL)
    line.restart()
    line.until("09:59")
    assert published(line) == []
    assert [e["shelved"] for e in line.of("alarm")] == [True, True]
    assert (line.state["alarm"], line.state["shelved_until"]) == ("active", iso("10:00"))
    line.until("10:00")
    assert published(line) == ["raised"]
    assert line.state["shelved_until"] is None


def test_a_shelf_ends_at_a_time_in_the_plants_zone_and_not_in_the_past(make_line):
    line = make_line({"design": COUNT}, timezone="Europe/Berlin")
    assert not line.command("08:00", "shelve", until="2026-03-02T08:30")["ok"]
    assert line.command("08:00", "shelve", until="2026-03-02T14:00")["until"] == iso("13:00")


def test_a_paused_chart_asks_for_nothing_and_charts_nothing(line):
    line.sample("08:00", CENTRAL)
    line.command("08:30", "pause", note="tool change")
    line.restart()
    line.until("20:00")
    line.sample("20:01", SIGNAL)
    assert (line.due, line.state["overdue"], line.reasons) == (None, False, ["paused"])
    line.command("21:00", "resume")
    assert line.due == iso("21:00")
    assert len(line.points) == 1


@pytest.mark.parametrize("standing", [True, False], ids=["obeyed", "refused"])
def test_a_command_that_comes_again_under_its_id_only_gets_its_answer_again(line, standing):
    line.sample("08:00", SIGNAL if standing else CENTRAL)
    first = line.command("08:01", "clear", id="7")
    line.sample("08:02", SIGNAL)
    line.restart()
    again = line.command("08:03", "clear", id="7")
    assert (again["ok"], again["detail"], again["duplicate"]) == (standing, first["detail"], True)
    assert line.state["alarm"] == "active"
    assert line.command("08:04", "acknowledge", id="7")["ok"]
    assert "duplicate" not in line.command("2026-03-03T08:02", "clear", id="7")
    assert line.state["alarm"] == "normal"
