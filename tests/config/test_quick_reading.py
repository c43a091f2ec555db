"""The quick ways through a large plant file give what the slow ones do."""

import random
import warnings
from contextlib import suppress
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from nextsample import UserError
from nextsample.config import yaml12
from nextsample.config.plant import load_chart, load_plant, store_of

PIECES = [
    *("a", "b", "1", "1e3", "0o7", "017", "1_0", "~", "yes", "<<", "=", ".5", "1:30", "é", "\xa0"),
    *(": ", ":", ", ", "[", "]", "{", "}", "- ", "-", "? ", "?", " ", " #c", "#", "!", "%", "\t"),
    *("\n", "\n  ", "\n ", "\n- ", "\na: ", "\n  c: ", "\n  <<: ", "---", "{k: v}", "http://x:1"),
    *('"q"', '"', "'s'", '"\\n"', '"a\n  b"', "&y ", "*x", "*y ", "|", "|-\n  t", ">\n  t\n\n  u"),
]
DESIGN = "{kind: individuals, mean: 0, sigma: 1, interval: 1h}"


def test_random_texts_mean_what_they_mean_to_ruamel_alone():
    rng, compared = random.Random(1), 0
    for _ in range(4000):
        start, end = rng.choice([("k: ", ""), ("k: [", "]"), ("z: &x {p: 1, c: 2}\nk:\n  ", "\n")])
        text = start + "".join(rng.choices(PIECES, k=rng.randint(1, 6))) + end
        expected = None
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            expected = repr(YAML(typ="safe", pure=True).load(text))
        if expected:
            with warnings.catch_warnings(action="ignore"):
                assert repr(yaml12.load(text)) == expected, text
            compared += 1
    assert compared > 1000


def test_merges_and_aliases_take_the_quick_way(monkeypatch):
    monkeypatch.setattr(YAML, "load", None)
    text = "a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {z: no, <<: [*a, *b]}\nd: *a\n"
    assert yaml12.load(text)["c"] == {"x": 1, "y": 1, "z": "no"}


LAYOUTS = {
    "block": f"charts:  # all\n  a:\n    design: {DESIGN}\n\n# a remark\n  b:\n    title: B\n\n"
    f"    # another\n    design: {DESIGN}\n  c: {{design: {DESIGN}}}\nstore: kept\n",
    "quoted": f"store: kept\ncharts:\n    'a': {{design: {DESIGN}}}\n"
    f'    "b": {{title: B,\n      design: {DESIGN}}}',
    "alias": f"charts:\n  a: {{design: &d {DESIGN}, title: &s kept}}\n"
    "  b: {design: *d, title: B}\nstore: *s\n",
    "flow": f"{{\ncharts:\n  {{b: {{title: B, design: {DESIGN}}}}},\n  store: kept\n}}",
    "nested name": f"store: kept\ncharts:\n  a:\n    products:\n      b: {DESIGN}\n"
    f"  b: {{title: B, design: {DESIGN}}}\n",
    "station": f"store: kept\nstations:\n  s: {{charts: [a, b], shard: x}}\ncharts:\n"
    f"  a: {{design: {DESIGN}}}\n  b: {{title: B, design: {DESIGN}}}\n",
}


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_one_chart_and_the_store_are_read_as_in_the_whole_plant(tmp_path, text):
    (path := tmp_path / "plant.yaml").write_text(text)
    one, whole = load_chart(path, "b"), load_plant(path)
    assert list(one.charts) == ["b"] and one.charts["b"].is_like(whole.charts["b"])
    assert (one.charts["b"].title, one.placed["b"]) == ("B", whole.placed["b"])
    assert one.store == store_of(path) == tmp_path / "kept"
    assert load_chart(path, "unknown").charts.keys() == whole.charts.keys()


def test_a_mistake_in_the_chart_is_named_by_its_line_in_the_whole_file(tmp_path):
    path = Path(tmp_path, "plant.yaml")
    path.write_text(f"charts:\n  a:\n    design: {DESIGN}\n  b:\n    desing: {DESIGN}\n")
    assert list(load_chart(path, "a").charts) == ["a"]
    with pytest.raises(UserError, match=r"plant.yaml:5: charts.b.desing"):
        load_chart(path, "b")
