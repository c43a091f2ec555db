"""The command line, run as a user runs it."""

import json
import subprocess
import sys

NEXTSAMPLE = [sys.executable, "-m", "nextsample"]


def nextsample(*arguments, status=0, cwd=None, env=None, timeout=120):
    result = subprocess.run(
        [*NEXTSAMPLE, *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=env,
        timeout=timeout,
    )
    assert result.returncode == status, result.stderr
    assert "Traceback" not in result.stderr
    return result


def json_lines(*arguments, **options):
    output = nextsample(*arguments, "--json", **options).stdout
    return [json.loads(line) for line in output.splitlines()]
