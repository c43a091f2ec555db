"""What every answer has in common: its headers, the form of a refusal, and no file's path."""

import re
from collections.abc import Awaitable, Callable, Iterator, Mapping
from pathlib import Path

import orjson
from aiohttp import web

from nextsample.config.fields import Section
from nextsample.config.plant import Plant
from nextsample.config.store import Database
from nextsample.daemon.log import log
from nextsample.protocols.store import Damaged, Unavailable

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


class Refusal(Exception):
    def __init__(self, status: int, problem: str, headers: Mapping[str, str] = {}) -> None:
        super().__init__(problem)
        self.status, self.headers = status, dict(headers)


def as_json(body: object, status: int = 200) -> web.Response:
    text = body if isinstance(body, bytes) else orjson.dumps(body)
    return web.Response(body=text, status=status, content_type="application/json")


async def add_headers(_request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


@web.middleware
async def refusals(
    request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
) -> web.StreamResponse:
    try:
        return await handler(request)
    except Refusal as error:
        refusal = error
    except web.HTTPClientError as error:
        allowed = {"Allow": error.headers["Allow"]} if "Allow" in error.headers else {}
        refusal = Refusal(error.status, error.reason.lower(), allowed)
    except ConnectionError:
        refusal = Refusal(400, "the request was cut off")
    except (Unavailable, Damaged) as error:
        log.debug("%s", error)
        refusal = Refusal(503, "the store cannot be used just now")
    if request.path.startswith("/api/"):
        response = as_json({"detail": str(refusal)}, refusal.status)
    else:
        response = web.Response(text=f"{refusal}\n", status=refusal.status)
    challenge = {"WWW-Authenticate": "Bearer"} if refusal.status == 401 else {}
    response.headers.update(refusal.headers | challenge)
    return response


def without_paths(text: str | None, plant: Plant) -> str | None:
    """The files' names stay, and nothing of the database's address. The log has it all."""
    store = plant.store
    if text and isinstance(store, Database):
        text = re.sub(
            rf"(cannot use )?{re.escape(str(store))}.*", "the database cannot be used", text
        )
    paths = [store / "nextsample.db", store] if isinstance(store, Path) else [*_paths(store)]
    paths += _paths(plant.mqtt)
    for path in sorted(paths, key=lambda path: len(str(path)), reverse=True):
        text = text and text.replace(str(path), path.name or str(path))
    return text


def _paths(section: Section) -> Iterator[Path]:
    for _, value in section:
        yield from (
            _paths(value) if isinstance(value, Section) else [value] * isinstance(value, Path)
        )
