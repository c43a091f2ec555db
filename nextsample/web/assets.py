"""The page's static files, held in memory, and the headers that every answer carries."""

from collections.abc import Callable
from hashlib import sha256
from importlib import resources
from pathlib import PurePath

from aiohttp import web

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


def refusal(problem: str, kind: Callable[..., Exception] = web.HTTPBadRequest) -> Exception:
    return kind(text=problem + "\n", headers=HEADERS)


class Assets:
    def __init__(self) -> None:
        folder = resources.files("nextsample.web") / "static"
        self._files = {
            file.name: file.read_bytes()
            for file in sorted(folder.iterdir(), key=lambda file: file.name)
            if PurePath(file.name).suffix in _TYPES
        }
        self.build = sha256(b"".join(self._files.values())).hexdigest()[:16]
        """Changes with any file, so that a screen left open reloads after an upgrade."""

    async def serve(self, request: web.Request) -> web.Response:
        name = request.match_info.get("file", "index.html")
        if name not in self._files:
            raise refusal("there is no such file", web.HTTPNotFound)
        kind, body = _TYPES[PurePath(name).suffix], self._files[name]
        return web.Response(body=body, content_type=kind, charset="utf-8", headers=HEADERS)
