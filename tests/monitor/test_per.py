"""One chart for each machine."""

import pytest

from tests.support.designs import COUNT, SIGNAL, xbar


@pytest.fixture
def line(make_line):
    chart = {"design": COUNT, "source": {"topic": "plant/+/t"}, "per": "topic(1)", "per_limit": 2}
    return make_line(chart)


def listed(line):
    return {name: view.condition() for name, view in line.engine.views.items()}


def test_each_machine_has_its_own_chart_over_restarts(line):
    assert listed(line) == {"c": "waiting"}
    line.send(SIGNAL, "plant/M7/t")
    line.restart()
    line.send("8", "plant/M8/t")
    line.restart()
    line.send("8", "plant/M7/t")
    assert listed(line) == {"c_M7": "alarm", "c_M8": "ok"}
    assert [point["seq"] for point in line.of("point", "c_M7")] == [1, 2]
    assert line.command("07:00", "clear", chart="c_M7")["ok"]
    line.until("12:00")
    assert listed(line) == {"c_M7": "overdue", "c_M8": "overdue"}
    assert {e.payload["event"] for e in line.events if e.kind == "notice"} == {"design", "overdue"}


def test_a_plant_in_which_no_machine_ever_sends_turns_overdue(line):
    line.until("12:00")
    assert listed(line) == {"c": "overdue"}


def test_garbage_makes_no_chart_and_the_limit_holds_until_one_is_forgotten(line):
    line.send("junk", "plant/typo/t")
    for machine in "ABC":
        line.send("8", f"plant/{machine}/t")
    assert line.reasons == ["malformed", "unknown_machine"]
    assert listed(line) == {"c": "bad_input", "c_A": "ok", "c_B": "ok"}
    line.until("06:15")
    assert not line.command("06:15", "forget")["ok"]
    assert line.command("06:15", "forget", chart="c_A")["ok"]
    line.send("8", "plant/C/t")
    line.restart()
    assert listed(line) == {"c_B": "ok", "c_C": "ok"}


@pytest.mark.parametrize("restart", [False, True])
def test_a_forgotten_machine_that_returns_counts_on(line, restart):
    line.send("8", "plant/A/t")
    line.command("06:00", "forget", chart="c_A")
    if restart:
        line.restart()
    line.send("8", "plant/A/t")
    assert [point["seq"] for point in line.of("point", "c_A")] == [1, 2]


def test_the_readings_of_one_message_may_be_of_several_machines(make_line):
    source = {"items": "r", "value": "v"}
    charts = {"c": {"design": xbar(), "source": source, "per": "m"}, "c_own": {"design": xbar()}}
    line = make_line(charts=charts)
    machines = [7, "a/b#", 7, None, "x" * 150, "own"]
    line.send({"r": [{"m": machine, "v": i} for i, machine in enumerate(machines)]})
    points = [(e.chart, e.payload["sample"]["value"]) for e in line.events if e.kind == "point"]
    assert points == [("c_7", 0), ("c_7", 2), ("c_a%2Fb%23", 1)]
    assert line.reasons == ["malformed", "unknown_machine", "unknown_machine"]


def test_removing_the_chart_removes_its_machines(line):
    line.send("8", "plant/A/t")
    line.plant["charts"] = {}
    assert [(e.chart, e.payload["event"]) for e in line.restart()] == [
        ("c", "removed"),
        ("c_A", "removed"),
    ]


def test_a_command_for_the_template_is_refused_once_there_are_machines(line):
    line.send("8", "plant/A/t")
    reply = line.command("06:00", "pause")
    assert (reply["ok"], "c_NAME" in reply["detail"]) == (False, True)


def test_heartbeats_that_name_no_machine_are_no_problem_between_readings(make_line):
    line = make_line({"design": xbar(), "source": {"value": "v"}, "per": "m"})
    for payload in [{"m": "A", "v": 1}, {"alive": 1}] * 5:
        line.send(payload)
    assert listed(line) == {"c_A": "ok"}
