"""Every file, payload and program that the manual shows works."""

import doctest
import json

import pytest

from nextsample import load_design
from nextsample.config import yaml12
from nextsample.config.plant import load_plant
from nextsample.design import design
from tests.manual.pages import blocks, having
from tests.support.daemon import write_plant
from tests.support.designs import COUNT, SIGNAL, t2


def examples(language):
    found = [(name, text) for name in having(language) for text in blocks(name, language)]
    return pytest.mark.parametrize("text", [x for _, x in found], ids=[name for name, _ in found])


@examples("yaml")
def test_a_design_its_costs_or_a_part_of_a_plant_file(text, tmp_path):
    keys, path = yaml12.load(text), tmp_path / "example.yaml"
    if "kind" in keys:
        path.write_text(text, encoding="utf-8")
        assert load_design(path).kind == keys["kind"]
    elif "shift_rate" in keys:
        assert design("synthetic_xbar", costs=keys).performance["cost_per_hour"] > 0
    else:
        rest = {"charts": {"c": {"design": COUNT}}, "stations": {"lathe": {"charts": ["c"]}}}
        plant = keys if "charts" in keys else rest | keys
        assert load_plant(write_plant(path, plant)).charts.keys() == plant["charts"].keys()


@examples("python")
def test_a_program(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {}, "example", None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed


def test_the_payloads(floor):
    instruction, command = blocks("mqtt.md", "json")
    spy = floor.client("spc/#")
    floor.daemon({"c": {"design": COUNT}, "tube": {"design": t2()}}).start()
    assert spy.wait("spc/tube/next").keys() == json.loads(instruction).keys()
    spy.send("spc/c/sample", json.dumps(SIGNAL))
    spy.send("spc/c/command", command)
    assert spy.wait("spc/c/alarm", event="cleared")["cause"] == json.loads(command)["cause"]
