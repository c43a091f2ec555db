"""The public face of `nextsample.design`."""

import doctest
import json

import pytest

import nextsample.design
from nextsample import UserError, load_design
from nextsample.design import build, design, diagnosis_power, evaluation


def test_the_public_names():
    assert nextsample.design.__all__ == [
        *("Advice", "Costs", "Design", "RunLengths", "Simulation"),
        *("advise", "design", "diagnosis_power", "evaluate", "simulate"),
    ]


@pytest.mark.parametrize("module", [nextsample.design, build, evaluation])
def test_the_examples_in_docstrings(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed


@pytest.mark.parametrize("name", ["design.yaml", "design.json"])
def test_a_saved_design_loads_as_the_same_chart(tmp_path, name):
    """The names are those that YAML would take for a boolean, a number and nothing."""
    keys = {"variables": ["no", "1e3", "null"], "mean": [1e-7, 2, 3e22], "alpha": 1e-5}
    made = design("vsift_t2", **keys, interval="90s")
    made.save(tmp_path / name)
    assert load_design(tmp_path / name).hash == made.chart.hash
    if name.endswith(".json"):
        assert json.loads((tmp_path / name).read_text()) == made.to_dict()


def test_only_t2_has_a_power_of_diagnosis():
    with pytest.raises(UserError, match="vsift_t2"):
        diagnosis_power(design("ewma").chart, 1)


def test_long_work_reports_its_progress():
    heard = []
    design("vsift_t2", variables=["a", "b"], progress=lambda *told: heard.append(told))
    assert [share for task, share in heard if task == "Comparing subset sizes"] == [0, 0.5]
