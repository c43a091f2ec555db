"""nextsample demo"""

import asyncio
import dataclasses
import secrets
import threading
import time
from contextlib import nullcontext
from importlib import resources
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer
from rich.console import Console
from rich.live import Live

from nextsample.adapters.mqtt.credentials import Credentials
from nextsample.adapters.mqtt.embedded_broker import free_or_other
from nextsample.cli.arguments import duration_of
from nextsample.config.fields import Address
from nextsample.config.http import Http
from nextsample.config.plant import Plant, load_plant
from nextsample.daemon.clock import FastClock
from nextsample.daemon.log import configure_log
from nextsample.demo.simulator import Line
from nextsample.demo.terminal import Terminal
from nextsample.protocols.users import User, Users
from nextsample.web.access import accounts

_SPEED = 3600
_UNATTENDED = 30.0
_INTRODUCTION = """\
nextsample demo: a broker, the daemon, and a simulated line that samples when it is told to.
One second is one hour on the line.{ending}

  Live charts      {http}/
  Your station     {http}/#station=lathe    (log in as visitor, with {password})
  Metrics          {http}/metrics
  Watch topics     mosquitto_sub -h {host} -p {port} -v -t 'spc/#'
  Send a sample    mosquitto_pub -h {host} -p {port} -q 1 -t spc/coating/sample \
-m '{{"value": 25, "id": "mine-1"}}'
"""


def demo(
    duration: Annotated[
        str | None,
        typer.Option(help="Such as 30s. Default: until Ctrl-C on a terminal, otherwise 30s."),
    ] = None,
) -> None:
    """Watch a simulated line, and be the operator of a station. Needs no broker, keeps nothing."""
    from nextsample.daemon.service import run_loop  # slow, and `--help` loads this module

    console = Console(highlight=False, markup=False)
    seconds = None if console.is_terminal else _UNATTENDED
    if duration is not None:
        seconds = duration_of("--duration", duration)
    configure_log("error")
    with (
        TemporaryDirectory(prefix="nextsample-demo-") as folder,
        resources.as_file(resources.files("nextsample.demo") / "plant.yaml") as path,
    ):
        plant = load_plant(path)
        http = Http.model_construct(listen=free_or_other(plant.http.listen))
        run_loop(_demo(dataclasses.replace(plant, store=Path(folder), http=http), console, seconds))


async def _demo(plant: Plant, console: Console, seconds: float | None) -> None:
    from nextsample.daemon.service import service
    from nextsample.web.server import web_server

    clock = FastClock(time.time() // 86400 * 86400 + 5 * 3600, _SPEED)
    terminal, stop = Terminal(plant, console), threading.Event()
    async with (
        service(plant, clock) as (daemon, users),
        web_server(daemon.view, daemon.submit, users, plant.http.listen) as http,
    ):
        broker = daemon.broker
        _introduce(console, broker.address, http, _add_visitor(users), seconds)
        line = Line(plant, clock, terminal.observe)
        with Live(terminal, console=console) if console.is_terminal else nullcontext():
            working = asyncio.create_task(asyncio.to_thread(line.run, Credentials(broker), stop))
            running = asyncio.create_task(daemon.run())
            try:
                await asyncio.wait(
                    (working, running), timeout=seconds, return_when=asyncio.FIRST_COMPLETED
                )
            finally:
                stop.set()
                daemon.stop()
            await asyncio.gather(working, running)
    console.print(
        "\nThe demo is over. To chart your own data, start with: nextsample import PLAN -o "
        "plant.yaml"
    )


def _add_visitor(users: Users) -> str:
    """Returns the password."""
    password = f"gauge-{secrets.randbelow(10**6):06}"
    accounts.store_user(users, User("visitor", "operator"), {"password": password})
    return password


def _introduce(
    console: Console, broker: Address, http: str, password: str, seconds: float | None
) -> None:
    ending = " Ctrl-C ends it." if seconds is None else ""
    text = _INTRODUCTION.format(
        ending=ending, http=http, password=password, host=broker.host, port=broker.port
    )
    console.print(text, soft_wrap=True)
