"""Messages and commands, from their bytes to the commit. The first byte chooses the plant."""

from functools import cache

import numpy as np

from fuzz import script
from fuzz.mutation import AWKWARD
from fuzz.script import NEXT, RESTART, RETAINED, SAME_COMMIT, WAIT
from tests.support.designs import COUNT, CUSUM, t2, xbar
from tests.support.kinds import CASES, VARIANTS

TOPICS = ["m/1/a", "m/2/a", "m/1/b", "m/2/b", "spc/c/command", "spc/c_1/command"]
A, A2, B, B2, COMMAND, MACHINE_COMMAND = range(6)
TIME, P = "2026-03-02T07:59:00Z", CASES["p"].design
SHIFTS = {"shifts": {"days": "mon-fri", "from": "06:00", "to": "09:00"}}

VALUES = AWKWARD
WORDS = [
    NEXT,
    *(f'"{key}":'.encode() for key in ["value", "values", "mean", "sd", "range", "n", "id"]),
    *(f'"{key}":'.encode() for key in ["time", "seq", "context", "product", "for", "until"]),
    *[b"null", b"true", b"false", b"nan", b"-inf", b"1e100", b"1e308", b"1e999", b"1e-320", b"-0"],
    *[b"9007199254740992", b"18446744073709551615", b"99999999999999999999", b"[]", b"{}", b'""'],
    *[b"\\ud800", b"\\u0000", b"\xff\xfe", b"\xef\xbb\xbf", b"0001-01-01", b"9999-12-31T23:59:59"],
]
COMMANDS = [
    {"command": "acknowledge", "id": 1, "by": "A"},
    {"command": "shelve", "for": "30m"},
    {"command": "shelve", "until": "2026-03-02T14:00"},
    {"command": "unshelve"},
    {"command": "clear", "cause": "wear", "action": "a", "note": "n", "id": "x"},
    {"command": "pause"},
    {"command": "resume"},
    {"command": "forget"},
]


def _chart(design, per=None, **source):
    return {"design": design, "per": per, "source": {"topic": "m/+/a", **source}}


def _on_a(*payloads):
    return [(A, payload) for payload in payloads]


def _kind(case):
    rng = np.random.default_rng(0)
    samples = [case.measure(rng, i > 1) | {"id": i, "seq": i} for i in range(5)]
    return _chart(case.design), _on_a(*samples)


