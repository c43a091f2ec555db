import pytest

from tests.support.designs import t2, xbar
from tests.support.shift_log import iso
from tests.support.sparkplug import TYPES, DataType, Payload

BOTH = {"inner": "bore", "thickness": "wall"}


def vectors(line):
    return [list(point["sample"]["values"].values()) for point in line.points]


@pytest.mark.parametrize(
    ("messages", "means"),
    [
        ([[("bore", 12.1, 10), ("parts", 1, 20), ("bore", 0.0, 30)]], [12.1]),
        ([[("bore", 0.0, 30), ("bore", 12.1, 10), ("parts", 1, 20)]], [12.1]),
        ([[("bore", 12.1, 0), ("parts", 1, 0), ("bore", 0.0, 0)]], [12.1]),
        ([[("bore", 5.0, 0), ("bore", 12.1, 0), ("parts", 1, 0)]], [12.1]),
        ([[("parts", 1, 0), ("bore", 12.1, 0)]], [12.1]),
        ([[("parts", 1, 0), ("parts", 2, 0), ("bore", 1.0, 0), ("bore", 2.0, 0)]], [1, 2]),
        ([[("bore", 12.1, 0)], [("parts", 1, 20), ("bore", 0.0, 30)]], [12.1]),
        ([[("bore", 12.1, 10), ("bore", 0.0, 30)], [("parts", 1, -980)]], [12.1]),
    ],
)
def test_a_trigger_takes_the_value_of_its_own_time(cell, messages, means):
    line, node = cell(trigger="parts")
    node.birth(bore=9.0, parts=0)
    for metrics in messages:
        node.publish("DDATA", [node.metric(name, v, after=ms) for name, v, ms in metrics])
    assert line.means == means


def test_a_count_marks_a_part_only_with_a_new_good_value(cell):
    line, node = cell(trigger="parts")
    node.birth(bore=1.0, parts=7)
    for count, quality in [(7, 192), (8, 192), (8, 192), (None, 192), (8, 192), (9, 0), (0, 192)]:
        node.publish("DDATA", [node.metric("parts", count, quality=quality)])
        line.restart()
    node.data(parts=1)
    assert [point["time"] for point in line.points] == [iso("08:00:03"), iso("08:00:09")]
    assert (line.chart.counts["passed_over"], line.reasons) == (6, [])


@pytest.mark.parametrize(
    ("datatype", "off", "on"),
    [
        (DataType.BOOLEAN, False, True),
        (DataType.INT8, 0, 1),
        (DataType.FLOAT, 0.0, 1.0),
        (DataType.STRING, "false", "true"),
    ],
)
def test_a_flag_marks_a_part_as_it_rises(cell, datatype, off, on):
    line, node = cell(TYPES | {"done": datatype}, trigger="done")
    node.birth(done=off)
    for bore, done in enumerate([on, on, off, off, on, off]):
        node.data(bore=bore, done=done)
    assert line.means == [0, 4]


def test_a_count_needs_no_birth_to_give_its_type(cell):
    line, node = cell(trigger="parts")
    bore = Payload.Metric(name="bore", double_value=2.0)
    node.publish("DDATA", [bore, Payload.Metric(name="parts", int_value=1)])
    assert line.means == [2]


def test_equal_parts_within_one_tick_of_the_clock(cell):
    line, node = cell(trigger="parts")
    node.birth(bore=1.0, parts=0)
    for count in (1, 2):
        node.data(parts=count)
        node.time -= 1000
    node.publish("DDATA", [node.metric("parts", 3), node.metric("parts", 4)])
    assert line.means == [1] * 4


def test_equal_historical_parts_in_messages_of_their_own(cell):
    line, node = cell(trigger="parts")
    node.birth(bore=5.0, parts=3)
    for _ in range(2):  # the node sends its history again
        node.history("07:00", bore=12.1, parts=1)
        line.restart()
        node.history("07:01", parts=2)
        node.history("07:02", parts=3)
    node.data(parts=4)
    assert (line.means, line.reasons) == ([12.1, 12.1, 12.1, 5], [])


def test_history_goes_on_from_the_values_before_the_outage(cell):
    line, node = cell(trigger="parts")
    node.birth(bore=12.1, parts=0)
    node.death()
    node.time += 600_000
    node.birth(bore=5.0, parts=2)
    node.history("08:03", parts=1)
    node.history("08:04", bore=5.0)
    node.history("08:05", parts=2)
    assert line.means == [12.1, 5]


def test_history_never_takes_a_later_value(cell):
    line, node = cell(trigger="parts")
    node.birth(bore=5.0, parts=3)
    node.history("07:00", parts=1)
    assert (line.means, line.reasons) == ([], ["missing_variable"])


def test_variables_that_come_only_on_change(cell):
    line, node = cell(chart={"design": t2()}, metric=BOTH)
    node.birth(bore=0.1, wall=0.2)
    node.data(bore=0.3)
    line.restart()
    node.data(wall=0.4)
    changes = [("bore", 0.5, 10), ("bore", 0.6, 20), ("wall", 0.7, 21)]
    node.publish("DDATA", [node.metric(name, value, after=ms) for name, value, ms in changes])
    node.history("07:00", bore=0.8, wall=0.9)
    node.history("07:01", wall=1.0)
    assert vectors(line) == [[0.3, 0.2], [0.3, 0.4], [0.5, 0.4], [0.6, 0.7], [0.8, 0.9], [0.8, 1]]


def test_collected_variables_are_not_filled_in(cell):
    line, node = cell(chart={"design": t2()}, source={"sampling": "collect"}, metric=BOTH)
    node.birth(bore=0.1, wall=0.2)
    node.data(bore=0.3)
    node.data(wall=0.4)
    assert vectors(line) == [[[0.3], [0.4]]]


def test_a_part_keeps_the_product_of_its_own_time(cell):
    chart = {"products": {"A": xbar(), "B": xbar()}}
    line, node = cell(TYPES | {"recipe": DataType.STRING}, chart, product="recipe")
    node.birth(recipe="A")
    node.publish("DDATA", [node.metric("bore", 1.0), node.metric("recipe", "B", after=10)])
    node.data(bore=2.0)
    assert [point["product"] for point in line.points] == ["A", "B"]


def test_one_message_makes_a_bounded_number_of_values(cell):
    types = TYPES | {"bore": DataType.INT8_ARRAY}
    line, node = cell(types, {"design": xbar(9999)}, trigger="parts")
    node.birth(bore=[1] * 9999)
    node.publish("DDATA", [node.metric("parts", i, after=i) for i in range(1, 1000)])
    assert (len(line.points), line.reasons) == (20, ["too_large"])
