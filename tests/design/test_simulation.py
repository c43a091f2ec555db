"""What a design promises is what the daemon's own chart and schedule do with random data.

The limits are narrow, so that runs in control are short and many.
"""

from dataclasses import asdict

import pytest

from nextsample import UserError
from nextsample.charts.registry import KINDS
from nextsample.design import design, evaluate, simulate

MEAN = {"mean": 10, "sigma": 0.5, "arl0": 15}
CV = {"cv": 0.1, "n": 5, "arl0": 15}
VECTOR = {
    "mean": [10, 20, 30],
    "covariance": [[1, 1.2, 0.1], [1.2, 4, 0.3], [0.1, 0.3, 0.25]],
    "n": 2,
    "arl0": 15,
}
CARRIED = [[0.5, 0.1, 0], [0, 0.4, 0], [0.1, 0, 0.6]]

PLAIN = {
    "vsift_t2": (VECTOR | {"subset_size": 2}, [0.7, 0, 0]),
    "cv_cusum": (CV, 1.4),
    "synthetic_xbar": (MEAN | {"n": 4, "crl_limit": 4, "outer_k": 2.3}, 0.5),
    "vsi_c": ({"mean": 8.5, "arl0": 12}, 1.4),
    "vsi_np": ({"n": 500, "p": 0.03, "arl0": 12}, 0.7),
    "xbar_r": (MEAN | {"n": 4}, 0.6),
    "xbar_s": (MEAN | {"n": 6}, -0.5),
    "individuals": (MEAN, 1.3),
    "p": ({"p": 0.1, "n": 200, "arl0": 12}, 1.3),
    "u": ({"u": 2, "n": 7.5, "arl0": 12}, 1.4),
    "ewma": (MEAN | {"n": 3}, 0.5),
    "cusum": (MEAN | {"n": 3}, -0.5),
    "mewma": (VECTOR | {"weight": 0.4}, [0, 0.5, 0.3]),
    "cv_shewhart": (CV, 1.5),
    "cv_ewma": (CV | {"weight": 0.3}, 0.6),
}
VARIANTS = {
    "vsift_t2 estimated": (VECTOR | {"subset_size": 1, "estimated_from": 15}, [0, 0.8, 0]),
    "vsift_t2 residuals": (VECTOR | {"autoregression": CARRIED, "inflation": 1.3}, [1.2, 0, 0]),
    "synthetic_xbar paper": (MEAN | {"n": 4, "crl_limit": 3, "run_length": "zero-state"}, 0.5),
    "cv_cusum precise": (CV | {"cv": 0.001, "headstart": 0}, 1.4),
    "cusum headstart": (MEAN | {"headstart": 0.7, "k": 0.25}, 1),
    "cusum vsi": (MEAN | {"vsi": True}, 1),
    "ewma vsi": (MEAN | {"vsi": True}, 1),
    "xbar_s vsi": (MEAN | {"n": 4, "vsi": True}, 0.5),
    "xbar_r rules": (MEAN | {"n": 4, "rules": "western_electric"}, 0.5),
    "xbar_s nelson": (MEAN | {"n": 4, "rules": ["nelson3", "nelson5", "nelson8"]}, 0.5),
    "individuals residuals": (MEAN | {"autoregression": [0.5, 0.2]}, 2),
    "p laney": ({"p": 0.1, "n": 400, "sigma_z": 2, "arl0": 12}, 1.4),
    "u rules": ({"u": 2, "n": 10, "rules": ["we2", "nelson3"], "arl0": 12}, 1.3),
}


def test_every_kind_is_simulated():
    assert set(PLAIN) == set(KINDS)


@pytest.mark.parametrize("shifted", [False, True], ids=["in control", "shifted"])
@pytest.mark.parametrize("case", PLAIN | VARIANTS)
def test_simulation_agrees_with_calculation(case, shifted):
    options, shift = (PLAIN | VARIANTS)[case]
    chart, shift = design(case.split()[0], **options).chart, shift if shifted else None
    simulated = simulate(chart, shift, runs=1000)
    errors, estimates = asdict(simulated.standard_errors), asdict(simulated.estimates)
    for name, computed in asdict(evaluate(chart, shift)).items():
        # Among some 300 comparisons, one beyond 4 standard errors comes by chance in 2% of seeds.
        assert abs(estimates[name] - computed) <= 4 * errors[name], name
        assert errors[name] < 0.08 * computed, name


def test_a_cusum_without_allowance_from_its_head_start():
    """Such a chart never forgets its start, so it has no steady state to compare."""
    chart = design("cusum", k=0, h=8, headstart=0.65).chart
    simulated = simulate(chart, runs=1000)
    assert abs(simulated.estimates.arl - evaluate(chart).arl) <= 4 * simulated.standard_errors.arl


def test_a_seed_repeats_a_simulation():
    chart = design("ewma", **MEAN).chart
    first, again, other = (simulate(chart, 1, runs=50, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_a_simulation_that_would_not_end_is_refused():
    with pytest.raises(UserError, match="fewer --runs or a larger shift"):
        simulate(design("xbar_s", arl0=1e8).chart)
