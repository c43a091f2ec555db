"""The manual's examples work, and it names what the product has."""

import json
import re
import shlex
import subprocess

import pytest
from ruamel.yaml import YAML

from nextsample.config.functions import ARGUMENTS
from nextsample.config.http import Http
from nextsample.config.mqtt import Mqtt
from nextsample.config.notify import Receiver
from nextsample.config.plant import load_plant
from nextsample.config.sources import Source
from nextsample.config.sparkplug import Sparkplug
from nextsample.errors import Reason
from tests.support.daemon import write_plant
from tests.support.designs import COUNT
from tests.support.needs import ROOT, program
from tests.support.sparkplug import DataType, EdgeNode

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def words(*names):
    return set(re.findall(r"`(\w+)`", "".join(map(page, names))))


def test_each_source_charts_its_example(floor):
    texts = blocks("sources.md", "yaml") + blocks("sparkplug.md", "yaml")[:1]
    examples = [YAML(typ="safe").load(text)["charts"] for text in texts]
    floor.daemon({name: chart for charts in examples for name, chart in charts.items()}).start()
    spy = floor.client("spc/#")
    for line in "".join(blocks("sources.md", "sh")).replace("\\\n", "").split("mosquitto_pub")[1:]:
        where = ["-h", "127.0.0.1", "-p", str(floor.broker.port)]
        subprocess.run([program("mosquitto_pub"), *where, *shlex.split(line)], check=True)
    node = EdgeNode(spy.send, {"Torque": DataType.DOUBLE, "PartCount": DataType.UINT32}, "press")
    node.birth(Torque=12.1, PartCount=0)
    node.data(PartCount=1)

    for chart, sample in {
        "oven": {"values": [180.4]},
        "pressure": {"value": 35.6},
        "bore": {"values": [74.01, 74.0]},
        "torque": {"values": 12.1},
        "weight": {"value": 12.34},
        "flow": {"value": 12.5},
        "gap": {"value": 356},
        "leaks": {"value": 1, "n": 2},
        "scrap": {"value": 4, "n": 210},
        "press_M7": {"value": 12.1},
    }.items():
        assert spy.wait(f"spc/{chart}/point")["sample"] == sample
    assert spy.wait("spc/tube/point")["sample"] == {"values": {"inner": [10.2], "length": [49.7]}}


@pytest.mark.parametrize("name", ["plant.md", "limits.md", "rounds.md", "budget.md", "nodes.md"])
def test_the_plant_examples_load(tmp_path, name):
    (tmp_path / "plant.yaml").write_text(blocks(name, "yaml")[0])
    assert load_plant(tmp_path / "plant.yaml").charts


def test_the_examples_of_stations_receivers_and_tls_load_together(tmp_path):
    names = ("tolerances.md", "station.md", "notify.md", "users.md")
    keys = {
        k: v for name in names for k, v in YAML(typ="safe").load(blocks(name, "yaml")[0]).items()
    }
    plant = load_plant(write_plant(tmp_path / "plant.yaml", keys))
    assert (list(plant.stations), len(plant.notify), plant.http.scheme) == (["lathe"], 3, "https")


def test_every_key_reason_and_metric_is_documented(floor):
    assert {*Mqtt.model_fields, *Http.model_fields} <= words("plant.md")
    assert {*Receiver.model_fields} <= words("notify.md")
    assert {*Source.model_fields} - {"sparkplug"} <= words("sources.md")
    assert {*Sparkplug.model_fields} <= words("sparkplug.md")
    assert set(ARGUMENTS) <= set(re.findall(r"`(\w+)\(", page("sources.md")))
    assert set(Reason) <= words("mqtt.md")
    metrics = floor.daemon({"c": {"design": COUNT}}).start().get("/metrics")[1]
    assert set(re.findall(r"# TYPE nextsample_(\w+)", metrics)) <= words("metrics.md")


def test_the_newcomers_table_names_real_files_and_every_package():
    table = page("development.md").split("## Where things are")[1].split("\n\n")[2]
    paths, source = re.findall(r"`([\w/]+(?:/|\.py))`", table), ROOT / "nextsample"
    assert [path for path in paths if not (source / path).exists()] == []
    packages = {file.parent.name for file in source.glob("*/__init__.py")}
    assert packages <= {path.split("/")[0] for path in paths}


def test_the_example_payloads_are_json():
    assert [type(json.loads(text)) for text in blocks("mqtt.md", "json")] == [dict, dict]


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_every_link_leads_somewhere(path):
    text = path.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
