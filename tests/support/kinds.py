"""An example design of every kind, with measurements to feed it.

A shifted measurement is far enough out to signal within a few samples.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Case(NamedTuple):
    design: dict[str, Any]
    measure: Callable[[np.random.Generator, bool], dict[str, Any]]


def _readings(n):
    return lambda rng, shifted: {"values": rng.normal(12 if shifted else 10, 0.5, n).tolist()}


def _single(rng, shifted):
    return {"value": rng.normal(12.5 if shifted else 10, 0.5)}


def _spread(rng, shifted):
    mean = rng.uniform(50, 150)
    return {"values": rng.normal(mean, mean * (0.2 if shifted else 0.05), 5).tolist()}


def _vector(rng, shifted):
    mean = np.add(_VECTOR["mean"], [0, 8 if shifted else 0, 0])
    rows = rng.multivariate_normal(mean, _VECTOR["covariance"], 2)
    return {"values": dict(zip(_VECTOR["variables"], rows.T.tolist(), strict=True))}


def _defects(rng, shifted):
    return {"value": int(rng.poisson(34 if shifted else 8.5))}


def _defectives(rng, shifted):
    return {"value": int(rng.binomial(1000, 0.06 if shifted else 0.02))}


def _share(rng, shifted):
    n = int(rng.integers(150, 250))
    return {"value": int(rng.binomial(n, 0.3 if shifted else 0.1)), "n": n}


def _per_unit(rng, shifted):
    n = int(rng.integers(16, 25)) / 2
    return {"value": int(rng.poisson(n * (6 if shifted else 2))), "n": n}


_MEAN = {"mean": 10, "sigma": 0.5, "interval": "1h"}
_CV = {"cv": 0.05, "n": 5, "interval": "1h"}
_WAITS = {"short": "6m", "long": "114m"}
_VECTOR = {
    "variables": ["inner", "thickness", "length"],
    "mean": [10, 20, 30],
    "covariance": [[1, 0.6, 0.1], [0.6, 4, 0.3], [0.1, 0.3, 0.25]],
    "n": 2,
    "interval": "1h",
}
_VSIFT = {"alpha": 0.005, "warning_probability": 0.2, "slots": 5, "subset_size": 2}

CASES = {
    kind: Case({"kind": kind, **keys}, measure)
    for kind, keys, measure in [
        ("vsift_t2", _VECTOR | _VSIFT, _vector),
        ("cv_cusum", _CV | {"k": 0.5, "h": 4.89, "headstart": 0.5}, _spread),
        (
            "synthetic_xbar",
            _MEAN | {"n": 4, "k": 2.3, "crl_limit": 4, "outer_k": 3.3},
            _readings(4),
        ),
        ("vsi_c", _WAITS | {"mean": 8.5, "lcl": 2, "lwl": 6, "uwl": 9, "ucl": 19}, _defects),
        (
            "vsi_np",
            _WAITS | {"n": 1000, "p": 0.02, "lcl": 8, "lwl": 18, "uwl": 23, "ucl": 35},
            _defectives,
        ),
        ("xbar_r", _MEAN | {"n": 5}, _readings(5)),
        ("xbar_s", _MEAN | {"n": 8}, _readings(8)),
        ("individuals", _MEAN, _single),
        ("p", {"p": 0.1, "n": 200, "interval": "1h"}, _share),
        ("u", {"u": 2, "n": 10, "interval": "1h"}, _per_unit),
        ("ewma", _MEAN | {"n": 3, "weight": 0.2, "k": 2.86}, _readings(3)),
        ("cusum", _MEAN | {"n": 3, "k": 0.5, "h": 4.85, "headstart": 0.5}, _readings(3)),
        ("mewma", _VECTOR | {"weight": 0.2, "h": 13.3}, _vector),
        ("cv_shewhart", _CV | {"lcl": 0.0081, "ucl": 0.1059}, _spread),
        ("cv_ewma", _CV | {"weight": 0.2, "k": 2.88}, _spread),
    ]
}


def _variant(kind, **keys):
    return Case(CASES[kind].design | keys, CASES[kind].measure)


def _residual(of, centre, sigma):
    keys = {"persistence": 0.5, "gain": 0.3, "spacing": "1h"}
    return {"step": "residual", "of": of, "centre": centre, "sigma": sigma, **keys}


def _bent(of, centre, unit):
    """Straight near the centre, and compressing beyond one unit."""
    given, charted = ([centre + unit * x for x in xs] for xs in ((-4, -1, 1, 4), (-3, -1, 1, 3)))
    return {"step": "transformation", "of": of, "given": given, "charted": charted}


_FAR = {"step": "distance", "given": [-2, 1, 4], "charted": [-2, 1, 3.5]}
_CARRIED = [[0.3, 0.1, 0], [0, 0.2, 0], [0, 0, -0.1]]

# Every option that changes how a chart steps. The measurements stay those of the plain kind.
VARIANTS = {
    "vsift_t2 estimated": _variant("vsift_t2", estimated_from=25, diagnosis="B"),
    "vsift_t2 calibrated": _variant("vsift_t2", inflation=1.3, subset_size=1, diagnosis="S"),
    "vsift_t2 residuals": _variant("vsift_t2", slots=1, autoregression=_CARRIED),
    "cv_cusum no head start": _variant("cv_cusum", headstart=0),
    "synthetic_xbar plain": _variant("synthetic_xbar", outer_k=None),
    "vsi_c fixed interval": _variant("vsi_c", short="1h", long="1h"),
    "xbar_r rules": _variant("xbar_r", rules="western_electric"),
    "xbar_r intervals": _variant("xbar_r", warning=0.67, **_WAITS),
    "xbar_s rules and intervals": _variant("xbar_s", rules="nelson", warning=0.67, **_WAITS),
    "xbar_s mean only": _variant("xbar_s", spread_alarm=False),
    "individuals rules": _variant("individuals", rules="nelson"),
    "individuals intervals": _variant("individuals", warning=0.67, **_WAITS),
    "individuals residuals": _variant("individuals", autoregression=[0.3, -0.1], rules="we"),
    "p laney": _variant("p", sigma_z=1.4),
    "p rules": _variant("p", rules="nelson"),
    "u laney and rules": _variant("u", sigma_z=1.4, rules="we"),
    "ewma intervals": _variant("ewma", warning=0.67, **_WAITS),
    "vsift_t2 steps": _variant("vsift_t2", steps=[_residual("thickness", 20, 1.4), _FAR]),
    "xbar_r steps": _variant(
        "xbar_r",
        steps=[_residual("mean", 10, 0.22), _bent("mean", 10, 0.22), _bent("range", 1.16, 0.25)],
    ),
    "cusum steps": _variant("cusum", steps=[_residual("mean", 10, 0.29)], shift_unit=[0.6]),
    "cv_cusum steps": _variant("cv_cusum", steps=[_bent("cv", 0.047, 0.011)]),
    "vsi_np dispersed": _variant("vsi_np", dispersion=1.3),
    "u dispersed": _variant("u", dispersion=1.5),
    "cusum intervals": _variant("cusum", warning=0.8, **_WAITS),
}
