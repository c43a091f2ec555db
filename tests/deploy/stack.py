"""The compose file's broker and daemon without containers.

Each service's mounts are copied into a folder that stands for its root, and the paths in its
configuration are pointed there. So a file that the compose file fails to mount is missing here too.
"""

import getpass
import re
import shutil

from ruamel.yaml import YAML

from tests.support.certificates import Secrets
from tests.support.command import nextsample
from tests.support.floor import Floor
from tests.support.needs import ROOT

DEPLOY = ROOT / "deploy"


def read_yaml(path):
    return YAML(typ="safe").load(path)


COMPOSE = read_yaml(DEPLOY / "compose.yaml")


def mount(service, root, secrets):
    keys = COMPOSE["services"][service]
    for volume in keys["volumes"]:
        source, target = volume.split(":")[:2]
        place = root / target.lstrip("/")
        place.parent.mkdir(parents=True, exist_ok=True)
        if source in COMPOSE["volumes"]:
            place.mkdir()
        else:
            (shutil.copytree if (DEPLOY / source).is_dir() else shutil.copy)(DEPLOY / source, place)
    for secret in keys.get("secrets", ()):
        if isinstance(secret, str):
            secret = {"source": secret, "target": f"/run/secrets/{secret}"}
        place = root / secret["target"].lstrip("/")
        place.parent.mkdir(parents=True, exist_ok=True)
        name = COMPOSE["secrets"][secret["source"]]["file"].removeprefix("./secrets/")
        shutil.copy(secrets.folder / name, place)
    return root


def _rooted(path, root):
    return re.sub(r" (/(etc|mosquitto|run|var)/)", rf" {root}\1", path.read_text())


class Stack(Floor):
    def __init__(self, folder):
        super().__init__(folder)
        self.secrets = Secrets(folder / "secrets")
        root = mount("mosquitto", folder / "broker", self.secrets)
        broker = self.mosquitto()
        shipped = root / "etc/mosquitto/conf.d/nextsample.conf"
        listener = f"listener {broker.port} 127.0.0.1"
        shipped.write_text(_rooted(shipped, root).replace("listener 8883", listener))
        main = _rooted(root / "mosquitto/config/mosquitto.conf", root)
        broker.config.write_text(f"user {getpass.getuser()}\n{main}")

    def example_daemon(self, more_charts=()):
        """Not yet started."""
        root = mount("nextsample", self.folder / "daemon", self.secrets)
        plant = read_yaml(_rooted(root / "etc/nextsample/plant.yaml", root))
        mqtt = plant.pop("mqtt") | {"url": f"mqtts://127.0.0.1:{self.broker.port}"}
        del plant["http"]
        daemon = self.daemon(plant.pop("charts") | dict(more_charts), mqtt=mqtt, **plant)
        daemon.store = root / "var/lib/nextsample"
        return daemon

    def login(self, user, *filters):
        login, tls = (user, self.secrets.password(user)), {"ca_certs": str(self.secrets.ca)}
        return self.client(*filters, login=login, tls=tls)

    def command(self, user, *arguments, status=0):
        login = ("--username", user, "--password-file", self.secrets.password_file(user))
        return nextsample(*arguments, *login, status=status)
