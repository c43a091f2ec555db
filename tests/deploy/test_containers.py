"""What can be said of the compose file and the image without a container engine."""

import json
import re
import subprocess
import sys

import pytest

from nextsample.config.plant import load_plant
from tests.deploy.stack import COMPOSE, DEPLOY, read_yaml
from tests.support.needs import ROOT

SERVICES = COMPOSE["services"]
CONTAINERFILE = (DEPLOY / "Containerfile").read_text()


def test_the_compose_file_fits_its_published_schema():
    schema = ["--builtin-schema", "vendor.compose-spec"]
    command = [sys.executable, "-m", "check_jsonschema", *schema, DEPLOY / "compose.yaml"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("name", SERVICES)
def test_a_service_is_pinned_on_loopback_and_has_its_files(name):
    service = SERVICES[name]
    image = service.get("image") or re.search(r"ARG BASE=(.*)", CONTAINERFILE)[1]
    assert re.search(r":v?\d+\.\d+\.\d+", image)
    for port in service["ports"]:
        assert re.sub(r"\$\{\w+:-(.*?)\}", r"\1", port).startswith("127.0.0.1:")
    assert not [key for key in service.get("environment", ()) if key.endswith("PASSWORD")]
    for volume in service["volumes"]:
        source = volume.split(":")[0]
        assert source in COMPOSE["volumes"] or (DEPLOY / source).exists()


def test_the_services_find_each_other():
    def is_served(address):
        name, port = address.split(":")
        return SERVICES[name]["ports"][0].endswith(f":{port}")

    plant = load_plant(DEPLOY / "plant" / "plant.yaml")
    (job,) = read_yaml(DEPLOY / "prometheus" / "prometheus.yml")["scrape_configs"]
    provisioning = DEPLOY / "grafana" / "provisioning"
    (source,) = read_yaml(provisioning / "datasources" / "prometheus.yaml")["datasources"]
    (provider,) = read_yaml(provisioning / "dashboards" / "nextsample.yaml")["providers"]
    assert is_served(str(plant.mqtt.url.address))
    assert job["static_configs"] == [{"targets": [f"nextsample:{plant.http.listen.port}"]}]
    assert is_served(job["static_configs"][0]["targets"][0])
    assert is_served(source["url"].removeprefix("http://"))
    volumes = SERVICES["grafana"]["volumes"]
    assert f"./grafana/dashboards:{provider['options']['path']}:ro" in volumes


def test_the_image_is_not_root_and_its_sources_reach_the_builder():
    assert re.findall(r"^USER (.*)", CONTAINERFILE, re.MULTILINE) == ["10001:10001"]
    copies = re.findall(r"^COPY (?!--from)(.*) \S+$", CONTAINERFILE, re.MULTILINE)
    admitted = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    assert sorted(" ".join(copies).split()) == sorted(admitted)
    assert all((ROOT / name).exists() for name in admitted)


def test_the_health_check_passes_only_while_the_daemon_runs(floor):
    daemon = floor.daemon({}).start()
    _, *arguments = json.loads(re.search(r"^ +CMD (.*)", CONTAINERFILE, re.MULTILINE)[1])
    command = [sys.executable, *(word.replace("8790", str(daemon.port)) for word in arguments)]
    assert subprocess.run(command, capture_output=True).returncode == 0
    daemon.kill()
    assert subprocess.run(command, capture_output=True).returncode == 1
