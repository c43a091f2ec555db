"""A scratch machine on which the manual's commands are typed as they stand.

Ports differ, and absolute paths lead into its folder. What would change the real machine, or take
minutes, has a stand-in. Of those, `pip` and `make` check what they are asked without doing it.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl

from tests.support.command import NEXTSAMPLE
from tests.support.daemon import http_get
from tests.support.designs import SHAFT
from tests.support.needs import ROOT, program
from tests.support.waiting import free_port, until

BORE = {"kind": "xbar_r", "mean": 74, "sigma": 0.01, "n": 5, "interval": "1h", "usl": 74.05}

_PYTHON = shlex.quote(sys.executable)
_PIP = f"{_PYTHON} -m pip install -q --dry-run --no-index --no-deps --no-build-isolation"
_PRELUDE = f"""
set -o pipefail
nextsample() {{ {shlex.join(NEXTSAMPLE)} "$@" < <(yes 24681357); }}
curl() {{ command curl --silent --fail-with-body --noproxy '*' "$@"; }}
make() {{ command make --dry-run -C {shlex.quote(str(ROOT))} "$@"; }}
pip() {{ (cd {shlex.quote(str(ROOT))} && {_PIP} "${{@:2}}"); }}
python3() {{ if [ "$2" != venv ]; then {_PYTHON} "$@"; fi; }}
install() {{
    local kept=()
    while (($#)); do case $1 in -o | -g) shift ;; *) kept+=("$1") ;; esac; shift; done
    command install "${{kept[@]}}"
}}
apt-get() {{ :; }}; useradd() {{ :; }}; systemctl() {{ :; }}; docker() {{ :; }}
"""
_FOLDERS = (
    *("etc/mosquitto/conf.d", "etc/mosquitto/nextsample", "etc/systemd/system", "etc/nextsample"),
    *("opt/nextsample/bin", "usr/local/bin", "var/backups/nextsample", "var/lib"),
)


class Shop:
    def __init__(self, floor):
        for name in ("mosquitto_pub", "curl", "jq", "make", "openssl"):
            program(name)
        self._floor, self.root = floor, floor.folder / "root"
        self.folder = floor.folder / "checkout"
        shutil.copytree(ROOT / "deploy", self.folder / "deploy", ignore=lambda *_: ["secrets"])
        for name in _FOLDERS:
            (self.root / name).mkdir(parents=True)
        pip = self.root / "opt/nextsample/bin/pip"
        pip.write_text(f'#!/bin/sh\nshift; cd {shlex.quote(str(ROOT))}/deploy && {_PIP} "$@"\n')
        pip.chmod(0o755)
        self._ports = {"1883": floor.broker.port, "8790": free_port()}
        self._env = os.environ | {"PYTHONPATH": str(ROOT)}
        _write_files(self.folder)

    def run_a_plant(self):
        """With a history, and an alarm on `bore`."""
        charts = {"bore": {"products": {"P-74": BORE}}, "od": {"design": SHAFT}}
        store, stations = str(self.root / "var/lib/nextsample"), {"lathe": {"charts": ["od"]}}
        daemon = self._floor.daemon(charts, store=store, stations=stations)
        self._ports["8790"] = daemon.port
        daemon.path = self.folder / "plant.yaml"
        daemon.write()
        shutil.copy(daemon.path, self.root / "etc/nextsample")
        daemon.start()
        rng, context = np.random.default_rng(2), {"product": "P-74", "lot": "L17"}
        means = [("od", 60)] * 45 + [("bore", 74)] * 45 + [("bore", 74.03)]
        spy = self._floor.client("spc/bore/alarm")
        for chart, mean in means:
            values = rng.normal(mean, 0.007, 5).round(3).tolist()
            spy.send(f"spc/{chart}/sample", json.dumps({"values": values, "context": context}))
        spy.wait("spc/bore/alarm", seq=46)

    def type(self, commands):
        """Returns what they print. Whatever asks for a secret gets the same digits."""
        commands = re.sub("1883|8790", lambda port: str(self._ports[port[0]]), commands)
        commands = re.sub(r"(?<=[\s'])/(?=[a-z]+/)", f"{self.root}/", commands)
        commands, _, run = commands.partition("nextsample run ")
        done = subprocess.run(
            ["bash", "-ec", f"{_PRELUDE}{commands}\npwd"],
            capture_output=True,
            text=True,
            cwd=self.folder,
            env=self._env,
        )
        assert done.returncode == 0, commands + done.stdout + done.stderr
        self.folder = Path(done.stdout.splitlines()[-1])
        if run:
            self._run(run.split())
        return done.stdout + done.stderr

    def _run(self, arguments):
        address = f"127.0.0.1:{self._ports['8790']}"
        command = [*NEXTSAMPLE, "run", *arguments, "--listen", address]
        daemon = subprocess.Popen(command, cwd=self.folder, env=self._env)
        self._floor.enter_context(daemon)
        self._floor.callback(daemon.kill)
        until(lambda: http_get(f"http://{address}/readyz")[0] == 200)


def _write_files(folder):
    rng = np.random.default_rng(1)
    rows = [(lot, *rng.normal((74, 120, 3), 0.01)) for lot in range(40) for _ in range(5)]
    for name, header, row in (
        ("bores.csv", "lot,machine,bore", "{},M7,{:.3f}"),
        ("tubes.csv", "lot,inner,length,wall", "{},{:.3f},{:.3f},{:.3f}"),
        ("measurements.csv", "lot,Bore", "{},{:.3f}"),
    ):
        (folder / name).write_text("\n".join([header, *(row.format(*x) for x in rows)]))
    plan = openpyxl.Workbook()
    plan.active.append(["Part", "Characteristic", "Specification", "Sample size", "Frequency"])
    plan.active.append(["P-74", "Bore", "74 ±0.05", 5, "1 h"])
    plan.save(folder / "control-plan.xlsx")
    (folder / "deploy" / "operator.password").write_text("a secret")
    key = ["openssl", "ecparam", "-genkey", "-name", "prime256v1", "-out", folder / "ca.key"]
    subprocess.run(key, check=True)
