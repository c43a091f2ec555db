"""A real Prometheus on a free loopback port, with the shipped configuration and rules."""

import json
import shutil
import subprocess
from urllib.parse import urlencode

from ruamel.yaml import YAML

from tests.support.daemon import http_get
from tests.support.needs import ROOT, program
from tests.support.waiting import end, free_port, until

SHIPPED = ROOT / "deploy" / "prometheus"


class Prometheus:
    """`target` is the daemon's HOST:PORT. Only that and the intervals differ from what ships."""

    def __init__(self, folder, target, scrape_interval="1s"):
        self.folder = folder / "prometheus"
        self.address = f"127.0.0.1:{free_port()}"
        self.log = self.folder / "prometheus.log"
        self.process = None
        shutil.copytree(SHIPPED, self.folder, dirs_exist_ok=True)
        yaml = YAML(typ="safe")
        config = yaml.load(SHIPPED / "prometheus.yml")
        intervals = ("scrape_interval", "scrape_timeout", "evaluation_interval")
        config["global"] |= dict.fromkeys(intervals, scrape_interval)
        (job,) = config["scrape_configs"]
        job["static_configs"][0]["targets"] = [target.removeprefix("http://")]
        yaml.dump(config, self.folder / "prometheus.yml")

    def start(self):
        """The first scrape follows some five seconds after this returns."""
        command = [
            program("prometheus"),
            f"--config.file={self.folder / 'prometheus.yml'}",
            f"--storage.tsdb.path={self.folder / 'data'}",
            f"--web.listen-address={self.address}",
        ]
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        ready = f"http://{self.address}/-/ready"
        until(lambda: self.process.poll() is not None or http_get(ready)[0] == 200, "Prometheus")
        assert self.process.poll() is None, self.log.read_text()
        return self

    def stop(self):
        end(self.process)

    def api(self, route, **parameters):
        status, text = http_get(f"http://{self.address}/api/v1/{route}?{urlencode(parameters)}")
        assert status == 200, f"{parameters}: {text}"
        return json.loads(text)["data"]

    def query(self, expression):
        """The series of an instant query, each with its `metric` labels and `value`."""
        return self.api("query", query=expression)["result"]
