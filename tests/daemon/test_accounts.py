"""Whatever is sent, each chart's account is whole, and agrees with the sender and the journal."""

import json
from collections import Counter
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.checked_pipeline import CheckedPipeline, plant_of
from tests.support.designs import COUNT, CUSUM, t2, xbar
from tests.support.shift_log import iso
from tests.support.sparkplug import TYPES, WHERE, EdgeNode
from tests.support.stand_ins import Message, item

P = {"kind": "p", "p": 0.1, "n": 4, "interval": "1h"}
KEYS = {"value": "value", "id": "id", "time": "time"}


def chart(design, sampling="subgroup", **source):
    return {"design": design, "sampling": sampling, "source": {"topic": "one", **KEYS, **source}}


CHARTS = {
    "contract": {"design": COUNT, "source": {"topic": "one"}},
    "products": {"products": {"A": xbar(), "B": COUNT}, "source": {"topic": "one"}},
    "collect": chart(xbar(2), "collect"),
    "cv": chart(CUSUM, "collect"),
    "tap": chart(xbar(2), "tap"),
    "verdicts": chart(P, "collect", value="value == 0"),
    "hex": chart(xbar(), hex=True, missing=[0]),
    "totals": chart(P, "collect", n="n", totals=True),
    "flag": chart(xbar(), trigger="n"),
    "counted": chart(xbar(), trigger="latest('count')"),
    "items": chart(xbar(), topic="many", items="rows", context={"count": "latest('count')"}),
    "per": chart(xbar(2), "collect", topic="many", items="rows") | {"per": "n", "per_limit": 2},
    "joined": {
        "design": t2(),
        "source": [
            {"topic": "one", "value": {"inner": "value"}},
            {"topic": "count", "value": {"thickness": "@"}},
        ],
    },
    "sparkplug": {"design": xbar(), "source": {"sparkplug": WHERE | {"metric": "bore"}}},
}
LISTENERS = {
    "one": [name for name in CHARTS if name not in ("items", "per", "sparkplug")],
    "many": ["items", "per"],
    "count": ["counted", "joined"],
}

VALUE = st.sampled_from([0, 0, 8, 9, 12, 25, 1.5, -1, "7", "dead", None, True, 1e300])
READING = st.fixed_dictionaries(
    {"value": VALUE},
    optional={
        "id": st.integers(1, 3),
        "time": st.sampled_from([iso("06:00"), iso("07:59"), iso("23:00"), 0, "soon"]),
        "n": st.sampled_from([0, 10, 50, 200]),
        "context": st.sampled_from([{"product": name} for name in "ABC"]),
    },
)
NO_READING = st.sampled_from([b"", b"{", b"{}", b"\0\1", b"[" * 40 + b"]" * 40, b'{"error": 1}'])
STEP = st.one_of(
    st.tuples(st.just("one"), READING, st.booleans()),
    st.tuples(st.just("one"), READING, st.just(False)),
    st.tuples(st.just("many"), st.lists(READING | st.just({}), max_size=4), st.booleans()),
    st.tuples(st.just("count"), VALUE, st.booleans()),
    st.tuples(st.sampled_from(list(LISTENERS)), NO_READING, st.booleans()),
    st.tuples(st.just("sparkplug"), st.lists(st.sampled_from([1.0, 2.0, None]), max_size=3)),
    st.tuples(st.just("command"), st.sampled_from(["pause", "resume", "resume", "clear", "?"])),
    st.tuples(st.just("wait"), st.sampled_from([1, 3000])),
    st.tuples(st.sampled_from(["commit", "restart"])),
)


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    return plant_of(tmp_path_factory.mktemp("plant"), CHARTS)


def play(line, steps):
    """Returns how many readings went to each chart. A message without any counts as one."""
    sent = Counter()
    node = EdgeNode(lambda topic, payload: line.accept(Message(topic, payload)), TYPES)
    node.birth()
    for step in steps:
        match step:
            case ("sparkplug", values):
                node.publish("DDATA", [node.metric("bore", value) for value in values])
                sent["sparkplug"] += len(values)
            case ("command", verb):
                line.accept(*(item(f"spc/{name}/command", {"command": verb}) for name in CHARTS))
            case ("wait", seconds):
                line.wait(seconds)
            case (method,):
                getattr(line, method)()
            case (topic, body, retained):
                readings = sum(map(bool, body)) if isinstance(body, list) else 1
                body = {"rows": body} if isinstance(body, list) else body
                payload = body if isinstance(body, bytes) else json.dumps(body).encode()
                line.accept(Message(topic, payload, retained))
                sent.update(dict.fromkeys(LISTENERS[topic], readings or 1))
    return sent


@settings(max_examples=200)
@given(steps=st.lists(STEP, min_size=10, max_size=40))
def test_every_reading_is_accounted_for(plant, steps):
    with closing(CheckedPipeline(plant)) as line:
        sent, received = play(line, steps), Counter()
        line.wait(86400)
        line.restart()
        for name, account in line.accounts.items():
            totals, points = account.totals(), line.journal(name, "point")
            rejections = line.journal(name, "rejected")
            received[name.partition("_")[0]] += account.received
            assert account.received == sum(totals.values()), name
            assert [point["seq"] for point in points] == list(range(1, totals["charted"] + 1)), name
            assert Counter(f"rejected/{r['reason']}" for r in rejections if "topic" in r) == {
                outcome: n for outcome, n in account.outcomes.items() if "rejected" in outcome
            }, name
            if name in ("collect", "tap") or name.startswith("per_"):
                unfinished = sum(len(rejection.get("readings", ())) for rejection in rejections)
                assert totals["charted"] + totals["collected"] == 2 * len(points) + unfinished, name
        assert received == sent
