"""How much faster the design tool's searches are than brute force, and how much memory one takes.

python -m benchmarks.design_speed
"""

import json
import os
import subprocess
import sys
import time
from functools import partial

import numpy as np

from nextsample.design import Costs, design
from nextsample.design.families import cv as variation
from nextsample.design.run_length.synthetic import arls
from nextsample.design.search.economic import best_hours, hourly_cost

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
    """The least CPU seconds of several runs, since other work only ever adds to them.

    It is this thread's time, which leaves out the idle spinning of OpenBLAS's threads.
    """
    times = []
    for _ in range(repeats):
        started = time.thread_time()
        result = work()
        times.append(time.thread_time() - started)
    return min(times), result


def verdict(met):
    return "met" if met else "MISSED"


def print_table(rows):
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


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


def race(name, ours, found, theirs, baseline):
    ratio = theirs / ours
    times = (f"{found} in {1e3 * ours:.1f} ms", f"{baseline} in {1e3 * theirs:,.0f} ms")
    return name, *times, f"{ratio:.0f} times", "20 times", verdict(ratio >= 20)


def cv_cusum():
    """The whole call is timed: the run lengths that a design states are part of it."""

    def solve():
        variation.cv_law.cache_clear()
        return design("cv_cusum", cv=0.1, n=5, k=0.5, arl0=370).chart

    ours, chart = cpu_time(solve, 20)
    theirs, arl0 = cpu_time(lambda: simulated_arl0(chart), 3)
    return race("CV-CUSUM h", ours, f"h {chart.h:.4f}", theirs, f"simulated ARL0 {arl0:.1f}")


def grid_cost(costs, steady, gaps):
    """Every n, L and k, each with its best interval by the same formula as the search uses."""
    n, limit, k = np.ix_(np.arange(1.0, 61), np.arange(1.0, 21), np.arange(0, 5.005, 0.01))
    least = np.inf
    for gap in gaps:
        outer = None if gap is None else k + gap
        arl0, arl1 = arls(k, outer, limit, costs.shift * np.sqrt(n), steady)
        least = min(
            least, hourly_cost(costs, n, arl0, arl1, best_hours(costs, n, arl0, arl1)).min()
        )
    return least


def economic(run_length, gaps, grid):
    """Averages over the paper's four shifts. Ours includes the X̄ design and the run lengths."""
    results = []
    for shift in (0.5, 1, 1.5, 2):
        costs = CASE_1.model_copy(update={"shift": shift})
        search = partial(design, "synthetic_xbar", costs=costs, run_length=run_length)
        ours, made = cpu_time(search, 50)
        theirs, cost = cpu_time(partial(grid_cost, costs, run_length == "steady-state", gaps), 3)
        results.append((ours, made.performance["cost_per_hour"], theirs, cost))
    ours, found, theirs, cost = np.mean(results, axis=0)
    return race(f"Economic, {run_length}", ours, f"cost {found:.5f}", theirs, f"{grid} {cost:.5f}")


def vsift():
    """In a process of its own, whose peak memory includes Python and the libraries."""
    p = 52
    covariance = 0.6 ** np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
    command = [sys.executable, "-m", "nextsample", "design", "vsift_t2", "--json", "--n", "4"]
    command += ["--subset-size", "5", "--shift", "0.5", "--mean", ",".join("0" * p)]
    command += ["--covariance", json.dumps(covariance.tolist())]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit("the VSIFT design failed")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    seconds, memory = f"{usage.ru_utime + usage.ru_stime:.1f} s", f"{megabytes:.0f} MB"
    return "VSIFT, 5 of 52 variables", seconds, "", memory, "1,000 MB", verdict(megabytes < 1000)


def main():
    print_table(
        [
            ("", "ours", "brute force", "result", "target", ""),
            vsift(),
            cv_cusum(),
            economic("zero-state", [None], "grid"),
            economic("steady-state", [None], "grid"),
            economic("steady-state", np.arange(0, 2.05, 0.1), "grid × 21 outer limits"),
        ]
    )


if __name__ == "__main__":
    main()
