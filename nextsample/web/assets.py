"""The page's static files, held in memory."""

from collections.abc import Iterator
from hashlib import sha256
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import PurePath

from aiohttp import web

from nextsample.web.answers import Refusal

_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


def _files(folder: Traversable, prefix: str = "") -> Iterator[tuple[str, bytes]]:
    for file in sorted(folder.iterdir(), key=lambda file: file.name):
        if file.is_dir():
            yield from _files(file, f"{prefix}{file.name}/")
        elif PurePath(file.name).suffix in _TYPES:
            yield prefix + file.name, file.read_bytes()


class Assets:
    def __init__(self) -> None:
        self._files = dict(_files(resources.files("nextsample.web") / "static"))
        self.build = sha256(b"".join(self._files.values())).hexdigest()[:16]
        """Changes with any file, so that a screen left open reloads after an upgrade."""

    async def serve(self, request: web.Request) -> web.Response:
        name = request.match_info.get("file", "index.html")
        if name not in self._files:
            raise Refusal(404, "there is no such file")
        kind, body = _TYPES[PurePath(name).suffix], self._files[name]
        return web.Response(body=body, content_type=kind, charset="utf-8")
