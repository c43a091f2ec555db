"""Each proposed source is pasted into a plant file, and must then read what it says it reads."""

import json
import struct
from textwrap import indent

import pytest
from pysparkplug import DataType

from nextsample.config.plant import load_plant
from nextsample.daemon.dry_run import DryRun
from nextsample.daemon.proposal.proposals import proposals
from nextsample.daemon.proposal.recording import Heard, Recording
from nextsample.daemon.proposal.trial import record
from tests.support.designs import COUNT, t2, xbar
from tests.support.kinds import CASES
from tests.support.shift_log import at, iso
from tests.support.sparkplug import EdgeNode

NOW = at("08:00")
P = {"kind": "p", "p": 0.1, "n": 2, "interval": "1h"}


@pytest.fixture
def hear(tmp_path):
    """Messages are payloads on the topic `t`, or pairs with their topic."""

    def hear(messages, charts="{}", retained=False):
        path = tmp_path / "plant.yaml"
        path.write_text(f"charts: {charts if isinstance(charts, str) else json.dumps(charts)}")
        plant = load_plant(path)
        run, recording, events = DryRun(plant, {}, NOW), Recording(), []
        for i, message in enumerate(messages):
            topic, body = message if isinstance(message, tuple) else ("t", message)
            body = body if isinstance(body, str | bytes) else json.dumps(body)
            heard = Heard(topic, body.encode() if isinstance(body, str) else body, NOW + i)
            events += [e for s in record(run, recording, heard, retained) or () for e in s.events]
        points = [event.payload for event in events if event.kind == "point"]
        return list(proposals(plant, dict(run.router.records()), recording)), points

    return hear


@pytest.fixture
def pasted(hear):
    """The first proposal's keys, and the points that a plant file with it charts."""

    def pasted(messages, design=None, source=None):
        charts = {"bore": {"design": design, "source": source}} if source else {}
        (proposal,), _ = hear(messages, charts)
        trial = proposal.sources[0].trial
        text = (
            f"\n  bore:\n    design: {json.dumps(design or xbar())}\n{indent(trial.yaml, '    ')}"
        )
        again, points = hear(messages, text)
        assert again == []
        return trial.source, points

    return pasted


def tags(**values):
    return {"values": [{"id": k, "v": v, "q": v is not None} for k, v in values.items()]}


@pytest.mark.parametrize(
    ("messages", "means"),
    [
        (["12.1", "12.3"], [12.1, 12.3]),
        (["12,1", "12", "1.012,5"], [12.1, 12, 1012.5]),
        ([{"a": {"b-c.d": {'x "1"': "12,5"}}, "unit": "mm"}], [12.5]),
        ([{"Größe": 1.5, "1": 7}], [1.5]),
        ([{"no": i, "cycle_time": 4.5 + i % 2} for i in range(3)], [4.5, 5.5, 4.5]),
        (
            [{"r": [{"id": "p1", "v": 1.5}, {"id": "p2", "v": 2}]}, {"r": [{"id": "p3", "v": 3}]}],
            [1.5, 2, 3],
        ),
        ([[{"name": "Jo's", "value": 1.5}]], [1.5]),
        (
            ["US,GS,+0012.30 g", "US,GS,+0012.31 g", "ST,GS,+0012.34 g\r\n", "ST,GS,-0000.20 g"],
            [12.34, -0.2],
        ),
        (["ST,NT,+  12.20 kg", "ST,NT,-   0.10 kg"], [12.2, -0.1]),
        (["[ch1] 12,5 mm", "[ch1]  9,5 mm"], [12.5, 9.5]),
        ([b"\x02T=21.5\xb0C\x03"], [21.5]),
        (["Größe 12.5 mm"], [12.5]),
        (["1;12.5;OK", "2;12.7;OK", "3;12.6;OK"], [12.5, 12.7, 12.6]),
        ([{"line": "W= 25.5 g"}], [25.5]),
        ([{"cid": 12, "data": f"016{i}0003"} for i in (4, 5, 6)], [356, 357, 358]),
        ([{"data": "0x00FA"}], [250]),
        ([b"\x00\x35", b"\x00\x36"], [53, 54]),
        ([b"\xff\x00", b"\x01\x01"], [255, 257]),
        ([struct.pack("<f", x) for x in (74.01, 74.02)], [74.01, 74.02]),
        ([struct.pack(">d", x) for x in (74.01, 74.02)], [74.01, 74.02]),
        ([{"data": '{"v": 12.1}'}], [12.1]),
        ([r'"{\"v\": 12.1}"'], [12.1]),
    ],
)
def test_a_topic_without_a_chart(pasted, messages, means):
    _, points = pasted(messages)
    assert [point["statistics"]["mean"] for point in points] == means


