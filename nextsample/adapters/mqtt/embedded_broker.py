"""A broker inside the process, for the demo and for trials. It keeps nothing over a restart."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from nextsample.config.fields import Address
from nextsample.config.mqtt import Endpoint
from nextsample.errors import UserError

_USUAL = Address("127.0.0.1", 1883)


def free_address(address: Address) -> Address:
    """The address itself, with a real port for port 0. Raises `OSError` if it is taken."""
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    with socket.create_server(address, family=family) as probe:
        return Address(address.host, probe.getsockname()[1])


def free_or_other(address: Address) -> Address:
    try:
        return free_address(address)
    except OSError:
        return free_address(Address(address.host, 0))


@asynccontextmanager
async def embedded_broker(listen: Address | None) -> AsyncIterator[Endpoint]:
    from amqtt.broker import Broker  # costly, and unused beside a real broker

    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        address = free_address(listen) if listen else free_or_other(_USUAL)
    except OSError as error:
        raise UserError(f"mqtt.listen: cannot listen on {listen} ({error.strerror})") from None
    anonymous = "amqtt.plugins.authentication.AnonymousAuthPlugin"
    listeners = {"default": {"type": "tcp", "bind": str(address)}}
    broker = Broker({"listeners": listeners, "plugins": {anonymous: {"allow_anonymous": True}}})
    await broker.start()
    try:
        yield Endpoint(address)
    finally:
        with suppress(TimeoutError):  # it waits for clients that may never leave
            await asyncio.wait_for(broker.shutdown(), 2)
