"""The walk-through and "Choosing a chart", typed as they stand. Only the ports differ."""

import os
import re
import shlex
import subprocess

import pytest

from tests.support.command import NEXTSAMPLE
from tests.support.daemon import http_get
from tests.support.needs import ROOT, program
from tests.support.waiting import free_port, until


def steps(name):
    """Each block of commands, with the lines of output that the page shows after it."""
    page = (ROOT / "docs" / name).read_text(encoding="utf-8")
    return re.findall(r"```sh\n(.*?)```\n(?:\n```text\n(.*?)```)?", page, re.DOTALL)


@pytest.mark.parametrize(
    ("name", "report"), [("walkthrough.md", "P-74.pdf"), ("choosing.md", "bore.html")]
)
def test_each_command_prints_what_the_page_shows(floor, tmp_path, name, report):
    program("mosquitto_pub")
    ports = {"1883": floor.broker.port, "8790": free_port()}
    spy = floor.client("spc/#")
    prelude = f"""
        nextsample() {{ {shlex.join(NEXTSAMPLE)} "$@"; }}
        python3() {{ {shlex.quote(NEXTSAMPLE[0])} "$@"; }}
    """
    place = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(ROOT)}}

    def typed(commands):
        done = subprocess.run(
            ["bash", "-ec", prelude + commands], capture_output=True, text=True, **place
        )
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    for block, shown in steps(name):
        commands = re.sub("1883|8790", lambda port: str(ports[port[0]]), block)
        if commands.startswith("nextsample run"):
            daemon = floor.enter_context(
                subprocess.Popen([*NEXTSAMPLE, *commands.split()[1:]], **place)
            )
            floor.callback(daemon.kill)
            until(lambda: http_get(f"http://127.0.0.1:{ports['8790']}/readyz")[0] == 200)
            continue
        # The test waits for the alarm where a reader waits a second.
        before, pause, after = commands.partition("sleep 1\n")
        output = typed(before)
        if pause:
            spy.wait("spc/bore/alarm", event="raised", seq=31)
            output += typed(after)
        for line in shown.splitlines():
            assert " ".join(line.split()) in " ".join(output.split())

    assert (tmp_path / report).stat().st_size > 10_000
