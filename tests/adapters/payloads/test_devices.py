"""Devices that are read without reprogramming them."""

import struct

import pytest

from nextsample import UserError
from nextsample.config.expressions import Compiled
from tests.support.designs import COUNT, xbar
from tests.support.kinds import CASES
from tests.support.shift_log import iso

P = {"kind": "p", "p": 0.1, "n": 4, "interval": "1h"}
NP = {
    "kind": "vsi_np",
    "n": 4,
    "p": 0.3,
    "lcl": 0,
    "lwl": 0,
    "uwl": 2,
    "ucl": 3,
    "short": "6m",
    "long": "1h",
}
SINGLE = struct.pack(">f", 74.01)


@pytest.fixture
def mapped(make_line):
    return lambda design=None, **source: make_line({"design": design or xbar(), "source": source})


def samples(line):
    return [point["sample"] for point in line.points]


@pytest.mark.parametrize(
    ("value", "payload", "expected"),
    [
        (r"match(text(), '^ST,GS,([-+\d.]+)')", "ST,GS,+0012.34 g\r\n", 12.34),
        (r"match(@, '[\d.]+')", "12.5", 12.5),
        (r"match(text(), '\] (\S+)')", "[ch1] 12.5 mm", 12.5),
        (r"match(line, 'W=(\d+)')", {"line": "T=1 W=25"}, 25),
        ("bits(data, 16, 16)", {"data": "01640003"}, 356),
        ("word(data, 'uint16')", {"data": "0x01640003"}, 356),
        ("bits(data, 1)", {"data": 6}, 1),
        ("word(bytes(), 'uint16')", b"\x00\x35", 53),
        ("word(bytes(), 'uint16', 0, 'BA')", b"\x35\x00", 53),
        ("word(bytes(), 'int16', 1)", b'{\xff\xf4"', -12),
        ("word(bytes(), 'int8')", b"\xf4", -12),
        ("word(bytes(), 'float32')", SINGLE, 74.01),
        ("word(bytes(), 'float32', 0, 'CDAB')", SINGLE[2:] + SINGLE[:2], 74.01),
        ("word(bytes(), 'float64', 0, 'DCBA')", struct.pack("<d", 74.01), 74.01),
        ("word(r, 'float32', 2)", {"r": [0, *struct.unpack(">hH", SINGLE)]}, 74.01),
        ("word(r, 'int16')", {"r": 65524}, -12),
        ("json(data).v", {"data": '{"v": 12.1}'}, 12.1),
        ("json(@).v", r'"{\"v\": 12.1}"', 12.1),
        ("a", '{"a": 12.0, "b": nan}', 12),
        ("a", '{"b": [-inf, -nan(ind), 1.#QNAN0, "x: nan"], "a": 12.0}', 12),
        ("abs(@)", "-3", 3),
    ],
)
def test_an_expression_reads_it(mapped, value, payload, expected):
    line = mapped(value=value)
    line.send(payload)
    assert (line.means, line.reasons) == ([expected], [])


@pytest.mark.parametrize(
    ("items", "reason"),
    [
        ("tags[?id == 'a']", "no_value"),
        ("(tags[?id == 'a'])[0]", "no_value"),
        ('"t[?]"', "other_values"),
    ],
)
def test_only_a_condition_shows_that_an_item_without_a_value_is_ours(mapped, items, reason):
    line = mapped(items=items, value="v")
    line.send({"tags": [{"id": "a"}], "t[?]": [{"id": "a"}]})
    assert line.summary["input"]["reasons"] == {f"passed_over/{reason}": 1}


def test_an_unsteady_scale_is_passed_over(mapped):
    line = mapped(value=r"match(text(), '^ST,GS,([-+\d.]+)')")
    assert line.send("US,GS,+0012.30 g") == []
    assert line.summary["input"]["reasons"] == {"passed_over/no_value": 1}


