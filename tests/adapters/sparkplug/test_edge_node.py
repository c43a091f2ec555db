import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.designs import t2, xbar
from tests.support.shift_log import Line, at, iso
from tests.support.sparkplug import TYPES, WHERE, DataType, EdgeNode, Payload


def test_births_name_the_aliases_and_are_no_samples(cell):
    line, node = cell()
    node.birth(bore=1.0)
    line.restart()
    node.data(wall=5.0, bore=2.5)
    node.data(wall=6.0)
    assert [(p["time"], p["statistics"]["mean"]) for p in line.points] == [(iso("08:00:02"), 2.5)]


@pytest.mark.parametrize(
    ("datatype", "value"),
    [
        (DataType.INT8, -12),
        (DataType.INT16, -12),
        (DataType.INT32, -12),
        (DataType.INT64, -12),
        (DataType.UINT32, 4294967284),
        (DataType.UINT64, 2**40),
        (DataType.FLOAT, 74.01),
    ],
)
def test_every_numeric_type(cell, datatype, value):
    line, node = cell({"bore": datatype})
    node.birth()
    node.data(bore=value)
    assert line.means == [value]


def test_a_short_integer_whose_sender_extends_the_sign(cell):
    line, node = cell({"bore": DataType.INT16})
    node.birth()
    node.publish("DDATA", [Payload.Metric(alias=0, int_value=4294967284)])
    assert line.means == [-12]


def test_an_array_is_a_subgroup(cell):
    line, node = cell({"bore": DataType.INT16_ARRAY}, {"design": xbar(3)})
    node.birth()
    node.data(bore=[-3, 1, 8])
    assert line.means == [2]


def test_a_member_of_a_template(cell):
    line, node = cell(metric="motor/current")
    for kind, name, datatype in [("DBIRTH", "motor", DataType.INT16), ("DDATA", None, None)]:
        motor = Payload.Metric(name=name, alias=7)
        motor.template_value.metrics.add(name="current", datatype=datatype, int_value=65534)
        node.publish(kind, [motor])
    assert line.means == [-2]


def test_nulls_bad_quality_and_booleans_are_rejected(cell):
    line, node = cell()
    node.birth()
    node.data(bore=None)
    for quality in (0, 500, 192):
        node.publish("DDATA", [node.metric("bore", 3.0, quality=quality)])
    node.publish("DDATA", [Payload.Metric(alias=0, boolean_value=True)])
    assert line.reasons == ["not_a_number", "bad_quality", "bad_quality", "not_a_number"]
    assert line.means == [3]


def test_history_is_charted_at_its_own_time_and_moves_no_schedule(cell):
    line, node = cell()
    node.birth()
    node.data(bore=1.0)
    node.time = int(at("07:00") * 1000)
    node.publish("DDATA", [node.metric("bore", 2.0, is_historical=True)])
    assert (line.points[1]["time"], line.points[1]["flags"]) == (
        iso("07:00"),
        ["historical", "late"],
    )
    assert line.due == iso("09:00:02")


def test_the_sequence_wraps_at_255_and_a_jump_is_a_gap(cell):
    line, node = cell()
    node.birth()
    for _ in range(260):
        node.data(wall=1.0)
    node.seq += 3
    for _ in range(4):
        node.named(bore=1.0)
    assert [gap["missing"] for gap in line.notices("gap")] == [3]
    assert line.means == [1] * 4


def test_a_death_ends_the_aliases_unless_it_is_of_an_earlier_session(cell):
    line, node = cell()
    node.birth(session=2)
    node.death(session=1)
    node.data(bore=1.0)
    node.death(session=2)
    node.data(bore=2.0)
    node.data(bore=3.0)
    assert line.means == [1]
    assert [n["event"] for n in line.of("notice")][1:] == ["source_offline", "birth_missing"]
    assert line.reasons == ["malformed"] * 2


def test_a_new_birth_may_deal_the_aliases_anew(cell):
    line, node = cell()
    node.birth()
    node.types = dict(reversed(TYPES.items()))
    node.birth()
    node.data(parts=99, bore=4.0)
    assert line.means == [4]


def test_another_device_with_the_same_metric_is_not_ours(cell):
    line, node = cell()
    node.device = "oven"
    node.birth()
    node.data(bore=1.0)
    assert line.events[1:] == []


