"""Single readings against their tolerance."""

import pytest

from nextsample import UserError
from tests.support.designs import BAD_PART, COUNT, DRIFTED, GOOD, SHAFT, t2


def lot(values, name, **context):
    return {"values": values, "context": {"lot": name, **context}}


def told(line):
    return [
        (e.payload["event"], e.payload["kind"])
        for e in line.events
        if e.kind == "alarm" and e.published
    ]


def test_a_bad_part_in_a_central_subgroup_names_its_reading_and_the_lots_to_hold(make_line):
    line = make_line({"design": SHAFT})
    line.sample("07:00", lot(GOOD, "L1"))
    line.sample("08:00", lot(GOOD, "L2"))
    line.restart()
    line.sample("08:30", lot([60.0], "L3"))  # rejected, and so no good check
    line.sample("09:00", lot(BAD_PART, 4))

    (alarm,) = line.of("alarm")
    assert (alarm["kind"], alarm["seq"], line.points[-1]["signal"]) == ("tolerance", 3, False)
    assert alarm["summary"] == (
        "Out of tolerance: 60.055 mm (reading 3) is above the upper tolerance of 60.05. "
        "Hold what was made since the last good check at 08:00: lots L2, L3 and 4."
    )
    assert [point["out_of_tolerance"] for point in line.points] == [0, 0, 1]
    assert line.points[0]["tolerance"] == {"lsl": 59.95, "usl": 60.05}
    assert (line.summary["condition"], line.state["alarm_kind"]) == ("alarm", "tolerance")


@pytest.mark.parametrize(
    ("keys", "value", "is_bad"),
    [
        ({}, 60.05, False),
        ({}, 600.5 * 0.1, False),
        ({}, 59.95, False),
        ({}, 59.9499, True),
        ({"lsl": None}, 59.9, False),
        ({"lsl": None}, 60.0501, True),
        ({"usl": None}, 60.1, False),
        ({"lsl": 0, "nominal": None, "plausible": None}, -1e-9, True),
    ],
)
def test_a_limit_itself_is_good_and_either_may_be_missing(make_line, keys, value, is_bad):
    line = make_line({"design": SHAFT | keys})
    line.send({"values": [60, 60, 60, 60, value]})
    assert (("raised", "tolerance") in told(line)) == is_bad


def test_a_bad_part_wakes_an_acknowledged_alarm_and_a_control_signal_does_not(make_line):
    line = make_line({"design": SHAFT})
    line.sample("07:00", {"values": DRIFTED})
    line.command("07:05", "acknowledge", by="Kim")
    line.sample("08:00", {"values": DRIFTED})
    assert line.state["alarm"] == "acknowledged"
    line.sample("09:00", {"values": BAD_PART})
    line.sample("10:00", {"values": DRIFTED})
    line.restart()

    assert (line.state["alarm"], line.summary["acknowledged_by"]) == ("active", None)
    assert line.state["summary"].startswith("Out of tolerance")
    signals = [(s["time"][11:16], s["kind"]) for s in line.summary["signals"]]
    assert signals == [("07:00", "control"), ("09:00", "tolerance"), ("10:00", "control")]


def test_a_shelf_mutes_the_chart_and_not_the_bad_part(make_line):
    line = make_line({"design": SHAFT})
    line.command("06:30", "shelve", **{"for": "8h"})
    line.sample("07:00", {"values": DRIFTED})
    assert (told(line), line.summary["condition"]) == ([], "shelved")
    line.sample("08:00", {"values": [60.06] * 5})
    assert (told(line), line.summary["condition"]) == ([("raised", "tolerance")], "alarm")
    line.command("08:05", "clear")
    assert (told(line)[1:], line.summary["condition"]) == ([("cleared", "tolerance")], "shelved")


def test_an_implausible_reading_is_rejected_and_raises_nothing(make_line):
    line = make_line({"design": SHAFT})
    before = line.chart_state
    line.send({"values": [60, 600.1, 60, 60, 60]})
    assert (line.reasons, line.of("alarm"), line.chart_state) == (["implausible"], [], before)
    assert (
        line.of("rejected")[0]["detail"] == "600.1 mm (reading 2) is not plausible: it is above 65"
    )


