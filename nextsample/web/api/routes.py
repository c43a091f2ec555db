"""Every route of the API, with what it needs."""

from functools import cache
from importlib import resources

from aiohttp import web

from nextsample.adapters.threads import in_thread
from nextsample.config import yaml12
from nextsample.daemon.requests import Submit
from nextsample.daemon.view import View
from nextsample.web.access.guard import ANYONE, READER, Guard
from nextsample.web.answers import as_json
from nextsample.web.api.login import LoginRoutes
from nextsample.web.api.proposals import Proposals
from nextsample.web.api.reading import Reading, Stations
from nextsample.web.api.writing import Writing
from nextsample.web.store_thread import StoreThread

# aiohttp's own pattern leaves out braces, which a name may hold.
_CHART, _STATION = "charts/{chart:[^/]+}", "stations/{station:[^/]+}"


def add_api(guard: Guard, view: View, submit: Submit, store_thread: StoreThread) -> None:
    stations, login = Stations(view), LoginRoutes(view, guard)
    read, write = Reading(view, stations, store_thread), Writing(view, stations, submit, guard)
    for method, path, needs, handler in (
        ("GET", "openapi.json", ANYONE, _describe),
        ("GET", "login", ANYONE, login.show),
        ("POST", "login", ANYONE, login.log_in),
        ("DELETE", "login", "viewer", login.log_out),
        ("POST", "login/operator", "viewer", login.change_operator),
        ("GET", "charts", READER, read.charts),
        ("GET", _CHART, READER, read.chart),
        ("GET", f"{_CHART}/history", READER, read.history),
        ("POST", f"{_CHART}/samples", "operator", write.sample),
        ("POST", f"{_CHART}/commands", "operator", write.command),
        ("POST", f"{_CHART}/rebaseline", "engineer", Proposals(view).rebaseline),
        ("GET", "stations", READER, read.stations),
        ("GET", _STATION, READER, read.station),
        ("POST", f"{_STATION}/commands", "operator", write.station_command),
    ):
        guard.add(method, f"/api/v1/{path}", needs, handler)


@cache
def _description() -> object:
    return yaml12.load((resources.files(__package__) / "openapi.yaml").read_text(encoding="utf-8"))


async def _describe(_request: web.Request) -> web.Response:
    return as_json(await in_thread(_description))
