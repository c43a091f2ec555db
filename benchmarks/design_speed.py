"""How much faster the design tool's searches are than brute force, and how much memory one takes.

python -m benchmarks.design_speed
"""

import json
import os
import resource
import subprocess
import sys
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from nextsample import CvCusum
from nextsample.design import Costs, design, variation
from nextsample.design.cv_cusum import CvCusumModel
from nextsample.design.economic import best_hours, hourly_cost
from nextsample.design.synthetic_law import arls

CASE_1 = Costs(
    shift_rate=0.01,
    shift=1,
    loss_per_hour=100,
    time_per_unit=0.05,
    repair_time=2,
    false_alarm_cost=50,
    repair_cost=25,
    sample_cost=0.5,
    unit_cost=0.1,
)


def cpu_time(work, repeats):
    """The least CPU seconds of several runs, since other work only ever adds to them."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        result = work()
        times.append(time.process_time() - started)
    return min(times), result


def simulated_arl0(chart, runs=50_000):
    """All runs in step. Each CV is drawn from two variates, not from its n readings."""
    rng, limit, allowance = np.random.default_rng(1), chart.limits["h"], chart.k * chart.spread
    upper = lower = np.full(runs, chart.headstart * limit)
    samples = 0
    while alive := len(upper):
        samples += alive
        sd = chart.cv * np.sqrt(rng.chisquare(chart.n - 1, alive) / (chart.n - 1))
        deviation = sd / rng.normal(1, chart.cv / chart.n**0.5, alive) - chart.target
        upper = np.maximum(0, upper + deviation - allowance)
        lower = np.maximum(0, lower - deviation - allowance)
        quiet = (upper <= limit) & (lower <= limit)
        upper, lower = upper[quiet], lower[quiet]
    return samples / runs


def cv_cusum():
    keys = {"cv": 0.1, "n": 5, "k": 0.5, "interval": "1h"}

    def solve():
        variation.cv_law.cache_clear()
        return CvCusumModel(CvCusum(**keys, h=1)).limit(370)

    ours, h = cpu_time(solve, 20)
    theirs, arl0 = cpu_time(lambda: simulated_arl0(CvCusum(**keys, h=h)), 3)
    print(f"CV-CUSUM h = {h:.4f} in {1e3 * ours:.1f} ms")
    print(f"  one simulation gives ARL0 = {arl0:.1f} in {1e3 * theirs:.0f} ms", verdict(theirs / ours))


def grid_cost(steady, gaps):
    """Every n, L and k, each with its best interval by the same formula as the search uses."""
    n, limit, k = np.ix_(np.arange(1.0, 61), np.arange(1.0, 21), np.arange(0, 5.005, 0.01))
    least = np.inf
    for gap in gaps:
        outer = None if gap is None else k + gap
        arl0, arl1 = arls(k, outer, limit, CASE_1.shift * np.sqrt(n), steady)
        cost = hourly_cost(CASE_1, n, arl0, arl1, best_hours(CASE_1, n, arl0, arl1))
        least = min(least, cost.min())
    return least


def economic(run_length, gaps, grid):
    """The whole call is timed: Duncan's X̄ design and the run lengths are part of it."""
    ours, made = cpu_time(lambda: design("synthetic_xbar", costs=CASE_1, run_length=run_length), 30)
    theirs, cost = cpu_time(lambda: grid_cost(run_length == "steady-state", gaps), 3)
    found = made.performance["cost_per_hour"]
    print(f"Economic design, {run_length}: {found:.5f} an hour in {1e3 * ours:.1f} ms")
    print(f"  {grid} gives {cost:.5f} in {1e3 * theirs:.0f} ms", verdict(theirs / ours))


def vsift():
    """In a process of its own, whose peak memory includes Python and the libraries."""
    p = 52
    covariance = 0.6 ** np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
    command = [sys.executable, "-m", "nextsample", "design", "vsift_t2", "--json", "--n", "4"]
    command += ["--subset-size", "5", "--shift", "0.5", "--mean", ",".join("0" * p)]
    command += ["--covariance", json.dumps(covariance.tolist())]
    subprocess.run(command, check=True, capture_output=True)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    megabytes = usage.ru_maxrss / 1024
    print(
        f"VSIFT, 52 variables, subsets of 5: {usage.ru_utime + usage.ru_stime:.1f} s, "
        f"{megabytes:.0f} MB ({'met' if megabytes < 1000 else 'MISSED'}: under 1 GB)"
    )


def verdict(ratio):
    return f"-> {ratio:.0f} times ({'met' if ratio >= 20 else 'MISSED'}: at least 20)"


if __name__ == "__main__":
    vsift()
    cv_cusum()
    economic("zero-state", [None], "the grid of n, L and k")
    economic("steady-state", [None], "the grid of n, L and k, with no outer limit,")
    economic("steady-state", np.arange(0, 2.05, 0.1), "the grid with 21 outer limits")
