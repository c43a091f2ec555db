"""Passing samples and commands to a shard's owner through the database, and the replies back."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict

import orjson

from nextsample.adapters.store.postgres import requests
from nextsample.adapters.store.postgres.session import Session
from nextsample.daemon.requests import NoAnswer, Requests
from nextsample.monitor.events import Payload
from nextsample.protocols.input import Command, Sample
from nextsample.protocols.store import Unavailable

_POLL = 0.03
_KINDS = {"Command": Command, "Sample": Sample}


async def forward(
    session: Session, shard: str, items: Sequence[Command | Sample], seconds: float
) -> list[Payload | None]:
    """Returns their replies after the owner's commit, or raises `NoAnswer`."""
    bodies = [[type(x).__name__, asdict(x) | {"payload": x.payload.hex()}] for x in items]
    deadline = time.monotonic() + seconds
    try:
        name = await session.run(requests.add, shard, orjson.dumps(bodies), seconds)
        while time.monotonic() < deadline:
            await asyncio.sleep(_POLL)
            if replies := await session.run(requests.collect, name):
                if isinstance(answer := orjson.loads(replies), str):
                    raise NoAnswer(answer)
                return list(answer)
    except Unavailable:
        raise NoAnswer("the store cannot be used just now") from None
    raise NoAnswer(f"no owner of the shard {shard} has confirmed it yet")


async def answer(session: Session, own: Requests, name: str, given: bytes) -> None:
    items = [
        _KINDS[kind](**keys | {"payload": bytes.fromhex(keys["payload"])})
        for kind, keys in orjson.loads(given)
    ]
    try:
        replies: object = await own.submit(*items)
    except NoAnswer as error:
        replies = str(error)
    with suppress(Unavailable):
        await session.run(requests.answer, name, orjson.dumps(replies))
