"""`make bench` runs them all; `make bench ARGS=latency` runs the ones named."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import psutil

from benchmarks.table import heading, report

DAEMON = ("throughput", "latency", "scale", "large", "growth", "inputs", "nodes")
DESIGN = ("design_speed", "against_spc", "planning")


def main(names):
    if unknown := set(names) - {*DAEMON, *DESIGN}:
        sys.exit(f"no benchmark {unknown.pop()}: choose from {', '.join(DAEMON + DESIGN)}")
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.split(": ")[1] for line in lines if "model name" in line), "unknown")
    print(f"{os.cpu_count()} cores of {model}, Python {platform.python_version()}\n")
    if set(names) & set(DAEMON):
        heading()
    for name in sorted(names, key=(DAEMON + DESIGN).index):
        if name in DESIGN:
            print()
        sys.stdout.flush()
        before = psutil.cpu_times()
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
        if name in DAEMON:
            after = psutil.cpu_times()
            stolen = (after.steal - before.steal) / (sum(after) - sum(before))
            report(f"During `{name}`, the machine's host kept the cores for", f"{stolen:.0%}")


main(sys.argv[1:] or DAEMON + DESIGN)
