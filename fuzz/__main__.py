"""Runs each target in a process of its own, which stops at its first finding."""

import argparse
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from fuzz import TARGETS

FOLDER = Path(__file__).parent
LIMITS = ["-timeout=20", "-rss_limit_mb=1500", "-max_len=4096"]


def fuzz(target, seconds):
    corpus, findings = FOLDER / "corpus" / target, FOLDER / "findings"
    corpus.mkdir(parents=True, exist_ok=True)
    findings.mkdir(exist_ok=True)
    command = [sys.executable, "-m", "fuzz.worker", target, corpus, *LIMITS]
    command += [f"-max_total_time={seconds}", f"-artifact_prefix={findings / target}-"]
    log = findings / f"{target}.log"
    with log.open("w") as out:
        failed = subprocess.run(command, stdout=out, stderr=out, check=False).returncode
    lines = log.read_text(errors="replace").splitlines()
    done = next((line for line in reversed(lines) if "DONE" in line), "")
    print(f"{target}: FAILED, see {log}" if failed else f"{target}: {done}", flush=True)
    return failed


def main():
    parser = argparse.ArgumentParser(prog="python -m fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", help=f"by default all: {', '.join(TARGETS)}")
    parser.add_argument("--seconds", type=int, default=600, help="for each target (600)")
    parser.add_argument("--jobs", type=int, default=1, help="targets at once (1)")
    options = parser.parse_args()
    if set(options.targets) - set(TARGETS) or min(options.seconds, options.jobs) < 1:
        parser.error(f"name targets among {', '.join(TARGETS)}, and give numbers from 1 up")
    with ThreadPoolExecutor(options.jobs) as pool:
        failures = list(pool.map(lambda t: fuzz(t, options.seconds), options.targets or TARGETS))
    sys.exit(any(failures))


if __name__ == "__main__":
    main()
