"""What plants really send."""

import json
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.designs import COUNT, CUSUM, t2, xbar
from tests.support.shift_log import Line, iso

NP = {k: v for k, v in COUNT.items() if k != "mean"} | {"kind": "vsi_np", "n": 50, "p": 0.17}
TAGS = {"items": "values[?id=='L1.Bore']", "value": "v", "time": "t", "good": "q"}
PORT = 'ports."/master/port[1]/pdin".data'


@pytest.fixture
def mapped(make_line):
    return lambda design=None, **source: make_line(
        {"design": design or xbar(), "source": source}, start="12:00"
    )


@pytest.mark.parametrize(
    "wrap",
    [
        lambda text: text.encode(),
        lambda text: f"  {text} \r\n".encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode() + b"\0\0",
        lambda text: text.encode("utf-16"),
    ],
    ids=["plain", "spaces", "mark", "nul", "utf16"],
)
@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("21.5", None),
        ('"21.5"', None),
        ("+021.50", None),
        ("2.15E1", None),
        ("21.5", "@"),
        ('{"value": " 21.5 "}', None),
        ('{"v": "21.50"}', "v"),
        ('{"d": {"v": [21.5]}, "unit": "°C", "other": NaN}', "d.v"),
    ],
)
def test_a_number_in_any_wrapping(mapped, wrap, text, value):
    line = mapped(value=value)
    line.send(wrap(text))
    assert line.means == [21.5]


def test_a_legacy_code_page_beside_the_number(mapped):
    line = mapped(value="v")
    line.send('{"v": 21.5, "unit": "°C"}'.encode("cp1252"))
    assert line.means == [21.5]


@pytest.mark.parametrize("payload", ['"21,5"', "21,5", '{"value": "21,5"}'])
def test_a_decimal_comma_needs_its_setting(mapped, payload):
    line = mapped()
    line.send(payload)
    assert 'decimal: ","' in line.of("rejected")[0]["detail"]
    line = mapped(decimal=",")
    line.send(payload)
    assert line.means == [21.5]


def test_a_point_among_decimal_commas_is_never_guessed(mapped):
    line = mapped(decimal=",")
    for payload in ['"1.234,5"', "1.234", '"0.125"', '{"value": 1.234}']:
        line.send(payload)
    assert (line.means, line.reasons) == ([1234.5, 0.125, 1.234], ["not_a_number"])


@pytest.mark.parametrize("value", [None, "v"])
@pytest.mark.parametrize(
    "payload",
    [
        *["NaN", "nan", "Infinity", "-inf", "1e999", "null", "", " ", "ON", "true", "1_0", "١٢"],
        *[
            f'{{"v": {x}, "value": {x}}}'
            for x in ["NaN", "null", "false", '""', '"NaN"', "[null]", "[[1]]", "9" * 5000]
        ],
    ],
    ids=lambda payload: str(payload)[:20],
)
def test_what_is_no_number_is_rejected_and_never_zero(mapped, payload, value):
    line = mapped(value=value)
    before = line.chart_state
    line.send(payload)
    assert len(line.reasons) == 1
    assert line.chart_state == before


def test_a_null_inside_a_projection_is_not_dropped(mapped):
    line = mapped(xbar(2), value="parts[*].v")
    line.send({"parts": [{"v": 1}, {"v": None}, {"v": 3}]})
    assert line.reasons == ["not_a_number"]


