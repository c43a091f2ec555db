"""The routes that take samples and commands. Each answers only after the commit."""

from aiohttp import web

from nextsample.adapters.payloads.json_payload import Parsed
from nextsample.daemon.requests import NoAnswer, Submit
from nextsample.daemon.view import View
from nextsample.errors import Rejected
from nextsample.monitor.events import Payload
from nextsample.protocols.input import Command, Sample
from nextsample.web import parameters
from nextsample.web.access.guard import Guard
from nextsample.web.answers import Refusal, as_json
from nextsample.web.api.reading import Stations

_FOR_ENGINEERS = ("shelve", "unshelve", "forget", "rebaseline")
_FOR_STATIONS = ("pause", "resume")


class Writing:
    def __init__(self, view: View, stations: Stations, submit: Submit, guard: Guard) -> None:
        self._view, self._stations, self._send, self._guard = view, stations, submit, guard

    async def _submit(self, *items: Command | Sample) -> list[Payload]:
        try:
            replies = await self._send(*items)
        except NoAnswer as error:
            problem = f"{error}: send it again, with the same id"
            raise Refusal(503, problem, {"Retry-After": "1"}) from None
        if None in replies:
            raise Refusal(404, "there is no such chart")
        return [reply for reply in replies if reply]

    async def sample(self, request: web.Request) -> web.Response:
        spec = parameters.chart(request, self._view.charts()).spec
        if spec.per:
            raise Refusal(
                409, f"each machine has a chart of its own: name one, as in {spec.name}_M7"
            )
        is_whole = parameters.choice(request, "whole", ("true", "false")) == "true"
        person = await self._guard.require(request, "operator")
        (reply,) = await self._submit(
            Sample(spec.name, await request.read(), person.name, is_whole)
        )
        return as_json(reply, 422 if reply["outcome"] == "rejected" else 200)

    async def command(self, request: web.Request) -> web.Response:
        name, payload = (
            parameters.chart(request, self._view.charts()).spec.name,
            await request.read(),
        )
        role = "engineer" if _verb(payload) in _FOR_ENGINEERS else "operator"
        person = await self._guard.require(request, role)
        (reply,) = await self._submit(Command(name, payload, person.name))
        return as_json(reply, 200 if reply["ok"] else 422 if "reason" in reply else 409)

    async def station_command(self, request: web.Request) -> web.Response:
        charts, payload = self._stations.charts(request.match_info["station"]), await request.read()
        if _verb(payload) not in _FOR_STATIONS:
            raise Refusal(422, 'a station takes {"command": "pause"} and {"command": "resume"}')
        if not charts:
            raise Refusal(409, "the station has no machine yet")
        person = await self._guard.require(request, "operator")
        replies = await self._submit(*(Command(c.spec.name, payload, person.name) for c in charts))
        best = max(replies, key=lambda reply: reply["ok"])
        status = 200 if best["ok"] else 422 if "reason" in best else 409
        return as_json({"ok": best["ok"], "detail": best["detail"], "replies": replies}, status)


def _verb(payload: bytes) -> object:
    """As the daemon will read it."""
    try:
        body = Parsed(payload).value
    except Rejected:
        return None
    return body.get("command") if isinstance(body, dict) else None