def test_a_collected_reading_alarms_at_once_and_once(make_line):
    line = make_line({"design": SHAFT, "sampling": "collect"})
    for value in BAD_PART[:3]:
        line.send(value)
    assert (told(line), line.points) == ([("raised", "tolerance")], [])
    line.send(600)
    for value in BAD_PART[3:]:
        line.send(value)
    assert (len(told(line)), line.points[0]["sample"]["values"]) == (1, BAD_PART)
    assert line.points[0]["out_of_tolerance"] == 1


def test_a_part_is_bad_also_between_tapped_samples_and_in_a_short_subgroup(make_line):
    line = make_line({"design": SHAFT, "sampling": "tap"})
    line.sample("07:00", {"values": GOOD})
    for _ in range(2):
        line.sample("07:10", {"value": 59.9, "id": 7})
    assert (told(line), len(line.points)) == ([("raised", "tolerance")], 1)
    line.command("07:10", "clear")
    line.sample("07:10", {"value": 59.9, "id": 8})
    assert len({alarm["alarm_id"] for alarm in line.of("alarm")}) == 2

    line = make_line({"design": SHAFT})
    line.send({"values": BAD_PART[:4]})
    assert (line.reasons, told(line)) == (["wrong_size"], [("raised", "tolerance")])


def test_each_product_and_variable_has_its_own(make_line):
    tube = t2(usl={"thickness": 0.5}, lsl={"inner": -0.5}, unit="mm")
    line = make_line({"products": {"A": SHAFT, "B": tube, "C": COUNT | {"usl": 10}}})
    line.send(lot({"inner": 0.6, "thickness": -0.6}, "L1", product="B"))
    line.send({"value": 10, "context": {"product": "C"}})
    assert told(line) == []
    line.send(lot({"inner": 0, "thickness": 0.6}, "L2", product="B"))
    line.send({"value": 11, "context": {"product": "C"}})
    line.send({"mean": 59.9, "range": 0.01, "context": {"product": "A"}})
    assert [
        a["summary"].split(" is ")[0] for a in line.of("alarm") if a["kind"] == "tolerance"
    ] == [
        "Product B: Out of tolerance: thickness 0.6 mm",
        "Product C: Out of tolerance: 11",
        "Product A: Out of tolerance: 59.9 mm (the mean)",
    ]


def test_a_changed_tolerance_restarts_nothing(make_line):
    plain = {key: SHAFT[key] for key in ("kind", "mean", "sigma", "n", "interval")}
    line = make_line({"design": plain})
    line.sample("07:00", {"values": BAD_PART})
    before = line.state, line.next
    line.plant["charts"]["c"]["design"] = SHAFT
    assert (line.restart(), (line.state, line.next)) == ([], before)


def test_clear_can_ask_for_a_confirming_sample(make_line):
    line = make_line({"design": SHAFT, "confirm": True})
    line.sample("07:00", {"values": BAD_PART})
    line.command("07:10", "clear")
    line.restart()
    assert (line.due[11:16], line.next["confirming"]) == ("07:10", True)
    line.sample("07:12", {"values": BAD_PART})
    line.command("07:20", "clear", confirm=False)
    assert (line.due[11:16], "confirming" in line.next) == ("08:12", False)


@pytest.mark.parametrize(
    ("design", "words"),
    [
        (SHAFT | {"lsl": 60.06}, "lsl: it must be below usl"),
        (SHAFT | {"lsl": -0.05, "usl": 0.05, "plausible": None}, "give readings, not ±"),
        (SHAFT | {"plausible": [59, 60.04]}, "must hold lsl and usl"),
        (SHAFT | {"plausible": 65}, "as in [55, 65]"),
        (SHAFT | {"usl": "60,05"}, "usl: should be a number"),
        (SHAFT | {"usl": {"od": 60.05}}, "not a mapping"),
        (SHAFT | {"LSL": 1}, "lsl (a tolerance)"),
        (SHAFT | {"lls": 1}, "lsl (a tolerance)"),
        (SHAFT | {"tolerance": 0.05}, "as lsl and usl"),
        (t2(usl=1), "for each variable by its name"),
        (t2(usl={"iner": 1}), "did you mean inner?"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_names_its_cure(make_line, design, words):
    with pytest.raises(UserError) as caught:
        make_line({"design": design})
    assert words in str(caught.value)
