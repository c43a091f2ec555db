"""What stands before every route: who is asking, whether they may, and from which site."""

from collections.abc import Awaitable, Callable
from urllib.parse import urlsplit

from aiohttp import web

from nextsample.config.http import Http
from nextsample.web.access.logins import Logins, Person
from nextsample.web.answers import Refusal

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

ANYONE, READER = "anyone", "reader"
"""What a route can need, beside a role. A reader is anyone, or with `login_to_read` a viewer."""


class Guard:
    def __init__(self, app: web.Application, logins: Logins, settings: Http) -> None:
        self._router, self.logins, self.settings = app.router, logins, settings

    def add(self, method: str, path: str, needs: str, handler: Handler) -> None:
        """The only way in which routes are added, so that none can be without a rule."""
        if needs == READER:
            needs = "viewer" if self.settings.login_to_read else ANYONE

        async def guarded(request: web.Request) -> web.StreamResponse:
            if method != "GET" and "Authorization" not in request.headers:
                self._check_site(request)
            if needs != ANYONE:
                await self.require(request, needs)
            return await handler(request)

        if method == "GET":
            self._router.add_get(path, guarded, allow_head=path != "/metrics")
        else:
            self._router.add_route(method, path, guarded)

    async def person(self, request: web.Request) -> Person | None:
        if _PERSON not in request:
            scheme, _, token = request.headers.get("Authorization", "").partition(" ")
            is_token = scheme.lower() == "bearer"
            secret = token.strip() if is_token else request.cookies.get(cookie_name(request))
            if secret and not is_token and request.method != "GET":
                self._check_site(request)  # a proxy's own login also sends `Authorization`
            request[_PERSON] = await self.logins.person(secret, is_token) if secret else None
        return request[_PERSON]

    async def require(self, request: web.Request, role: str) -> Person:
        person = await self.person(request)
        if person is None:
            problem = "log in, or send a token that is in force as `Authorization: Bearer TOKEN`"
            if not await self.logins.users():
                problem = "this plant has no users: add one with `nextsample user add`"
            raise Refusal(401, problem)
        if not person.may(role):
            raise Refusal(
                403, f"this needs the role {role}, and {person.name} acts as {person.role}"
            )
        return person

    async def may_read(self, request: web.Request) -> bool:
        return not self.settings.login_to_read or await self.person(request) is not None

    def _check_site(self, request: web.Request) -> None:
        """Browsers send `Sec-Fetch-Site` only over TLS or to their own machine; `Origin` always."""
        site, origin = request.headers.get("Sec-Fetch-Site"), request.headers.get("Origin")
        own = {request.host, urlsplit(self.settings.url or "").netloc or request.host}
        if site == "same-origin" or (
            not site and (not origin or origin.partition("://")[2] in own)
        ):
            return
        raise Refusal(403, "the request came from another site. Behind a proxy, set http.url")


_PERSON = web.RequestKey[Person | None]("person")


def cookie_name(request: web.Request) -> str:
    """Browsers share cookies between the ports of a host, and so between its daemons."""
    port = request.host.rpartition(":")[2]
    return f"nextsample{port if port.isascii() and port.isdigit() else ''}"
