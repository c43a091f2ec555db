"""The manual names what the product has, and its links hold."""

import re

import pytest

from nextsample.config.functions import ARGUMENTS
from nextsample.config.http import Http
from nextsample.config.mqtt import Mqtt
from nextsample.config.notify import Receiver
from nextsample.config.sources import Source
from nextsample.config.sparkplug import Sparkplug
from nextsample.errors import Reason
from tests.manual.pages import PAGES, page, words
from tests.support.designs import COUNT
from tests.support.needs import ROOT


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


@pytest.mark.parametrize("path", PAGES.values(), ids=PAGES)
def test_every_link_leads_somewhere(path):
    text = path.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_leads_to_every_page():
    assert set(re.findall(r"([\w-]+\.md)\)", page("README.md"))) == PAGES.keys() - {"README.md"}