@pytest.mark.parametrize(
    ("design", "payload", "reason", "detail"),
    [
        (xbar(), "{not json", "malformed", "not JSON"),
        (xbar(), "hello", "malformed", "neither JSON nor a number"),
        (xbar(), {"temperature": 3}, "malformed", "no measurement"),
        (xbar(), '{"value": 1, "context": "\\ud800"}', "malformed", "not JSON"),
        (xbar(), {"value": 1, "time": "yesterday"}, "malformed", "time_format"),
        (xbar(), {"value": 1, "time": "2026-03-02"}, "malformed", "time_format"),
        (xbar(), {"value": 1, "id": {"a": 1}}, "malformed", "the id"),
        (xbar(5), {"values": [1, 2, 3, 4]}, "wrong_size", "4 readings where the design needs 5"),
        (xbar(2), {"values": [1e308, 1e308]}, "out_of_range", "beyond"),
        (t2(), {"values": {"inner": 1}}, "missing_variable", "thickness"),
        (CUSUM, {"values": [-1, 0, 1]}, "out_of_range", "above zero"),
        (COUNT, "7.5", "out_of_range", "whole number"),
        (COUNT, "-1", "out_of_range", "whole number"),
        (NP, "51", "out_of_range", "only 50"),
        (xbar(), '{"value": 1, "x": "' + "x" * 2**20 + '"}', "too_large", "1 MiB"),
        (xbar(), '{"value": 1, "x": ' + "[" * 32 + "]" * 32 + "}", "too_large", "32 deep"),
        (xbar(), "[" * 100_000, "too_large", "32 deep"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_bad_input_names_its_cause(mapped, design, payload, reason, detail):
    line = mapped(design)
    before = line.chart_state
    line.send(payload)
    (rejection,) = line.of("rejected")
    assert rejection["reason"] == reason
    assert detail in rejection["detail"]
    assert 0 < len(rejection["excerpt"]) <= 500
    assert line.chart_state == before


def test_nesting_of_exactly_32_is_taken(mapped):
    line = mapped()
    line.send('{"value": 1, "y": [], "x": ' + "[" * 31 + "]" * 31 + "}")
    assert line.means == [1]


def test_a_count_may_be_written_as_a_decimal_or_scaled(mapped):
    plain, scaled = mapped(COUNT), mapped(COUNT, scale=0.1)
    plain.send("7.0")
    scaled.send("70")
    assert plain.points[0]["statistics"] == scaled.points[0]["statistics"] == {"count": 7}


def test_a_tag_array_gives_each_reading_of_the_tag_at_its_own_time(mapped):
    line = mapped(**TAGS)
    rows = [
        ("L1.Bore", 74.0, True, 0),
        ("L1.Temp", None, False, 0),
        ("L1.Bore", 0.0, False, 1),
        ("L1.Bore", 74.5, True, 2),
    ]
    tags = [{"id": i, "v": v, "q": q, "t": 1767261600000 + 60_000 * m} for i, v, q, m in rows]
    line.send({"values": tags})
    assert [(p["time"], p["statistics"]["mean"]) for p in line.points] == [
        ("2026-01-01T10:00:00Z", 74.0),
        ("2026-01-01T10:02:00Z", 74.5),
    ]
    assert line.reasons == ["bad_quality"]


def test_equal_readings_under_one_time_or_id_of_the_message_are_all_charted(mapped):
    for keys in ({"time": "t"}, {"id": "batch"}):
        line = mapped(items="parts", value="v", **keys)
        for _ in range(2):
            line.send({"t": iso("08:00"), "batch": 9, "parts": [{"v": 1}, {"v": 1}]})
        assert line.means == [1, 1]


def test_a_devices_own_id_field_makes_no_duplicates(mapped):
    line = mapped(value="v")
    for _ in range(2):
        line.send({"id": "gauge-1", "v": 1})
    assert line.means == [1, 1]


@pytest.mark.parametrize(
    ("flag", "good"),
    [(True, 1), ("Good", 1), (192, 1), (False, 0), ("BAD", 0), (0, 0), (64, 0), (None, 0), ([], 0)],
)
def test_only_a_plainly_good_quality_passes(mapped, flag, good):
    line = mapped(value="v", good="q")
    line.send({"v": 1, "q": flag})
    assert (len(line.points), line.reasons) == (good, ["bad_quality"] * (1 - good))


@pytest.mark.parametrize(
    ("settings", "data", "means"),
    [
        ({"hex": True, "scale": 0.1}, "0164", [35.6]),
        ({"hex": "signed"}, "FFF4", [-12]),
        ({"hex": True}, "0xFFF4", [65524]),
        ({}, "0164", [164]),
        ({}, "01A4", []),
    ],
)
def test_hexadecimal_only_where_the_source_says_so(mapped, settings, data, means):
    line = mapped(value=PORT, **settings)
    line.send({"ports": {"/master/port[1]/pdin": {"code": 200, "data": data}}})
    assert line.means == means


def test_bare_hexadecimal_that_looks_like_json(mapped):
    line = mapped(hex=True)
    line.send("1234")
    line.send("1e10")
    assert line.means == [0x1234, 0x1E10]


def test_sentinels_are_matched_before_scaling(mapped):
    line = mapped(missing=[-9999, "N/A"], scale=0.5, offset=-1)
    for payload in ["-9999", '"-9999.0"', "N/A", "10"]:
        line.send(payload)
    assert (line.means, line.reasons) == ([4], ["bad_quality"] * 3)


def test_scaling_applies_by_variable_and_to_summaries(mapped):
    line = mapped(t2(), value={"inner": "a", "thickness": "b"}, scale={"inner": 0.001})
    line.send({"a": 500, "b": 0.25})
    assert line.points[0]["sample"] == {"values": {"inner": 0.5, "thickness": 0.25}}
    line = mapped(CUSUM, scale=2, offset=10)
    line.send({"mean": 5, "sd": 1, "n": 3})
    assert line.points[0]["statistics"]["cv"] == pytest.approx(0.1)


def test_a_message_without_our_field_is_passed_over_and_counted(mapped):
    for source in ({"value": "bore.v"}, TAGS):
        line = mapped(**source)
        assert line.send({"temperature": None, "values": [{"id": "other", "v": 1}]}) == []
        assert line.chart.counts == {"passed_over": 1}


@pytest.mark.parametrize(
    "time",
    [
        *[1772438400 * 10**power for power in (0, 3, 6, 9)],
        1772438400.0,
        "1772438400000",
        "2026-03-02T08:00:00Z",
        "2026-03-02t08:00:00.0000000z",
        "2026-03-02 13:30:00+05:30",
        "20260302T030000-0500",
        "2026-03-02T17:00:00",
    ],
)
def test_every_spelling_of_a_time_is_the_same_instant(mapped, time):
    line = mapped(timezone="Asia/Seoul")
    line.send({"value": 1, "time": time})
    assert line.points[0]["time"] == iso("08:00")


def test_a_time_in_a_stated_format(mapped):
    line = mapped(value="v", time="join(' ', [day, clock])", time_format="%d.%m.%Y %H:%M")
    line.send({"v": 1, "day": "02.03.2026", "clock": "08:00"})
    assert line.points[0]["time"] == iso("08:00")


def test_one_message_feeds_several_charts_through_wildcards(make_line):
    charts = {
        "c": {"design": xbar(), "source": {"topic": "cell/+/data", "value": "a"}},
        "d": {"design": xbar(), "source": {"topic": "#", "value": "b", "context": {"lot": "l"}}},
    }
    line = make_line(charts=charts)
    line.send({"a": 1, "b": 2, "l": "L7"}, "cell/7/data")
    line.send({"b": 3}, "spc/d/point")
    assert line.means == [1]
    assert [(p["sample"], p["context"]) for p in line.of("point", "d")] == [
        ({"value": 2}, {"lot": "L7"})
    ]


_KEYS = st.sampled_from(
    [
        "value",
        "values",
        "mean",
        "sd",
        "n",
        "v",
        "t",
        "q",
        "id",
        "time",
        "seq",
        "context",
        "product",
        "inner",
    ]
)
_LEAVES = st.one_of(
    st.none(),
    st.booleans(),
    st.floats(),
    st.integers(-(2**70), 2**70),
    st.integers(0, 9),
    st.text(max_size=6),
    st.sampled_from(["L1.Bore", "1e999", "0001-01-01T00:00", "9999-12-31T23:59:59-23:59"]),
)
_VALUES = st.recursive(
    _LEAVES,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(_KEYS, inner, max_size=4),
    max_leaves=8,
)
_PAYLOADS = st.one_of(
    st.binary(max_size=30),
    _VALUES.map(json.dumps),
    st.fixed_dictionaries({"value": st.just(3), "v": st.just(3)}).flatmap(
        lambda base: st.dictionaries(_KEYS, _LEAVES, max_size=3).map(lambda d: json.dumps(base | d))
    ),
)


@pytest.mark.parametrize(
    "chart",
    [
        {"design": COUNT},
        {"design": CUSUM, "sampling": "collect"},
        {"design": t2(), "source": {"value": {"inner": "v", "thickness": "abs(value)"}}},
        {"design": xbar(), "source": TAGS | {"items": "values", "id": "id", "product": "product"}},
        {"design": xbar(), "source": {"scale": 1e90, "missing": [1], "hex": True}},
    ],
    ids=["count", "collect", "t2", "tags", "scaled"],
)
def test_no_bytes_crash_a_decoder_or_change_state_when_rejected(chart):
    with tempfile.TemporaryDirectory() as folder:
        line = Line(Path(folder), chart, timezone="Europe/Berlin")

        @settings(max_examples=300)
        @given(_PAYLOADS)
        def check(payload):
            before = line.chart_state
            events = line.send(payload)
            if chart.get("sampling") and not any(e.payload.get("reason") for e in events):
                return
            if not any(event.kind == "point" for event in events):
                # A completed subgroup that the chart refuses is used up; the chart is untouched.
                unchanged = slice(1 if chart.get("sampling") else 0, None)
                assert line.chart_state[unchanged] == before[unchanged]

        check()
        assert line.reasons