def test_a_tag_named_like_the_chart_comes_first_with_its_quality(pasted):
    messages = [tags(speed=1.5, bore=74), tags(bore=75)]
    source, points = pasted(messages, xbar(), {"topic": "t", "value": "v", "scale": 0.5})
    assert (source["items"], source["good"]) == ("values[?id == 'bore']", "q")
    assert [point["statistics"]["mean"] for point in points] == [37, 37.5]


def test_what_the_old_source_rightly_said_stays(pasted):
    old = {"topic": "t", "good": "state == 'run'", "id": "nr", "timezone": "Europe/Berlin"}
    old |= {"timeout": "90s", "missing": ["-1"], "context": {"lot": "latest('lot')"}}
    messages = [("lot", "L7"), {"dia": 1.5, "nr": 1, "state": "run"}]
    source, (point,) = pasted(messages, xbar(), old | {"value": "diam"})
    assert (source, point["context"]) == (old | {"value": "dia"}, {"lot": "L7"})


def test_every_number_that_could_be_meant_is_offered_with_its_values(hear):
    (proposal,), _ = hear([{"a": 1.5, "b": {"c": 7}, "ts": NOW, "seq": 4}])
    offered = [(trial.source["value"], trial.values) for trial, _ in proposal.sources]
    assert offered == [("a", [1.5]), ("b.c", [7])]
    (crowded,), _ = hear([tags(**{f"tag{i}": i for i in range(4000)})])
    assert (len(crowded.sources), crowded.untried) == (6, 3994)


@pytest.mark.parametrize(
    ("extras", "keys"),
    [
        ([{"ts": NOW * 1000}, {"ts": NOW * 1000 + 900}], {"time": "ts"}),
        ([{"since": iso("05:00"), "x": iso(t)} for t in ("07:59", "08:00")], {"time": "x"}),
        (
            [{"t": f"03/02/2026 08:00:0{i}"} for i in (0, 1)],
            {"time": "t", "time_format": "%m/%d/%Y %H:%M:%S"},
        ),
        ([{"ts": 5}, {"ts": 6}], {}),
        ([{"id": "a"}, {"id": "b"}], {"id": "id"}),
        ([{"id": "gauge-3"}] * 2, {}),
        ([{"id": "gauge-3"}], {}),
        ([{"id": "gauge-3"}, {"id": "gauge-4"}, {"id": "gauge-3"}], {}),
        ([{"quality": 192}] * 2, {"good": "quality"}),
        ([{"q": 3}] * 2, {"good": "q", "good_codes": [3]}),
        ([{"ok": True}, {"ok": False}], {}),
    ],
)
def test_time_id_and_quality_are_added_only_where_they_are_safe(pasted, extras, keys):
    source, points = pasted([{"v": i + 0.5, **extra} for i, extra in enumerate(extras)])
    assert source == {"topic": "t", "value": "v", **keys}
    assert len(points) == len(extras)


