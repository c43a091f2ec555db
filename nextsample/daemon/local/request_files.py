"""Asking a running daemon through files in its store's folder.

That needs no broker and no login, works on every system, and only for those who may write there.
"""

import asyncio
import fnmatch
import os
import secrets
import time
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import orjson

from nextsample.adapters.store.sqlite.lock import is_in_use
from nextsample.daemon.log import log
from nextsample.daemon.requests import NoAnswer
from nextsample.errors import UserError


def ask(folder: Path, kind: str, question: object, patience: float) -> Any:
    request = folder / f"request-{secrets.token_hex(8)}.json"
    answer, deadline = request.with_suffix(".reply"), time.monotonic() + patience
    try:
        _write(request, [kind, question])
        while not answer.exists():
            if time.monotonic() > deadline or not (request.exists() and is_in_use(folder)):
                raise UserError("the daemon has not answered, and may have obeyed: see its log")
            time.sleep(0.02)
        return orjson.loads(answer.read_bytes())
    except OSError as error:
        cure = "run this as the daemon's user"
        raise UserError(f"cannot write to {folder} ({error.strerror}): {cure}") from None
    finally:
        for path in (request, answer):
            with suppress(OSError):
                path.unlink()


def clear(folder: Path) -> None:
    """For the new holder of the lock: nobody waits for what was asked before."""
    for stale in folder.glob("request-*"):
        with suppress(OSError):
            stale.unlink()


async def serve(folder: Path, answers: Mapping[str, Callable[[Any], Awaitable[object]]]) -> None:
    """`answers` are by the kind of request. A `bytearray` from one is JSON already."""

    async def answer(request: Path) -> None:
        try:
            kind, question = orjson.loads(request.read_bytes())
            reply = await answers[kind](question)
            if request.exists():
                _write(request.with_suffix(".reply"), reply)
        except (FileNotFoundError, NoAnswer):
            pass
        except Exception:
            log.exception("%s is not answered", request)

    taken: set[str] = set()
    async with asyncio.TaskGroup() as tasks:
        while True:
            await asyncio.sleep(0.1)
            with suppress(OSError):
                names = set(fnmatch.filter(os.listdir(folder), "request-*.json"))  # noqa: PTH208
                for name in names - taken:
                    tasks.create_task(answer(folder / name))
                taken = names


def _write(path: Path, value: object) -> None:
    draft = path.with_suffix(".draft")
    draft.write_bytes(value if isinstance(value, bytearray) else orjson.dumps(value))
    draft.chmod(0o644)  # its reader may be another user, whom the folder's mode has let in
    draft.replace(path)
