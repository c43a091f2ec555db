"""The daemon as a process of its own, with its plant file and store."""

import json
import signal
import subprocess
import urllib.error
import urllib.request

import yaml
from prometheus_client.parser import text_string_to_metric_families

from nextsample.adapters.store.opening import open_journal
from nextsample.config.plant import store_of
from tests.support.command import NEXTSAMPLE
from tests.support.waiting import free_port, until

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def http_get(url):
    """The status and the text; status 0 where nothing listens."""
    try:
        with _DIRECT.open(url, timeout=30) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return 0, ""


def write_plant(path, plant):
    data = json.loads(json.dumps(plant))
    path.write_text(yaml.dump(data, Dumper=yaml.CSafeDumper, default_flow_style=None))
    return path


class Daemon:
    def __init__(self, folder, url, charts, mqtt=(), **keys):
        folder.mkdir(exist_ok=True)
        self.port = free_port()
        self.address = f"http://127.0.0.1:{self.port}"
        self.path = folder / "plant.yaml"
        self.log_file = folder / "daemon.log"
        self.plant = {
            "mqtt": {**({"url": url} if url else {}), **dict(mqtt)},
            "http": {"listen": f"127.0.0.1:{self.port}"},
            "charts": charts,
            **keys,
        }
        self.process = None
        self.write()
        self.store = store_of(self.path)

    def write(self):
        write_plant(self.path, self.plant)

    def start(self, ready=True, env=None, command=NEXTSAMPLE, flags=()):
        with self.log_file.open("ab") as log:
            self.process = subprocess.Popen(
                [*command, "run", self.path, *flags], stdout=log, stderr=log, env=env
            )
        if ready is not None:
            self.wait_for("/readyz" if ready else "/healthz")
        return self

    def wait_for(self, route, status=200):
        until(lambda: self.process.poll() is not None or self.get(route)[0] == status, route)
        assert self.process.poll() is None, self.log

    def get(self, route):
        return http_get(self.address + route)

    def metric(self, name, **labels):
        for family in text_string_to_metric_families(self.get("/metrics")[1]):
            for sample in family.samples:
                if sample.name == name and sample.labels == labels:
                    return sample.value
        return None

    def journal(self, kind, chart=None):
        with open_journal(self.store) as journal:
            return [json.loads(entry.payload) for entry in journal.entries(chart, [kind])]

    @property
    def log(self):
        return self.log_file.read_text()

    def reload(self):
        self.process.send_signal(signal.SIGHUP)

    def stop(self):
        self.process.terminate()
        return self.process.wait(30)

    def kill(self):
        if self.process and self.process.poll() is None:
            self.process.kill()
            self.process.wait()
