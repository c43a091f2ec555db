"""Control limits beside those of R's spc (Debian: r-cran-spc): agreement, and CPU time a call.

python -m benchmarks.against_spc
"""

import shutil
import subprocess
from functools import partial

from benchmarks.design_speed import cpu_time, print_table, verdict
from nextsample.design.kinds.cusum import cusum_limit
from nextsample.design.kinds.ewma import ewma_limit
from nextsample.design.kinds.mewma import mewma_limit

CALLS = 100

# spc's head start is an absolute value, so it gets the half of h that ours works out to.
CASES = [
    *(
        (
            f"CUSUM k={k} ARL0={arl0} head start={share}",
            partial(cusum_limit, k, arl0, share),
            f'xcusum.crit({k}, {arl0}, hs={share * cusum_limit(k, arl0, share)}, sided="two")',
        )
        for k, arl0, share in [(0.5, 370, 0), (0.25, 1000, 0), (1, 500, 0), (0.5, 370, 0.5)]
    ),
    *(
        (
            f"EWMA weight={weight} ARL0={arl0}",
            partial(ewma_limit, weight, arl0),
            f'xewma.crit({weight}, {arl0}, sided="two")',
        )
        for weight, arl0 in [(0.05, 370), (0.1, 500), (0.25, 1000)]
    ),
    *(
        (
            f"MEWMA p={p} weight={weight} ARL0={arl0}",
            partial(mewma_limit, p, weight, arl0),
            f"mewma.crit({weight}, {arl0}, {p})",
        )
        for p, weight, arl0 in [(2, 0.1, 200), (4, 0.25, 500), (3, 0.05, 1000), (10, 0.1, 370)]
    ),
]


def in_r(call):
    """The limit, and the least CPU seconds a call over three batches."""
    script = f"""
        library(spc)
        batch <- function() sum(system.time(for (i in 1:{CALLS}) {call})[1:2])
        cat(format({call}, digits=12), min(replicate(3, batch())) / {CALLS})
    """
    output = subprocess.run(["Rscript", "-e", script], check=True, capture_output=True, text=True)
    return map(float, output.stdout.split())


def main():
    if not shutil.which("Rscript"):
        print("Skipped, since Rscript is not installed: apt install r-cran-spc")
        return
    rows = [("", "ours", "spc", "apart", "ours ms", "spc ms", "ratio", "target: 0.1%, ratio 2")]
    for name, solve, call in CASES:
        batch, limits = cpu_time(lambda solve=solve: [solve() for _ in range(CALLS)], 3)
        limit, seconds = in_r(call)
        apart, ratio = abs(limits[0] / limit - 1), batch / CALLS / seconds
        figures = (f"{limits[0]:.5f}", f"{limit:.5f}", f"{apart:.0e}")
        times = (f"{1e3 * batch / CALLS:.2f}", f"{1e3 * seconds:.2f}", f"{ratio:.2f}")
        rows.append((name, *figures, *times, verdict(apart <= 1e-3 and ratio <= 2)))
    print_table(rows)


if __name__ == "__main__":
    main()