@pytest.mark.parametrize(
    "messages",
    [
        [{"ok": True}, {"ok": False}, {"ok": True}, {"ok": True}],
        [{"reject": False}, {"reject": True}, {"reject": False}, {"reject": False}],
        [{"pass": "True"}, {"pass": "False"}, {"pass": "True"}, {"pass": "True"}],
        ["OK", "NOK", "OK", "OK"],
        ["false", "true", "false", "false"],
    ],
)
def test_pass_or_fail(pasted, messages):
    _, points = pasted(messages, P)
    assert [point["sample"]["value"] for point in points] == [1, 0]


@pytest.mark.parametrize(
    ("design", "messages", "sample"),
    [
        (
            CASES["xbar_r"].design,
            [{"s": {"avg": 2, "r": 1, "count": 5}}],
            {"mean": 2, "range": 1, "n": 5},
        ),
        (xbar(2), [{"x": [1, 2]}], {"values": [1, 2]}),
        (xbar(2), [{"x": 1}, {"x": 2}], {"values": [1, 2]}),
        (P, [{"bore": 1, "inspected": 40}], {"value": 1, "n": 40}),
        (t2(), [tags(Thickness=2, speed=9, Inner_mm=1)], {"values": {"inner": 1, "thickness": 2}}),
    ],
)
def test_the_source_fits_the_charts_design(pasted, design, messages, sample):
    _, (point,) = pasted(messages, design, {"topic": "t"})
    assert point["sample"] == sample


@pytest.mark.parametrize(
    "messages",
    [
        [{"v": 1}, {"alive": 5}],
        [{"v": 1, "w": 1, "on": True}, {"v": "open", "w": 2, "on": True}],
        [{"v": 1, "on": False}],
    ],
    ids=["heartbeat", "sensor fault", "bad quality"],
)
def test_a_source_that_is_right_gets_no_proposal(hear, messages):
    source = {"topic": "t", "value": "v"} | ({"good": "on"} if "on" in messages[0] else {})
    assert hear(messages, {"c": {"design": xbar(), "source": source}})[0] == []


@pytest.mark.parametrize("payload", ["", "{", "[]", "null", "hello", {"v": 1.5}, {"v": [[], {}]}])
def test_nothing_is_proposed_that_the_chart_would_not_take(hear, payload):
    (proposal,), _ = hear([payload], {"c": {"design": COUNT, "source": {"topic": "t"}}})
    assert proposal.sources == []


def test_once_for_each_topic_and_shape_also_from_retained_messages(hear):
    messages = [("m/1", {"a": 1}), ("m/1", {"a": 2}), ("m/1", {"b": 3}), ("m/2", {"a": 4})]
    chart = {"design": COUNT, "source": {"topic": "m/+", "value": "v"}, "per": "topic(1)"}
    found, _ = hear(messages, {"c": chart}, retained=True)
    assert [(p.topic, p.chart, p.sources[0].trial.values) for p in found] == [
        ("m/1", "c", [1, 2]),
        ("m/1", "c", [3]),
        ("m/2", "c", [4]),
    ]
    assert found[0].sources[0].trial.source == {"topic": "m/+", "value": "a"}


def test_sparkplug_metrics_by_their_names_in_the_birth(hear, pasted):
    messages = []
    types = {"Parts": DataType.UINT32, "Name": DataType.STRING, "Torque": DataType.DOUBLE}
    node = EdgeNode(lambda *message: messages.append(message), types)
    node.birth(Parts=7, Name="press", Torque=12.0)
    node.data(Torque=12.1)
    (proposal,), _ = hear(messages)
    offered = [(t.source["sparkplug"]["metric"], t.values) for t, _ in proposal.sources]
    assert offered == [("Torque", [12.1]), ("Parts", [7])]

    misspelt = {"group": "plant", "node": "line1", "device": "gauge", "metric": "torqe"}
    _, (point,) = pasted(messages, xbar(), {"sparkplug": misspelt})
    assert point["statistics"]["mean"] == 12.1
    assert [proposal.sources for proposal in hear(messages[2:])[0]] == [[]]
