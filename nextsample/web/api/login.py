"""The routes by which a browser logs in, changes its operator and logs out."""

import orjson
from aiohttp import web

from nextsample.daemon.view import View
from nextsample.monitor.events import optional_time
from nextsample.web.access.guard import Guard, cookie_name
from nextsample.web.access.logins import Person
from nextsample.web.answers import Refusal, as_json

_LONGEST = 200


class LoginRoutes:
    def __init__(self, view: View, guard: Guard) -> None:
        self._view, self._guard, self._logins = view, guard, guard.logins

    async def _answer(self, person: Person | None) -> web.Response:
        users = await self._logins.users()
        may_read = person is not None or not self._guard.settings.login_to_read
        body = {
            "name": person and person.name,
            "role": person and person.role,
            "expires": optional_time(person.login.expires) if person else None,
            "has_users": bool(users),
            "may_read": may_read,
            "pin_users": [user.name for user in users if person and user.pin],
            "causes": self._view.plant().causes if may_read else [],
        }
        return as_json(body)

    async def show(self, request: web.Request) -> web.Response:
        return await self._answer(await self._guard.person(request))

    async def log_in(self, request: web.Request) -> web.Response:
        given = await _texts(request, {"name", "password"})
        secret = await self._logins.log_in(given["name"], given["password"], request.remote or "")
        if (before := await self._guard.person(request)) and not before.login.is_token:
            await self._logins.log_out(before)
        response = await self._answer(await self._logins.person(secret, is_token=False))
        is_secure = request.secure or request.headers.get("Origin", "").startswith("https:")
        response.set_cookie(
            cookie_name(request),
            secret,
            max_age=round(self._logins.lasts) + 1,
            httponly=True,
            samesite="Strict",
            secure=is_secure or None,
        )
        return response

    async def change_operator(self, request: web.Request) -> web.Response:
        person = await self._browser(request)
        given = await _texts(request, {"badge"}, {"name", "pin"})
        if "badge" in given:
            await self._logins.change_by_badge(person, given["badge"])
        else:
            await self._logins.change_by_pin(
                person, given["name"], given["pin"], request.remote or ""
            )
        return await self._answer(
            await self._logins.person(request.cookies[cookie_name(request)], False)
        )

    async def log_out(self, request: web.Request) -> web.Response:
        await self._logins.log_out(await self._browser(request))
        response = await self._answer(None)
        response.del_cookie(cookie_name(request))
        return response

    async def _browser(self, request: web.Request) -> Person:
        person = await self._guard.require(request, "viewer")
        if person.login.is_token:
            raise Refusal(
                403, "this is for a browser's login: `nextsample user revoke` ends a token"
            )
        return person


async def _texts(request: web.Request, *shapes: set[str]) -> dict[str, str]:
    """No refusal quotes what was sent."""
    try:
        body = orjson.loads(await request.read())
    except orjson.JSONDecodeError:
        body = None
    is_text = isinstance(body, dict) and all(
        isinstance(text, str) and len(text) <= _LONGEST for text in body.values()
    )
    if not is_text or set(body) not in shapes:
        wanted = ", or ".join(" and ".join(sorted(shape)) for shape in shapes)
        raise Refusal(422, f"send JSON with {wanted}, as text of up to {_LONGEST} characters")
    return dict(body)
