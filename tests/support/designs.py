"""Small designs whose results can be worked out by hand."""

COUNT = {
    "kind": "vsi_c",
    "mean": 8.5,
    "lcl": 2,
    "lwl": 6,
    "uwl": 9,
    "ucl": 19,
    "short": "6m",
    "long": "114m",
}
CENTRAL, WARNING, SIGNAL = {"value": 8}, {"value": 12}, {"value": 25}

CUSUM = {"kind": "cv_cusum", "cv": 0.1, "n": 3, "k": 0.5, "h": 5, "interval": "1h"}


def xbar(n=1, mean=0, sigma=1000, interval="1h"):
    """By default so wide that it only reports the mean that it was given."""
    keys = {"mean": mean, "sigma": sigma, "n": n, "k": 3, "crl_limit": 2, "interval": interval}
    return {"kind": "synthetic_xbar", **keys}


def t2(n=1, **keys):
    """Independent standard normals, so T² is n times the sum of the squared means."""
    return {
        "kind": "vsift_t2",
        "variables": ["inner", "thickness"],
        "mean": [0, 0],
        "covariance": [[1, 0], [0, 1]],
        "n": n,
        "alpha": 0.005,
        "warning_probability": 0.2,
        "slots": 5,
        "subset_size": 1,
        "interval": "1h",
        **keys,
    }


SHAFT = {
    "kind": "xbar_r",
    "mean": 60,
    "sigma": 0.016,
    "n": 5,
    "interval": "1h",
    "nominal": 60,
    "lsl": 59.95,
    "usl": 60.05,
    "unit": "mm",
    "plausible": [55, 65],
}
"""Its means may be 59.979 to 60.021, and its ranges up to 0.079."""
GOOD, BAD_PART = [60.0, 60.01, 59.99, 60.0, 60.0], [60.0, 60.01, 60.055, 60.0, 59.99]
DRIFTED = [60.03, 60.04, 60.03, 60.03, 60.02]
