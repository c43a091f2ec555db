"""New limits for the page. Designing runs in another process, so that charting goes on."""

import asyncio
import sys
from contextlib import suppress

import orjson
from aiohttp import web

from nextsample.daemon.view import View
from nextsample.web import parameters
from nextsample.web.answers import Refusal, as_json, without_paths

_PATIENCE = 300


class Proposals:
    def __init__(self, view: View) -> None:
        self._view, self._turn = view, asyncio.Lock()

    async def rebaseline(self, request: web.Request) -> web.Response:
        spec, plant = parameters.chart(request, self._view.charts()).spec, self._view.plant()
        given = {key: request.query.get(key, "") for key in ("product", "since")}
        if given["product"] not in spec.designs:
            raise Refusal(422, "name one of the chart's products")
        if not given["since"].isprintable() or len(given["since"]) > 100:
            raise Refusal(422, "since is no time")
        if self._turn.locked():
            raise Refusal(503, "other limits are being worked out", {"Retry-After": "5"})
        flags = [f"--{key}={text}" for key, text in {"chart": spec.name, **given}.items()]
        async with self._turn:
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-m", "nextsample", "rebaseline", "--json", *flags),
                *("--", str(plant.path)),
                stdin=asyncio.subprocess.DEVNULL,
                stdout=asyncio.subprocess.PIPE,
                stderr=asyncio.subprocess.PIPE,
            )
            try:
                output, errors = await asyncio.wait_for(process.communicate(), _PATIENCE)
            except TimeoutError:
                raise Refusal(503, "this takes too long: choose a shorter time") from None
            finally:
                with suppress(ProcessLookupError):
                    process.kill()
        if process.returncode:
            problem = errors.decode(errors="replace").partition("error: ")[2].strip()
            raise Refusal(422, without_paths(problem, plant) or "no limits could be worked out")
        return as_json(orjson.loads(output.splitlines()[0]))
