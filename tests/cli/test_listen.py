"""`check --listen` on a real broker."""

import json
import subprocess

import pytest
from pysparkplug import DataType

from nextsample.config import yaml12
from tests.support.command import NEXTSAMPLE, nextsample
from tests.support.designs import COUNT, xbar
from tests.support.sparkplug import EdgeNode


@pytest.fixture
def spy(floor):
    return floor.client()


@pytest.fixture
def listen(floor, spy):
    def listen(charts, messages, *flags, seconds=2):
        command = [*NEXTSAMPLE, "check", floor.daemon(charts).path, "--listen", f"{seconds}s"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen([*command, *flags], **pipes) as listener:
            assert "Listening to" in listener.stderr.readline()
            spy.send_all(messages)
            output, errors = listener.communicate(timeout=60)
        assert (listener.returncode, errors) == (0, "")
        return [json.loads(line) for line in output.splitlines()] if "--json" in flags else output

    return listen


def test_a_plant_without_charts_gets_sources_to_paste(listen):
    messages = [("hall/scale", "12,5"), ("lab/x", "\x1b[2J"), ("office/x", "1")]
    output = listen({}, messages, "--topic", "hall/#", "--topic", "lab/+")
    scale, other = output.split("\n\n")[1:]
    assert yaml12.load(scale) == {"source": {"topic": "hall/scale", "decimal": ","}}
    assert "reads 12.5" in scale
    assert other.startswith("# lab/x")
    assert "\x1b" not in output
    assert "office" not in output


def test_machines_retained_messages_and_triggers_are_explained(listen, spy):
    oven = {"design": COUNT, "source": {"topic": "m/+/t"}, "per": "topic(1)"}
    press = {"design": xbar(), "source": {"topic": "torque", "trigger": "latest('count')"}}
    lots = {"design": xbar(), "source": {"context": {"lot": "latest('lot')"}}}
    spy.send("m/A/t", "8", retain=True)
    messages = [("m/B/t", "8"), ("m/C/t", "junk"), ("torque", "12.1"), ("count", "1"), ("lot", "7")]
    output = listen({"oven": oven, "press": press, "lots": lots}, messages)
    for words in (
        "oven_A: passed over: retained",
        "oven_B: 1 message, 1 point. Readings: 1 charted",
        "oven: rejected (malformed)",
        "press: passed over: the trigger has not changed",
        "press: 2 messages, 1 point",
        "lot  7\n    kept for latest()",
    ):
        assert words in output
    assert "source:" not in output


def test_a_sparkplug_message_after_a_gap_is_not_held_back(listen):
    messages = []
    node = EdgeNode(lambda *message: messages.append(message), {"Torque": DataType.DOUBLE})
    node.birth(Torque=0.0)
    node.seq += 1
    node.named(Torque=12.1)
    selection = {"group": "plant", "node": "line1", "device": "gauge", "metric": "Torque"}
    chart = {"design": xbar(), "source": {"sparkplug": selection}}
    totals = listen({"c": chart}, messages, "--json", seconds=4)[-1]
    assert (totals["points"], totals["outcomes"]) == (1, {"charted": 1})


@pytest.mark.parametrize(
    ("flags", "words"),
    [(["--topic", "a"], "add --listen"), (["--listen", "1s", "--topic", "a#"], "no topic filter")],
)
def test_a_mistaken_topic_flag(flags, words):
    assert words in nextsample("check", "plant.yaml", *flags, status=2).stderr
