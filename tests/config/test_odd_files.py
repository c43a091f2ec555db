"""Plant files that nobody means to write end in a message, not in a traceback."""

import pytest

from nextsample import UserError
from nextsample.config.expressions import Compiled
from nextsample.config.plant import load_plant
from tests.support.designs import xbar


@pytest.mark.parametrize(
    "value",
    [r'"\UFFFFFFFF"', "!!int ''", "0x" + "f" * 5000],
    ids=["escape", "empty number", "endless number"],
)
def test_a_value_that_yaml_cannot_build(tmp_path, value):
    (path := tmp_path / "plant.yaml").write_text(f"version: {value}")
    with pytest.raises(UserError, match="not valid YAML"):
        load_plant(path)


@pytest.mark.parametrize(
    "pattern",
    ["a{200000}", "((a{99}){99}){99}", "(" * 3000 + ")" * 3000, "(?au)x"],
    ids=["repeat", "nested repeats", "nested groups", "clashing flags"],
)
def test_a_pattern_that_cannot_be_compiled_in_little_memory(pattern):
    with pytest.raises(ValueError, match="regular expression"):
        Compiled(f"match(v, '{pattern}')")


def test_a_line_of_fixed_widths_is_no_such_pattern(make_line):
    line = make_line({"design": xbar(), "source": {"value": "match(@, '.{60}.{70}.{80}(.{3})')"}})
    line.send("x" * 210 + "1.5")
    assert line.means == [1.5]


@pytest.mark.parametrize("expression", ["&v", "x || 99999999999999999999", r'x || `"\ud800"`'])
def test_an_expression_whose_result_cannot_be_stored_rejects_the_message(make_line, expression):
    line = make_line({"design": xbar(), "source": {"value": "v", "context": {"k": expression}}})
    line.send({"v": 1})
    assert line.reasons == ["malformed"]
