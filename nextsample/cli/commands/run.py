"""nextsample run"""

import signal
import socket
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from nextsample.cli.arguments import PlantFile
from nextsample.config.fields import Address, parse_address
from nextsample.config.plant import Plant, load_plant
from nextsample.daemon import systemd
from nextsample.daemon.clock import Clock
from nextsample.daemon.log import configure_log, log
from nextsample.errors import UserError, quoted
from nextsample.parsing.mistakes import suggest
from nextsample.protocols.store import Unavailable


class Level(StrEnum):
    DEBUG = "debug"
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


def run(
    plant_file: PlantFile,
    shard: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="On PostgreSQL: run no other shard than this. May be repeated."
        ),
    ] = None,
    listen: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="In place of http.listen.")
    ] = None,
    log_level: Annotated[Level, typer.Option(help="The least that is logged.")] = Level.INFO,
) -> None:
    """Run the daemon until Ctrl-C or SIGTERM. `nextsample reload` or SIGHUP reloads the plant."""
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until the daemon is there to take it
    from nextsample.daemon.service import run_loop  # slow, and `--help` loads this module

    configure_log(log_level)
    plant = load_plant(plant_file)
    if shard and isinstance(plant.store, Path):
        raise UserError("--shard needs a store in PostgreSQL: on SQLite one daemon runs all charts")
    for name in set(shard or ()) - (known := set(plant.placed.values())):
        raise UserError(f"{plant_file} has no shard {quoted(name)}: {suggest(name, sorted(known))}")
    try:
        address = parse_address(listen) if listen else plant.http.listen
    except ValueError as error:
        raise UserError(f"--listen: {error}") from None
    run_loop(_run(plant, shard or [], address))


async def _run(plant: Plant, shards: list[str], listen: Address) -> None:
    from nextsample.daemon.service import service
    from nextsample.web.server import web_server

    async with (
        service(plant, Clock(), shards, f"{socket.gethostname()}:{listen.port}") as (daemon, users),
        web_server(daemon.view, daemon.submit, users, listen) as http,
    ):
        log.info("watching %d charts of %s, store %s", len(plant.charts), plant.path, plant.store)
        log.info("live page, /metrics, /healthz and /readyz at %s/", http)
        if plant.mqtt.url is None:
            broker = daemon.broker
            log.warning("no mqtt.url is set: an embedded broker for trials listens at %s", broker)
        with suppress(Unavailable):  # a node waits for its database
            if not (plant.http.tls or listen.is_loopback) and users.users():
                log.warning("passwords and tokens cross the network unencrypted: set http.tls")
        systemd.notify("READY=1")
        await daemon.run()
        systemd.notify("STOPPING=1")
    log.info("stopped")
