"""The unit, with the test in the role of systemd."""

import os
import re
import socket
import subprocess
import sys
from pathlib import Path

from nextsample.config.plant import load_plant
from tests.deploy.stack import DEPLOY, Stack, read_yaml
from tests.support.needs import program
from tests.support.waiting import until

UNIT = (DEPLOY / "systemd" / "nextsample.service").read_text()
SETTINGS = dict(re.findall(r"^(\w+)=(.*)$", UNIT, re.MULTILINE))
PLANT = DEPLOY / "systemd" / "plant.yaml"


def test_systemd_finds_no_fault_in_the_unit(tmp_path):
    unit = tmp_path / "nextsample.service"
    # It checks that the command exists.
    unit.write_text(UNIT.replace("/opt/nextsample/bin", str(Path(sys.executable).parent)))
    command = [program("systemd-analyze"), "verify", unit]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert unit.name not in result.stdout + result.stderr  # a misspelt key is only a warning


def test_the_example_plant_uses_what_the_unit_provides():
    plant = load_plant(PLANT)
    credential = SETTINGS["LoadCredential"].split(":")[0]
    assert plant.mqtt.password_file == Path("/run/credentials/nextsample.service", credential)
    assert plant.store == Path("/var/lib", SETTINGS["StateDirectory"])
    assert plant.http.listen.host == "127.0.0.1"
    assert read_yaml(PLANT)["charts"] == read_yaml(DEPLOY / "plant" / "plant.yaml")["charts"]


def test_it_is_ready_and_feeds_the_watchdog_with_or_without_a_broker(tmp_path, tmp_path_factory):
    address = str(tmp_path_factory.mktemp("run") / "notify")  # a socket's path must be short
    with Stack(tmp_path) as stack, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:

        def told(words):
            return until(lambda: words in (news := systemd.recv(4096).decode()) and news, words)

        systemd.bind(address)
        systemd.settimeout(30)
        daemon = stack.example_daemon()
        daemon.start(ready=None, env=os.environ | {"NOTIFY_SOCKET": address})
        assert systemd.recv(4096) == b"READY=1"
        assert "WATCHDOG=1\n" in told("STATUS=cannot connect to the broker")
        stack.broker.start()
        assert "WATCHDOG=1\n" in told("STATUS=2 charts")

        del daemon.plant["charts"]["bore"]
        daemon.write()
        main = {"MAINPID": str(daemon.process.pid)}
        subprocess.run(SETTINGS["ExecReload"], shell=True, env=os.environ | main, check=True)
        told("STATUS=1 chart")

        daemon.process.terminate()
        told("STOPPING=1")
        assert daemon.process.wait() == 0
