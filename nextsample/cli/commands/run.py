"""nextsample run"""

import signal
from enum import StrEnum
from typing import Annotated

import typer

from nextsample.cli.arguments import PlantFile
from nextsample.config.plant import Plant, load_plant
from nextsample.daemon import systemd
from nextsample.daemon.clock import Clock
from nextsample.daemon.log import configure_log, log


class Level(StrEnum):
    DEBUG = "debug"
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


def run(
    plant: PlantFile,
    log_level: Annotated[Level, typer.Option(help="The least that is logged.")] = Level.INFO,
) -> None:
    """Run the daemon until Ctrl-C or SIGTERM. `nextsample reload` or SIGHUP reloads the plant."""
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until the daemon is there to take it
    from nextsample.daemon.service import run_loop  # slow, and `--help` loads this module

    configure_log(log_level)
    run_loop(_run(load_plant(plant)))


async def _run(plant: Plant) -> None:
    from nextsample.daemon.service import service
    from nextsample.web.server import web_server

    async with (
        service(plant, Clock()) as (daemon, broker, requests, users),
        web_server(daemon.view, requests, users) as http,
    ):
        log.info("watching %d charts of %s, store %s", len(plant.charts), plant.path, plant.store)
        log.info("live page, /metrics, /healthz and /readyz at %s/", http)
        if plant.mqtt.url is None:
            log.warning("no mqtt.url is set: an embedded broker for trials listens at %s", broker)
        if users.users() and not (plant.http.tls or plant.http.listen.is_loopback):
            log.warning("passwords and tokens cross the network unencrypted: set http.tls")
        systemd.notify("READY=1")
        await daemon.run()
        systemd.notify("STOPPING=1")
    log.info("stopped")
