"""`make honesty`: the false alarms that designs have, over those that they promise."""

import argparse
import multiprocessing
import os

import numpy as np

from benchmarks.honesty import public
from benchmarks.honesty.trial import ROWS, trial

FIRST_SEED = 3000
"""The method was developed on the seeds below this."""


def _marked(value, low=0.0, high=np.inf, shown=".2f"):
    return f"{value:{shown}}" if low <= value <= high else f"**{value:{shown}} missed**"


def _cells(name, data, outcomes):
    ratios, covered, promised, slower, than_plain = zip(*outcomes, strict=True)
    least, most, top = (0.5, 1.5, 3) if ROWS[name].kind is None else (0.4, 2, 5)
    return [
        name,
        data,
        _marked(np.median(ratios), least, most),
        _marked(np.quantile(ratios, 0.9), high=top, shown=".1f"),
        _marked(np.median(slower), high=2 if data == "AR 0.9" else 1.5),
        _marked(np.median(than_plain), high=1.2) if than_plain[0] else "",
        _marked(np.mean(covered), low=0.75, shown=".0%"),
        f"{1 - np.mean(promised):.0%}",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help="the start of a row's name, or public")
    parser.add_argument("--data", nargs="*", help="only these kinds of data")
    parser.add_argument("--histories", type=int, default=50)
    parser.add_argument("--seed", type=int, default=FIRST_SEED)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    given = parser.parse_args()
    cells = [
        (name, data)
        for name, row in ROWS.items()
        for data in row.data
        if name.startswith(tuple(given.rows) or "") and data in (given.data or [data])
    ]
    seeds = range(given.seed, given.seed + given.histories)
    header = "chart, data, median, 90th percentile, delay, against plain, in range, no promise"
    print(f"| {header.replace(', ', ' | ')} |\n{'| --- ' * 8}|", flush=True)
    os.environ["OMP_NUM_THREADS"] = "1"
    with multiprocessing.get_context("spawn").Pool(given.jobs) as pool:
        for name, data in cells:
            outcomes = pool.starmap(trial, [(name, data, seed) for seed in seeds], 1)
            print(f"| {' | '.join(_cells(name, data, outcomes))} |", flush=True)
    if "public" in (given.rows or ["public"]):
        public.report()


if __name__ == "__main__":
    main()
