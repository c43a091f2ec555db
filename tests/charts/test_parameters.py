"""A design that cannot work is refused with its cure, and any other one charts."""

import json

import numpy as np
import pytest
from pydantic import ValidationError

from nextsample.charts.registry import KINDS
from nextsample.charts.stepper import Stepper
from tests.support.kinds import CASES, VARIANTS

WAITS = {"short": "6m", "long": "2h"}
IDENTITY = np.eye(3).tolist()
EXAMPLES = CASES | VARIANTS


def build(design, **keys):
    return KINDS[design["kind"]].model_validate(design | keys)


@pytest.mark.parametrize(
    ("kind", "keys", "words"),
    [
        ("vsift_t2", {"variables": ["a", "b", "a"]}, "a name twice"),
        ("vsift_t2", {"mean": [1, 2]}, "one per variable, 3"),
        ("vsift_t2", {"covariance": [[1, 0], [0, 1]]}, "3 rows of 3"),
        ("vsift_t2", {"covariance": [[1, 0.5, 0], [0, 1, 0], [0, 0, 1]]}, "not symmetric"),
        ("vsift_t2", {"covariance": np.diag([1, 0, 1])}, "give thickness a variance"),
        ("mewma", {"covariance": [[1, 0, 1], [0, 1, 0], [1, 0, 1]]}, "of inner and length"),
        ("vsift_t2", {"alpha": 0.8}, "add up to less than 1"),
        ("vsift_t2", {"subset_size": 4}, "use 1 to 3"),
        ("vsift_t2", {"interval": "20ms"}, "less than 10ms apart"),
        ("vsift_t2", {"estimated_from": 2}, "too few subgroups"),
        ("vsift_t2", {"autoregression": IDENTITY}, "set slots to 1"),
        ("vsift_t2", {"autoregression": [[1]], "slots": 1}, "3 rows of 3"),
        ("cv_cusum", {"cv": 5}, "less than 1"),
        ("cv_cusum", {"n": 1}, "greater than or equal to 2"),
        ("cv_cusum", {"headstart": 1}, "less than 1"),
        ("cv_cusum", {"interval": 60}, "a number with a unit"),
        ("cv_shewhart", {"lcl": 0.2}, "must be below ucl"),
        ("synthetic_xbar", {"outer_k": 2}, "raise outer_k"),
        ("synthetic_xbar", {"sigma": 0}, "greater than"),
        ("synthetic_xbar", {"k": True}, "not true or false"),
        ("vsi_c", {"lwl": 10}, "lcl ≤ lwl ≤ uwl ≤ ucl"),
        ("vsi_c", {"ucl": 19.5}, "integer"),
        ("vsi_np", {"short": "3h"}, "swap them"),
        ("xbar_r", {"sigma": None}, "give mean and sigma, or lcl and ucl"),
        ("xbar_r", {"lcl": 11, "ucl": 9}, "must be below ucl"),
        ("xbar_r", {"lcl": 11, "ucl": 12}, "either side of 10"),
        ("xbar_r", {"lcl": 9, "ucl": 11, "k": 3}, "k disagrees"),
        ("xbar_r", {"n": 101}, "less than or equal to 100"),
        ("xbar_s", {"spread_lcl": 9}, "below spread_ucl"),
        ("xbar_s", {"rules": "we5"}, "'we5' is no rule"),
        ("xbar_s", {"rules": {"we5"}}, "'we5' is no rule"),
        ("xbar_s", {"warning": 3.1, **WAITS}, r"beyond the control limit \(3\)"),
        ("individuals", {"autoregression": [0.5], "warning": 1, **WAITS}, "drop short and long"),
        ("individuals", {"autoregression": [0.5], "mean": None, "lcl": -1, "ucl": 1}, "give mean"),
        ("ewma", {"warning": 1}, "all three of warning, short and long"),
        ("ewma", {"warning": 1, "short": "2h", "long": "1h"}, "swap them"),
        ("ewma", {"warning": 3, **WAITS}, r"beyond the control limit \(2.86\)"),
        ("ewma", {"weight": 1.5}, "less than or equal to 1"),
        ("cusum", {"warning": 5, **WAITS}, r"beyond the control limit \(4.85\)"),
        ("p", {"ucl": 0.3}, "set them with k"),
        ("u", {"sigma": 1}, "Extra inputs"),
    ],
)
def test_a_bad_design_is_refused_with_its_reason(kind, keys, words):
    with pytest.raises(ValidationError, match=words):
        build(CASES[kind].design, **keys)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", EXAMPLES)
def test_any_one_key_at_an_extreme_is_refused_or_charts_finitely(name):
    design, measure = EXAMPLES[name]
    rng, charted = np.random.default_rng(1), 0
    for key in sorted(design.keys() - {"kind", "n"}):
        for extreme in (0, -1, 5e-324, 1e-100, 1e-12, 1 - 1e-16, 10**12, 1e100, np.inf, np.nan):
            try:
                chart = build(design, **{key: extreme})
            except ValidationError:
                continue
            stepper = Stepper(chart, 0.0)
            for shifted in (False, False, True):
                step = stepper.add(measure(rng, shifted), stepper.instruction.due)
                diagnosis = step.signal and step.signal.diagnosis
                json.dumps(
                    [step.statistics, step.limits, diagnosis, stepper.save()], allow_nan=False
                )
                charted += 1
    assert charted
