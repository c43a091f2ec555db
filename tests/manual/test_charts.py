"""The manual names what the charts really have."""

import nextsample
from nextsample.charts.registry import KINDS
from nextsample.config import yaml12
from tests.manual.pages import blocks, words
from tests.support.kinds import CASES, VARIANTS


def test_every_public_name_is_documented():
    assert set(nextsample.__all__) <= words("python.md")


def test_every_kind_has_an_example():
    assert {yaml12.load(text)["kind"] for text in blocks("charts.md", "yaml")} == KINDS.keys()


def test_every_key_statistic_and_limit_is_documented():
    names = set()
    for case in (CASES | VARIANTS).values():
        chart = KINDS[case.design["kind"]].model_validate(case.design)
        names |= {*type(chart).model_fields, *chart.statistic_names, *chart.limits}
    assert names <= words("charts.md")
