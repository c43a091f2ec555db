"""What can be said of the compose file and the image without a container engine."""

import json
import re
import subprocess
import sys
from contextlib import closing

import psycopg
import pytest

from nextsample.config.plant import load_plant
from tests.deploy.stack import COMPOSE, DEPLOY, read_yaml
from tests.support.certificates import Secrets
from tests.support.command import nextsample
from tests.support.needs import ROOT, program
from tests.support.postgres import Postgres

SERVICES = COMPOSE["services"]
CONTAINERFILE = (DEPLOY / "Containerfile").read_text()


def test_the_compose_files_fit_their_published_schema():
    schema = ["--builtin-schema", "vendor.compose-spec"]
    command = [sys.executable, "-m", "check_jsonschema", *schema, *DEPLOY.glob("compose*.yaml")]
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


def test_the_two_nodes_find_their_database_and_are_found():
    more, plant = read_yaml(DEPLOY / "compose.nodes.yaml"), load_plant(DEPLOY / "plant/nodes.yaml")
    services = more["services"]
    (job,) = read_yaml(DEPLOY / "prometheus/nodes.yml")["scrape_configs"]
    nodes = [target.removesuffix(":8790") for target in job["static_configs"][0]["targets"]]
    assert len(nodes) == 2 and "@postgres/" in plant.store.url and "postgres" in services
    for node in map(services.get, nodes):
        assert {plant.store.password_file.name, plant.mqtt.password_file.name} <= {*node["secrets"]}
    for service in services.values():
        assert set(service.get("secrets", ())) <= {*more["secrets"], *COMPOSE["secrets"]}
        for source in (volume.split(":")[0] for volume in service.get("volumes", ())):
            assert source in more["volumes"] or (DEPLOY / source).exists()


def test_the_databases_setup_gives_grafana_the_views_and_no_more(floor):
    secrets, server = Secrets(floor.folder / "secrets"), floor.enter_context(closing(Postgres()))
    script = (
        (DEPLOY / "postgres/setup.sql").read_text().replace("/run/secrets", str(secrets.folder))
    )
    psql = [
        program("psql"),
        "-v",
        "ON_ERROR_STOP=1",
        f"postgresql://admin@127.0.0.1:{server.port}/postgres",
    ]
    subprocess.run(psql, input=script, text=True, check=True, capture_output=True)
    url = f"postgresql://nextsample@127.0.0.1:{server.port}/spc"
    store = {"url": url, "password_file": str(secrets.password_file("postgres-nextsample"))}
    nextsample("user", "list", floor.daemon({}, store=store).path)
    login = {"user": "nextsample_reader", "password": secrets.password("postgres-grafana")}
    with psycopg.connect(url, **login) as grafana:
        granted = "SELECT table_name, privilege_type FROM information_schema.table_privileges "
        rights = grafana.execute(granted + "WHERE table_schema = 'nextsample'").fetchall()
    assert set(rights) == {(x, "SELECT") for x in ("charts", "points", "point_values", "alarms")}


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