@pytest.mark.parametrize(
    ("source", "payload", "words"),
    [
        ({}, b"\x00\x35", "word()"),
        ({"value": "v"}, '{"v": "\\u00005"}', "not a number"),
        ({"value": "word(bytes(), 'int32')"}, b"\x00\x35", "too short"),
        ({"value": "word(bytes(), 'float32')"}, b"\x7f\xc0\x00\x00", "finite"),
        ({"value": "bits(d, 0, 8)"}, {"d": "xyz"}, "hexadecimal"),
        ({"value": "json(d).v"}, {"d": '{"v": '}, "not JSON"),
        ({"value": "v", "context": {"lot": "to_number(lot)"}}, {"v": 1, "lot": "9" * 20}, "64-bit"),
        ({"value": "match(@, '^(a|aa)+$')"}, "a" * 80 + "!", "timed out"),
    ],
)
def test_what_it_cannot_read_is_rejected_with_its_cause(
    mapped, monkeypatch, source, payload, words
):
    monkeypatch.setattr("nextsample.adapters.payloads.message._CPU_SECONDS", 0.2)
    line = mapped(**source)
    line.send(payload)
    assert words in line.of("rejected")[0]["detail"]
    assert line.points == []


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ({"value": "word(d, 'int17')"}, "int16"),
        ({"value": "match(d, '(')"}, "regular expression"),
        ({"value": "match(d, pattern)"}, "single quotes"),
        ({"value": "bits(d)"}, "2 to 3 arguments"),
        ({"value": "1"}, "constant"),
        ({"value": "latest('a/#')"}, "without #"),
        ({"product": "latest('a/+')"}, "source's topic"),
        ({"topic": "a/+/b", "trigger": "latest('c')"}, "as many"),
        ({"totals": True}, "charts of counts"),
    ],
)
def test_a_mistake_is_found_when_the_plant_loads(mapped, source, words):
    with pytest.raises(UserError, match=words):
        mapped(**source)


@pytest.mark.parametrize(
    ("source", "payload"),
    [
        ({}, {"mean": 12.1, "range": 1.5, "n": 5}),
        (
            {"value": {"mean": "s.avg", "range": "s.r", "n": "s.count"}, "scale": 0.1},
            {"s": {"avg": 121, "r": 15, "count": 5}},
        ),
    ],
)
def test_a_devices_own_summary(mapped, source, payload):
    line = mapped(CASES["xbar_r"].design, **source)
    line.send({"other": 1})
    line.send(payload)
    assert [point["statistics"] for point in line.points] == [{"mean": 12.1, "range": 1.5}]


@pytest.mark.parametrize("good", ["state == 'run'", "state == 'run' && q", "!fault"])
def test_a_comparison_looks_in_the_message_around_the_reading(mapped, good):
    line = mapped(items="r", value="v", good=good)
    line.send({"state": "run", "r": [{"v": 1, "q": True}]})
    line.send({"state": "setup", "fault": True, "r": [{"v": 2, "q": True}]})
    assert (line.means, line.reasons) == ([1], ["bad_quality"])


@pytest.mark.parametrize(
    ("source", "good", "bad"),
    [
        ({"good": "q", "good_codes": [3]}, "3", 1),
        ({"good": "q", "good_codes": 0}, 0.0, 2147483648),
        ({"good": "q", "good_codes": ["Valid", False]}, False, True),
        ({"good": "q == 3"}, 3, 192),
    ],
)
def test_the_senders_own_quality_codes(mapped, source, good, bad):
    line = mapped(value="v", **source)
    line.send({"v": 1, "q": good})
    line.send({"v": 2, "q": bad})
    assert (line.means, line.reasons) == ([1], ["bad_quality"])


@pytest.mark.parametrize("design", [P, NP], ids=["p", "vsi_np"])
@pytest.mark.parametrize(
    ("value", "passed", "failed"),
    [
        (None, "false", "true"),
        ("reject", {"reject": "False"}, {"reject": "TRUE"}),
        ("ok == false", {"ok": True}, {"ok": False}),
        ("!(r.ok)", {"r": {"ok": True}}, {"r": {"ok": False}}),
        ("@ != 'OK'", "OK", "NOK"),
    ],
)
def test_pass_or_fail_for_each_part(mapped, design, value, passed, failed):
    line = mapped(design, value=value, sampling="collect")
    heartbeat = [] if isinstance(passed, str) else [{"r": {}}]
    for payload in [passed, failed, *heartbeat, passed, passed]:
        line.send(payload)
    assert [sample["value"] for sample in samples(line)] == [1]


def test_a_boolean_is_still_no_measurement(mapped):
    line = mapped(xbar(2), sampling="collect")
    line.send("true")
    assert line.reasons == ["not_a_number"]


