"""What one message can cost is bounded."""

import pytest

from nextsample.parsing import mistakes
from tests.support.designs import CUSUM, xbar


@pytest.fixture
def few(monkeypatch):
    monkeypatch.setattr("nextsample.monitor.processing.MOST_READINGS_A_MESSAGE", 20)


def test_refused_samples_count_towards_the_limit(make_line, few):
    line = make_line({"design": CUSUM, "sampling": "collect", "source": {"items": "@"}})
    line.send([[0] * 30] * 5)
    assert line.reasons == ["out_of_range"] * 20 + ["too_large"] * 3


def test_the_machines_in_one_message_share_the_limit(make_line, few):
    source = {"items": "@", "value": "v"}
    line = make_line({"design": xbar(), "sampling": "collect", "source": source, "per": "m"})
    for _ in range(2):
        events = line.send([{"m": m, "v": [1] * 10} for m in range(5)])
        kinds = [event.kind for event in events if event.kind != "notice"]
        assert kinds == ["point"] * 20 + ["rejected"] * 3


def test_the_machines_in_one_message_share_the_room_for_a_large_context(make_line):
    source = {"items": "r", "value": "v", "context": {"c": "c"}}
    line = make_line({"design": xbar(), "sampling": "collect", "source": source, "per": "m"})
    events = line.send({"c": "x" * 50_000, "r": [{"m": m, "v": [1] * 20} for m in range(10)]})
    assert sum("context" in event.payload for event in events) == 2**20 // 50_002


@pytest.mark.parametrize(
    "source",
    [
        {"items": "r[*].{v: v, raw: text()}"},
        {"items": "r[*].{v: v, lot: latest('lot')}"},
        {"items": "r", "context": {"both": "[v, bytes()]"}},
    ],
)
def test_an_expression_cannot_copy_a_payload_for_each_of_many_items(make_line, source):
    line = make_line({"design": xbar(), "source": {"value": "v", **source}})
    line.send("x" * 60_000, "lot")
    line.send({"r": [{"v": 1}] * 2000, "padding": "x" * 60_000})
    assert set(line.reasons) == {"too_large"}
    assert "64 MiB" in line.of("rejected")[0]["detail"]


def test_only_the_first_unknown_key_of_a_command_gets_a_suggestion(make_line, monkeypatch):
    asked = []
    monkeypatch.setattr(mistakes, "suggest", lambda word, known: asked.append(word) or "")
    reply = make_line({"design": xbar()}).command("06:00", "pause", k1=1, k2=2, k3=3)
    assert (reply["ok"], asked) == (False, ["k1"])
