"""Every command in the manual works, and prints what its page shows."""

import re
import shlex
import shutil
import subprocess

import pytest
import typer

from nextsample.charts.registry import KINDS
from nextsample.cli.main import build_app
from nextsample.config import yaml12
from tests.manual.pages import PAGES, blocks, having, page
from tests.manual.shop import Shop
from tests.support.daemon import write_plant
from tests.support.needs import ROOT, program
from tests.support.sparkplug import DataType, EdgeNode

APART = ("sources.md", "nodes.md", "install.md", "backup.md", "upgrade.md")
"""They have tests of their own below."""


def follow(shop, name, spy=None):
    steps = re.findall(r"```sh\n(.*?)```\n(?:\n```text\n(.*?)```)?", page(name), re.DOTALL)
    for commands, shown in steps:
        # The test waits for the alarm where a reader waits a second.
        before, pause, after = commands.partition("sleep 1\n")
        output = shop.type(before)
        if pause:
            spy.wait("spc/bore/alarm", event="raised", seq=31)
            output += shop.type(after)
        for line in shown.splitlines():
            assert " ".join(line.split()) in " ".join(output.split())


@pytest.mark.parametrize("name", [name for name in having("sh") if name not in APART])
def test_a_pages_commands(floor, name):
    shop, commands = Shop(floor), "".join(blocks(name, "sh"))
    if "plant.yaml" in commands and not re.search("(-o|>) plant.yaml", commands):
        shop.run_a_plant()
    follow(shop, name, floor.client("spc/#"))
    for written in re.findall(r"(?:-o|--report) ([\w-]+\.\w+)", commands):
        assert (shop.folder / written).stat().st_size


def test_installing_upgrading_and_restoring(floor):
    shop = Shop(floor)
    shop.run_a_plant()
    running = shutil.copy(shop.root / "etc/nextsample/plant.yaml", floor.folder)
    *install, acknowledge = blocks("install.md", "sh")
    shop.type("".join(install))
    assert "mqtts://localhost:8883" in (shop.root / "etc/nextsample/plant.yaml").read_text()
    shutil.copy(running, shop.root / "etc/nextsample")
    assert "acknowledged" in shop.type(acknowledge)
    follow(shop, "upgrade.md")
    shutil.copy(shop.root / "var/backups/nextsample/0.1.db", shop.folder / "BACKUP.db")
    follow(shop, "backup.md")
    assert "acknowledged" in shop.type("nextsample status /etc/nextsample/plant.yaml")
    assert (shop.root / "var/lib/nextsample.old").exists()


def test_moving_to_postgresql(floor, postgres, store_keys):
    shop, plant = Shop(floor), yaml12.load(blocks("nodes.md", "yaml")[0])
    write_plant(shop.folder / "plant.yaml", plant | {"store": store_keys})
    shutil.copytree(ROOT / "tests/formats/v1/state", shop.folder / "state")
    follow(shop, "nodes.md")
    (grants,) = blocks("nodes.md", "sql")
    read = "SET ROLE grafana; CREATE TEMP TABLE seen AS TABLE nextsample.points"
    database = store_keys["url"].rpartition("/")[2]
    postgres.sql(f"CREATE ROLE grafana; {grants}; {read}", database=database)
    assert "xbar_r" in shop.type("nextsample history plant.yaml")


def test_each_source_charts_its_example(floor):
    texts = blocks("sources.md", "yaml") + blocks("sparkplug.md", "yaml")[:1]
    examples = [yaml12.load(text)["charts"] for text in texts]
    daemon = floor.daemon({name: chart for charts in examples for name, chart in charts.items()})
    daemon.start()
    listen, *published = blocks("sources.md", "sh")
    spy = floor.client("spc/#")
    for line in "".join(published).replace("\\\n", "").split("mosquitto_pub")[1:]:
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
    shop = Shop(floor)
    shutil.copy(daemon.path, shop.folder)
    spy.send("line1/gauge", '{"mm": 74.01}', retain=True)
    assert "line1/gauge" in shop.type(listen.replace("10s", "1s"))


def test_no_command_or_example_stands_where_no_test_looks():
    for name in PAGES:
        opened = re.findall(r"^\s*```(.*)", page(name), re.MULTILINE)[::2]
        assert set(opened) <= {"sh", "text", "yaml", "json", "python", "sql"}, name
        assert not re.search(r"\n\n    (nextsample|make|docker|python|pip)", page(name)), name
    assert (having("sql"), having("json")) == (["nodes.md"], ["mqtt.md"])


def _commands(group, prefix=""):
    for name, command in group.commands.items():
        yield f"{prefix}{name}", command
        yield from _commands(command, f"{name} ") if hasattr(command, "commands") else ()


def test_the_commands_and_flags_that_sentences_name_exist():
    flags = {
        name: {flag for option in command.params for flag in option.opts + option.secondary_opts}
        for name, command in _commands(typer.main.get_command(build_app([])))
    }
    keys = {key for kind in KINDS.values() for key in kind.model_fields}
    flags["design"] |= {f"--{no}{key.replace('_', '-')}" for key in keys for no in ("", "no-")}
    for name in PAGES:
        for phrase in re.findall(r"`([^`\n]+)`", re.sub(r"```.*?```", "", page(name), flags=re.S)):
            first, *rest = phrase.removeprefix("nextsample ").split() or [""]
            if phrase.startswith("nextsample "):
                assert first in (*flags, "COMMAND", "…"), (name, phrase)
            if first in flags or first.startswith("--"):
                known = flags.get(" ".join([first, *rest[:1]])) or flags.get(first)
                named = set(re.findall(r"--[a-z][\w-]*", phrase))
                assert named <= (known or set().union(*flags.values())), (name, phrase)
    assert {x.split()[0] for x in flags} <= set(re.findall(r"`(\w+)[ `]", page("commands.md")))


def test_the_targets_tests_and_benchmarks_that_it_names_exist():
    typed = "".join(text for name in PAGES for text in blocks(name, "sh")).replace("\n", "`")
    text, makefile = typed + "".join(map(page, PAGES)), (ROOT / "Makefile").read_text()
    for target, arguments in re.findall(r'`make (\w+)(?: ARGS=("[^"]*"|[\w/]+))?', text):
        assert f"\n{target}:" in makefile
        named = arguments.strip('"').partition(" -")[0].split()
        paths = {"test": named, "bench": [f"benchmarks/{name}.py" for name in named]}
        assert all((ROOT / path).exists() for path in paths.get(target, ())), arguments