def test_running_totals_give_their_differences_across_resets_and_restarts(mapped):
    line = mapped(P, value="bad", n="parts", totals=True)
    for parts, bad in [(1000, 40), (1100, 43), (1100, 43), (1250, 43), (80, 50), (100, 1)]:
        line.send({"parts": parts, "bad": bad})
        line.restart()
    assert [(s["n"], s["value"]) for s in samples(line)] == [(100, 3), (150, 0), (80, 50), (20, 1)]
    assert [point.get("flags") for point in line.points] == [None, None, ["reset"], ["reset"]]


def test_frequent_totals_add_up_until_the_sample_is_full_or_due(mapped):
    collecting = mapped(P, value="bad", n="parts", totals=True, sampling="collect")
    tapping = mapped(COUNT, totals=True, sampling="tap")
    for i in range(9):
        collecting.send({"parts": 100 + i, "bad": i // 3})
        tapping.sample(f"{8 + i // 2:02}:{i % 2 * 30:02}", str([5, 13, 15, 17, 1, 3, 4, 5, 6][i]))
    assert samples(collecting) == [{"value": 1, "n": 4}] * 2
    assert samples(tapping) == [{"value": 8}, {"value": 2 + 2 + 1 + 2}]


def test_an_old_total_is_no_reset(mapped):
    line = mapped(COUNT, totals=True)
    for time, total in [("05:00", 100), ("05:20", 108), ("05:10", 104), ("05:30", 115)]:
        line.send({"value": total, "time": iso(time)})
    assert samples(line) == [{"value": 8}, {"value": 7}]


def test_product_and_lot_from_topics_of_their_own_and_the_machine_from_the_topic(make_line):
    source = {
        "topic": "plant/+/bore",
        "product": "latest('plant/+/recipe')",
        "context": {"lot": "latest('hall/lot').number", "machine": "topic(1)"},
    }
    line = make_line({"products": {"A": xbar(), "7": xbar()}, "source": source})
    assert {"plant/+/recipe", "hall/lot"} <= set(line.router.filters)
    line.send("1", "plant/M1/bore")
    line.send("A", "plant/M1/recipe", retained=True)
    line.send("7", "plant/M2/recipe")
    line.send({"number": "L17"}, "hall/lot")
    line.restart()
    line.send("2", "plant/M1/bore")
    line.send("3", "plant/M2/bore")
    assert [(point["product"], *point["context"].values()) for point in line.points] == [
        ("A", "L17", "M1"),
        ("7", "L17", "M2"),
    ]
    assert line.reasons == ["unknown_product"]


def test_a_count_on_another_topic_triggers_one_sample_for_each_part(mapped):
    line = mapped(topic="m/+/torque", value="v", id="id", trigger="latest('m/+/count')")
    line.send("40", "m/1/count", retained=True)
    line.send("7", "m/2/count")
    for leaf, payload in [
        ("torque", {"v": 11, "id": 1}),
        ("torque", {"v": 12.1, "id": 2}),
        ("count", "40"),
        ("count", "41"),
        ("count", "41"),
        ("count", "null"),
        ("count", "42"),
        ("count", "0"),
        ("torque", {"v": 12.3, "id": 3}),
        ("count", "1"),
    ]:
        line.send(payload, f"m/1/{leaf}")
        line.restart()
    assert (line.means, line.reasons) == ([12.1, 12.1, 12.3], ["missing_variable"])


def test_a_flag_in_the_same_message_triggers_as_it_rises(mapped):
    line = mapped(value="v", trigger="done")
    for value, done in enumerate([False, True, True, 0, 1]):
        line.send({"v": value, "done": done})
    assert line.means == [1, 4]


def test_an_expression_on_the_whole_message_runs_once_for_all_its_readings(mapped, monkeypatch):
    calls, evaluate = [], Compiled.evaluate
    monkeypatch.setattr(Compiled, "evaluate", lambda *a: calls.append(a[0].text) or evaluate(*a))
    part = "values[?id=='Part'].v | [0]"
    line = mapped(items="values[?id!='Part']", value="v", product=part, context={"p": part})
    line.send({"values": [{"id": "x", "v": 1}] * 4000 + [{"id": "Part", "v": "A"}]})
    assert (len(line.points), calls.count(part)) == (4000, 1)


@pytest.mark.parametrize(
    ("source", "values"),
    [
        ({"sampling": "collect"}, {"values": [1] * 10_000}),
        (
            {
                "sampling": "collect",
                "items": "v",
                "value": "@",
                "time": "t",
                "context": {"c": "context"},
            },
            {"v": [1] * 10_000, "t": iso("05:00")},
        ),
    ],
)
def test_a_large_context_is_not_stored_with_each_of_many_points(mapped, source, values):
    line = mapped(xbar(5), **source)
    line.send(values | {"context": "x" * 900_000})
    assert len(line.points) == 2000
    assert len(str(line.points)) < 3_000_000
    assert line.points[-1]["flags"] == ["no_context"]


def test_one_message_makes_a_bounded_number_of_points(mapped):
    line = mapped(items="@", sampling="collect")
    line.send([[1] * 10_000] * 4)
    assert (len(line.points), line.reasons) == (20_000, ["too_large"] * 2)


def test_a_payload_too_large_to_keep_is_still_charted_where_it_need_not_be_kept(make_line):
    charts = {
        "c": {"design": xbar(), "source": {"topic": "a", "value": "v"}},
        "d": {"design": xbar(), "source": {"topic": "b", "value": "latest('a').v"}},
    }
    line = make_line(charts=charts)
    line.send({"v": 1, "x": "x" * 70_000}, "a")
    assert (line.means, line.of("rejected", "d")[0]["reason"]) == ([1], "too_large")


@pytest.mark.parametrize(
    ("value", "payload"),
    [
        ("ok == false", {"ok": "false"}),
        ("ok == false", {"ok": 0}),
        ("!ok", {"ok": 0}),
        ("code == 3", {"code": "3"}),
        ("leak > 0.5", '{"leak": NaN}'),
    ],
)
def test_a_verdict_of_another_type_is_never_taken_for_a_good_part(mapped, value, payload):
    line = mapped(P, value=value, sampling="collect")
    line.send(payload)
    assert line.reasons == ["not_a_number"]


def test_several_lines_in_one_payload_are_each_read_or_refused_together(mapped):
    pattern, payload = r"'^ST,([-+ \d.]+) g'", "US,+ 1.0 g\r\nST,+ 12.10 g\r\nST,-  19.90 g\r\n"
    line = mapped(value=f"match(text(), {pattern})")
    line.send(payload)
    line.send(payload.partition("ST,-")[0])
    assert (line.means, "lines(text())" in line.of("rejected")[0]["detail"]) == ([12.1], True)
    line = mapped(items="lines(text())", value=f"match(@, {pattern})")
    line.send(payload)
    assert line.means == [12.1, -19.9]


def test_bits_beyond_the_data_are_not_zeros(mapped):
    line = mapped(value="bits(d, 16, 16)")
    line.send({"d": "0164"})
    assert "too short" in line.of("rejected")[0]["detail"]


@pytest.mark.parametrize(
    ("triggers", "fired"),
    [(["ON", "OFF", "on"], [0, 2]), ([5, "unavailable", 5, 6], [0, 3]), ([6, "6", 6.0], [0])],
)
def test_a_trigger_fires_once_for_a_part_however_it_is_spelled(mapped, triggers, fired):
    line = mapped(value="v", trigger="t")
    for value, trigger in enumerate(triggers):
        line.send({"v": value, "t": trigger})
    assert line.means == fired


@pytest.mark.parametrize("glitch", [[(0, 0), (81400, 1508)], [(81199, 1504), (81400, 1508)]])
def test_a_total_that_drops_out_or_is_corrected_makes_no_huge_sample(mapped, glitch):
    line = mapped(P, value="bad", n="parts", totals=True)
    for parts, bad in [(81000, 1500), (81200, 1504), *glitch, (81600, 1511)]:
        line.send({"parts": parts, "bad": bad})
    assert max(sample["n"] for sample in samples(line)) <= 201
    assert samples(line)[-1] == {"value": 3, "n": 200}


def test_one_total_from_the_future_makes_no_later_one_old(mapped):
    line = mapped(COUNT, totals=True)
    for total, time in [(100, "08:00"), (108, "06:00")]:
        line.send({"value": total, "time": iso(time)})
    assert samples(line) == [{"value": 8}]


def test_a_lot_from_another_topic_keeps_its_spelling(mapped):
    line = mapped(context={"lot": "latest('lot')"})
    for lot in ("1E5", "12.10", "17"):
        line.send(lot, "lot")
        line.send("1")
    assert [point["context"]["lot"] for point in line.points] == ["1E5", "12.10", 17]
