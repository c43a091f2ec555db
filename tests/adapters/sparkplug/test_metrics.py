import gzip
import tracemalloc
import zlib

import pytest

from tests.support.designs import t2, xbar
from tests.support.sparkplug import DataType, Payload, compressed, dataset, template

Metric = Payload.Metric


@pytest.mark.parametrize(
    ("compress", "algorithm"),
    [
        (gzip.compress, "GZIP"),
        (gzip.compress, "gzip"),
        (zlib.compress, "DEFLATE"),
        (zlib.compress, None),
        (lambda body: zlib.compress(body, wbits=-15), "DEFLATE"),
    ],
)
def test_compressed_births_and_data(cell, compress, algorithm):
    line, node = cell()
    node.pack = lambda body: compressed(compress(body), algorithm)
    node.birth()
    node.data(bore=12.1)
    assert line.means == [12.1]


@pytest.mark.parametrize(
    ("pack", "reason"),
    [
        (lambda body: compressed(gzip.compress(bytes(2**25)), "GZIP"), "too_large"),
        (lambda body: compressed(gzip.compress(body)[:-9], "GZIP"), "malformed"),
        (lambda body: compressed(gzip.compress(body), "LZ4"), "malformed"),
        (lambda body: compressed(zlib.compress(compressed(zlib.compress(body)))), "malformed"),
        (lambda body: b"\xff", "malformed"),
    ],
)
def test_an_unreadable_message_is_rejected_and_ends_only_the_held_values(cell, pack, reason):
    line, node = cell(trigger="parts")
    node.birth(bore=1.0, parts=0)
    with node.withheld() as messages:
        node.data(bore=2.0)
    topic, payload = messages[0][0], pack(messages[0][1])
    tracemalloc.start()
    node.send(topic, payload)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    node.data(parts=1)
    node.data(bore=3.0, parts=2)
    assert (line.means, line.reasons) == ([3], [reason, "missing_variable"])
    assert peak < 2**22 and not line.notices("gap")


def test_an_unreadable_birth_ends_the_aliases(cell):
    line, node = cell()
    node.birth()
    node.send("spBv1.0/plant/DBIRTH/line1/gauge", b"\xff")
    node.data(bore=1.0)
    assert (line.means, line.reasons) == ([], ["malformed"] * 2)


def test_template_members_by_alias(cell):
    line, node = cell(metric="press/motor/current")
    current = Metric(name="current", alias=3, datatype=DataType.INT16)
    motor, pump = template(current, name="motor", alias=2), template(current, name="pump", alias=4)
    node.publish("DBIRTH", [template(motor, pump, name="press", alias=1)])
    line.restart()
    for alias, raw in [(2, 65534), (4, 9)]:
        part = template(Metric(alias=3, int_value=raw), alias=alias)
        node.publish("DDATA", [template(part, alias=1)])
    node.publish("DDATA", [template(Metric(alias=3, int_value=5), alias=2)])
    node.publish("DDATA", [Metric(alias=1, is_null=True)])
    node.publish("DDATA", [Metric(alias=3, int_value=7)])  # the motor's, or the pump's
    assert (line.means, line.reasons) == ([-2, 5], ["not_a_number", "malformed"])


def test_a_member_has_the_quality_of_its_template(cell):
    line, node = cell(metric="motor/current")
    motor = template(Metric(name="current", double_value=1.0), name="motor")
    motor.properties.keys.append("Quality")
    motor.properties.values.add(type=DataType.INT32, int_value=500)
    node.publish("DDATA", [motor])
    assert line.reasons == ["bad_quality"]


@pytest.mark.parametrize("metric", ["results", "results/depth"])
def test_a_column_of_a_dataset_is_a_subgroup(cell, metric):
    line, node = cell(chart={"design": xbar(3)}, metric=metric)
    node.publish("DBIRTH", [dataset({"part": ["a"], "depth": [0]}, name="results", alias=1)])
    node.publish("DDATA", [dataset({"part": list("abc"), "depth": [-3, 1, 8]}, alias=1)])
    assert (line.means, line.notices("metric_missing")) == ([2], [])


def test_columns_are_variables(cell):
    line, node = cell(chart={"design": t2()}, metric={"inner": "r/a", "thickness": "r/b"})
    node.publish("DDATA", [dataset({"b": [0.2], "a": [0.1]}, name="r")])
    assert line.points[0]["sample"] == {"values": {"inner": 0.1, "thickness": 0.2}}


def test_a_dataset_with_two_numeric_columns_asks_for_a_choice(cell):
    line, node = cell(metric="r")
    node.publish("DDATA", [dataset({"a": [0.1], "b": [0.2]}, name="r")])
    assert "['a', 'b'], as r/COLUMN" in line.of("rejected")[0]["detail"]


def test_a_dataset_with_a_short_row(cell):
    line, node = cell(metric="r/b")
    table = dataset({"a": [0.1], "b": [0.2]}, name="r")
    del table.dataset_value.rows[0].elements[1]
    node.publish("DDATA", [table])
    assert line.reasons == ["malformed"]


def test_the_limits_of_one_message(cell):
    line, node = cell()
    deep = Metric(name="a")
    for _ in range(17):
        deep = template(deep, name="a")
    long_names = template(*[Metric(name="m")] * 100, name="x" * 100_000)
    for metrics in ([deep], [long_names], [dataset({"a": [1] * 100_001}, name="r")]):
        node.publish("DDATA", metrics)
    assert line.reasons == ["too_large"] * 3
