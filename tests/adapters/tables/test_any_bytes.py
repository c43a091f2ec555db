import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nextsample.adapters.tables import TableOptions, read_samples
from nextsample.errors import UserError

PIECES = [
    *',,;\t"\n\n\r .:-/eT\0é두²٣',
    "x",
    "t",
    "1",
    "74.5",
    "1,234",
    "03/04/26",
    "9:30",
    "1e999",
]
TEXT = st.lists(st.sampled_from(PIECES), max_size=40).map("".join)
JSON = st.recursive(
    st.none() | st.floats() | st.integers() | st.sampled_from([*PIECES, "\ud800"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["values", "value", "x", "t", "time", "n", ""]), inner)
    ),
    max_leaves=6,
)
CONTENT = st.one_of(
    st.binary(max_size=60),
    st.builds(
        lambda head, text, encoding: (head + text).encode(encoding, "replace"),
        st.sampled_from(["", "t,x\n", "t;x\n1;2\n"]),
        TEXT,
        st.sampled_from(["utf-8", "utf-16", "cp949"]),
    ),
    st.lists(JSON, max_size=3).map(lambda rows: "\n".join(map(json.dumps, rows)).encode()),
)
OPTIONS = st.builds(
    TableOptions,
    columns=st.sampled_from([(), ("x",)]),
    subgroup=st.sampled_from([None, "t"]),
    time=st.sampled_from([None, "t", "t,x"]),
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("bytes") / "export"


@settings(max_examples=500)
@given(content=CONTENT, options=OPTIONS)
def test_any_bytes_give_finite_samples_or_a_message(path, content, options):
    path.write_bytes(content)
    try:
        samples = list(read_samples(path, options))
    except UserError as error:
        assert "export" in str(error)
        return
    for sample in samples:
        values = [x for column in sample.values.values() for x in column]
        assert all(map(math.isfinite, values))
        assert values or sample.problem


@settings(max_examples=60)
@given(
    values=st.lists(st.floats(-1e6, 1e6).map(lambda x: round(x, 2)), min_size=1, max_size=8),
    delimiter=st.sampled_from(",;\t"),
    mark=st.sampled_from(".,"),
)
def test_numbers_survive_any_locale(path, values, delimiter, mark):
    cells = [f"{x:_.2f}".replace(".", mark).replace("_", ".,".replace(mark, "")) for x in values]
    path.write_text(f"lot{delimiter}x\n" + "".join(f'A{delimiter}"{cell}"\n' for cell in cells))
    (sample,) = read_samples(path, TableOptions(columns=("x",), subgroup="lot"))
    assert sample.values == {"x": values}
