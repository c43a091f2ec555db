"""The manual's examples run, and it names what the charts really have."""

import doctest
import re

import pytest

import nextsample
from nextsample.charts.registry import KINDS
from tests.support.kinds import CASES, VARIANTS
from tests.support.needs import ROOT

CHARTS = (ROOT / "docs" / "charts.md").read_text(encoding="utf-8")
PYTHON = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def code_words(text):
    """Names in backticks, and the keys of the designs shown."""
    keys = re.findall(r"(\w+):", "".join(blocks(text, "yaml")))
    return {*re.findall(r"`(\w+)[`(]", text), *keys}


@pytest.mark.parametrize("source", blocks(PYTHON, "python"), ids=lambda source: "example")
def test_each_python_example_runs_on_its_own(source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(source, {}, "python.md", None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted
    assert not failed


def test_every_public_name_is_documented():
    assert set(nextsample.__all__) <= code_words(PYTHON)


def test_the_designs_load_and_cover_every_kind(tmp_path):
    kinds = set()
    for design in blocks(CHARTS, "yaml"):
        (tmp_path / "design.yaml").write_text(design, encoding="utf-8")
        kinds.add(nextsample.load_design(tmp_path / "design.yaml").kind)
    assert kinds == KINDS.keys()


def test_every_key_statistic_and_limit_is_documented():
    names = set()
    for case in (CASES | VARIANTS).values():
        chart = KINDS[case.design["kind"]].model_validate(case.design)
        names |= {*type(chart).model_fields, *chart.statistic_names, *chart.limits}
    assert names <= code_words(CHARTS)
