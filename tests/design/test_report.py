"""The HTML report: complete, self-contained, and safe with users' text."""

import re
from html.parser import HTMLParser

import numpy as np
import pytest

from nextsample.design import design
from tests.design.test_searches import CASE_1


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(html)
        self.text = " ".join(" ".join(self.texts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, text):
        self.texts.append(text)


@pytest.fixture(scope="module")
def rings():
    history = np.random.default_rng(3).normal(74, 0.01, (20, 5))
    history[6] += 0.05
    made = design("xbar_r", history, exclude=[2, 3], lsl=73.95, usl=74.05)
    return made, made.to_html()


def test_it_holds_the_history_the_limits_the_delays_and_the_warnings(rings):
    made, html = rings
    page = Page(html)
    assert page.tags.count("svg") == 3
    assert f"Upper limit {made.chart.ucl:.5f}" in page.text
    assert "Plain Shewhart chart" in page.text
    assert "Capability (lsl 73.95, usl 74.05)" in page.text
    assert len(made.warnings) == 3
    assert all(warning in page.text for warning in made.warnings)


def test_it_says_what_was_checked(rings):
    text = Page(rings[1]).text
    assert "The process was in control 1 of 18 samples outside the limits Warning" in text
    assert re.search(r"The samples are independent autocorrelation at lag 1: \S+ Passed", text)


def test_it_can_be_traced_to_the_data_and_the_design(rings):
    made, html = rings
    text = Page(html).text
    assert f"Design hash {made.chart.hash}" in text
    assert f"Its SHA-256 {made.provenance['sha256']}" in text
    assert "--exclude 2-3 --lsl 73.95 --usl 74.05" in text


def test_it_needs_no_other_file(rings):
    page = Page(rings[1])
    assert not {"script", "link", "img", "image", "iframe", "object"} & set(page.tags)
    links = [value for name, value in page.attributes if name.endswith(("href", "src"))]
    assert all(link.startswith("#") for link in links + re.findall(r"url\((.*?)\)", rings[1]))


def test_the_same_design_gives_the_same_page(rings):
    assert rings[0].to_html() == rings[1]


def test_column_names_are_only_text():
    names = ["<script>alert(1)</script>", '</pre><b onclick="x">', "$\\frac{$ {{ 7*7 }} 두께"]
    drifting = np.random.default_rng(3).normal(size=(3, 60)).cumsum(axis=1)
    page = Page(design("t2", dict(zip(names, drifting, strict=True))).to_html())
    assert not {"script", "b"} & set(page.tags)
    assert all(name in page.text for name in names)


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("vsift_t2", {"variables": ["a", "b"]}, "Readings to detect"),
        ("mewma", {"variables": ["a", "b"]}, "assumes means of 0"),
        ("vsi_c", {"mean": 2}, "upper-sided"),
        ("cv_cusum", {"cv": 0.1}, "the assumptions were not checked"),
        ("synthetic_xbar", {"costs": CASE_1}, "Duncan's X̄ design"),
        ("p", {"p": 0.7, "n": 100, "interval": "5s"}, "Seconds to a signal"),
    ],
)
def test_a_design_without_history_has_a_report_too(kind, options, words):
    page = Page(design(kind, **options).to_html())
    assert page.tags.count("svg") == 1
    assert words in page.text


def test_a_long_history_gives_a_small_page():
    made = design("individuals", np.random.default_rng(3).normal(size=20_000))
    assert len(made.to_html()) < 500_000