ROWS = [{"m": 1, "v": 1.5, "q": 3, "id": 1}, {"m": "x/y", "v": "2,5", "q": 0}, {"v": -999}]
SOURCES = [
    (
        {"products": {"A": xbar(2), "B": CASES["xbar_r"].design}, "source": {"topic": "m/#"}},
        _on_a(
            {"values": [1, "2"], "time": TIME, "id": "a", "context": {"product": "A"}},
            {"mean": 10, "range": 1, "sd": 0.4, "n": 5, "context": {"product": "B"}},
            {"values": [1, 2], "time": 1772445600000, "seq": 7, "context": {"product": "A"}},
            b'{"values": [nan, 1.#QNAN0], "unit": "\xb0C"}\0',
            '{"values": [3, 4], "time": "25.10.2026 02:30"}'.encode("utf-16"),
        ),
    ),
    (
        _chart(
            xbar(),
            "m",
            items="r",
            value="v",
            id="id",
            time="t",
            good="q",
            good_codes=[3],
            decimal=",",
            scale=0.1,
            offset=2,
            missing=[-999],
            context={"lot": "to_number(lot)", "both": "[lot, v]"},
        )
        | {"per_limit": 2},
        _on_a({"t": TIME, "lot": "7", "r": ROWS}, {"q": 3, "r": [{"m": 3, "v": 1}]}),
    ),
    (
        _chart(xbar(), items="r[?k != 'part']", value="v", good="state == 'run' && !bad", time="t"),
        _on_a({"state": "run", "t": TIME, "r": [{"v": 1}, {"v": 1}, {"k": "part", "v": None}]}),
    ),
    (_chart(xbar(), value=r"match(text(), '^ST,GS,([-+\d.]+)')"), _on_a(b"ST,GS,+012.3 g\r\n")),
    (_chart(xbar(), value="word(bytes(), 'float32', 0, 'CDAB')"), _on_a(b"\x05\x1f\x42\x94")),
    (
        _chart(xbar(), value="bits(d, 16, 16) || word(r, 'int32')", id="json(j).id"),
        _on_a({"d": "01640003", "j": '{"id": 4}'}, {"r": [65535, -2]}),
    ),
    (
        _chart(xbar(), value="avg(r[*].v) || abs(x)", context={"c": "[sum(s), max(s), ceil(x)]"}),
        _on_a({"r": [{"v": 1}, {"v": 2}], "s": [1, 2], "x": 1.5}),
    ),
    (_chart(xbar(), hex="signed"), _on_a(b"FFF4", b"0x10", b"12")),
    (
        _chart(xbar(), value="v", time="t", time_format="%d.%m.%y %H:%M", timezone="Asia/Seoul"),
        _on_a({"v": 1, "t": "02.03.26 16:59"}),
    ),
    (
        _chart(CASES["xbar_s"].design, value={"mean": "s.a", "sd": "s.d", "n": "n"}, scale=2),
        _on_a({"s": {"a": 5, "d": "0.2"}, "n": 8}),
    ),
    (
        _chart(xbar(), "topic(1)", value="v", product="latest('m/+/b').p", trigger="done"),
        [(B, {"p": "A"}), *_on_a({"v": 1, "done": True}, {"v": 2, "done": "0"})],
    ),
    (
        _chart(xbar(2), "topic(1)", sampling="collect", trigger="latest('m/+/b')"),
        [(A, 1.5), (B, 1), (B, 2), (B2, 1), (A2, [1, 2, 3]), (B2, True)],
    ),
    (_chart(CUSUM, sampling="collect"), _on_a([10, 11, 12, 0, 0, 0, 9], {"value": 3, "id": 1})),
    (
        _chart(xbar(2), sampling="tap") | {"calendar": SHIFTS},
        _on_a(1, {"value": 2, "time": TIME}, [3, 4, 5]),
    ),
    (
        _chart(P | {"n": 2}, value="ok == false", sampling="collect"),
        _on_a({"ok": True}, {"ok": False}, {}),
    ),
    (
        _chart(P, value="bad", n="parts", time="t", totals=True, sampling="collect"),
        _on_a(*({"bad": n // 10, "parts": n, "t": TIME} for n in (100, 200, 400, 50))),
    ),
    (_chart(COUNT, items="@", totals=True, sampling="tap"), _on_a(5, [13, 15], 2)),
    *(
        (
            {
                "design": t2(n),
                "sampling": sampling,
                "source": [
                    {"topic": "m/+/a", "value": {"inner": "v"}, "id": "id"},
                    {"topic": "m/+/b", "value": {"thickness": "v"}},
                ],
            },
            [(A, {"v": 3, "id": 1}), (B, {"v": 1}), (A, {"v": [1, 9]}), (B, {"v": [1, 2]})],
        )
        for n, sampling in [(1, "subgroup"), (2, "collect"), (1, "tap")]
    ),
    *map(_kind, (CASES | VARIANTS).values()),
]


@cache
def _plant(number):
    return script.plant({"c": SOURCES[number][0]}, timezone="Europe/Berlin", causes=["wear"])


def run(data):
    script.play(_plant(sum(data[:1]) % len(SOURCES)), TOPICS, data[1:])


def seeds():
    for number, (chart, steps) in enumerate(SOURCES):
        target = MACHINE_COMMAND if chart.get("per") else COMMAND
        (head, body), commands = steps[0], [(target | SAME_COMMIT, c) for c in COMMANDS]
        again = [(head | flag, body) for flag in (RETAINED, WAIT, RESTART)]
        yield bytes([number]) + script.write(steps)
        if number % 4 == 1 or chart.get("per"):
            yield bytes([number]) + script.write(steps + commands + again)