def test_a_misspelt_metric_is_reported_at_birth(cell):
    line, node = cell(metric="boer")
    node.birth()
    assert "boer" in line.notices("metric_missing")[0]["detail"]


@pytest.mark.parametrize("rebirth", [False, True])
def test_a_rebirth_is_asked_for_only_where_configured_and_not_twice(cell, rebirth):
    line, node = cell(rebirth=rebirth)
    requests = []
    for _ in range(3):
        node.data(bore=1.0)
        requests += line.router.rebirth_requests(line.now)
    assert len(requests) == rebirth
    for topic, payload in requests:
        (metric,) = Payload.FromString(payload).metrics
        assert topic == "spBv1.0/plant/NCMD/line1"
        assert (metric.name, metric.boolean_value) == ("Node Control/Rebirth", True)


def test_a_trigger_samples_values_that_have_not_changed(cell):
    metric = {"inner": "bore", "thickness": "wall"}
    line, node = cell(chart={"design": t2()}, metric=metric, trigger="parts")
    node.birth(bore=0.1, wall=0.2, parts=0)
    node.data(bore=0.3)
    line.restart()
    node.data(parts=1)
    node.data(parts=2, wall=0.4)
    node.data(parts=3)
    assert [list(p["sample"]["values"].values()) for p in line.points] == [
        [0.3, 0.2],
        [0.3, 0.4],
        [0.3, 0.4],
    ]


def test_a_boolean_trigger_fires_on_true_and_a_metric_names_the_product(cell):
    types = {"bore": DataType.DOUBLE, "done": DataType.BOOLEAN, "recipe": DataType.STRING}
    line, node = cell(types, {"products": {"A": xbar()}}, trigger="done", product="recipe")
    node.birth(bore=1.0, done=False, recipe="A")
    node.data(done=True)
    node.data(done=False)
    assert [point["product"] for point in line.points] == ["A"]


def test_no_bytes_crash_the_decoder_or_change_the_chart_when_rejected():
    chart = {"design": xbar(), "source": {"sparkplug": WHERE | {"metric": "bore"}}}
    sent = []
    node = EdgeNode(lambda topic, payload: sent.append((topic, payload)), TYPES)
    node.birth(bore=1.0)
    node.publish("DDATA", [node.metric("bore", 3.0, quality=192), node.metric("parts", 2)])
    with tempfile.TemporaryDirectory() as folder:
        line = Line(Path(folder), chart)

        @settings(max_examples=500)
        @given(st.sampled_from(sent), st.integers(0, 80), st.binary(max_size=4), st.integers(0, 2))
        def check(message, place, noise, cut):
            topic, payload = message
            line.send(sent[1][1], sent[1][0])
            before = line.chart_state
            events = line.send(payload[:place] + noise + payload[place + cut :], topic)
            assert line.chart_state == before or any(event.kind == "point" for event in events)

        check()
        assert line.reasons and line.points


def test_the_first_releases_records_still_load(cell):
    line, node = cell(trigger="parts")
    line.records["$sparkplug/plant/line1"] = (
        b'{"seq":1,"session":0,"held":{"gauge":{"bore":{"value":2.5},"parts":{"value":4}}}}'
    )
    line.records["$sparkplug/plant/line1/births"] = (
        b'{"gauge":{"aliases":{"0":"bore","2":"parts"},"types":{"bore":10,"parts":7}}}'
    )
    line.restart()
    node.seq = 2
    node.data(parts=4)
    node.data(parts=5)
    assert line.means == [2.5]


def test_good_codes_replace_192(cell):
    line, node = cell(source={"good_codes": [0, 3]})
    node.birth()
    for quality in (0, 192, 3):
        node.publish("DDATA", [node.metric("bore", float(quality), quality=quality)])
    assert (line.means, line.reasons) == ([0, 3], ["bad_quality"])


def test_what_is_stored_stays_bounded(cell):
    line, node = cell(trigger="parts")
    node.birth()
    for device in range(14):
        node.device = f"other{device}"
        node.publish("DBIRTH", [Payload.Metric(name=f"{i:01000}", alias=i) for i in range(500)])
    node.device = "gauge"
    for past in (True, False):
        values = [node.metric("bore", i, after=i, is_historical=past) for i in range(5000)]
        node.publish("DDATA", values)
    sizes = {key.split("/")[-1]: len(value) for key, value in line.records.items()}
    assert sizes["births"] < 2**23 and sizes["past"] < 50_000 and sizes["line1"] < 2000
