"""The page's routes.

Everything under /_page/ is private: it serves the page of this release, and may change in any
other. Programs use the MQTT topics, the metrics or `nextsample history`.
"""

from collections.abc import Callable

import orjson
from aiohttp import web

from nextsample.adapters.store.sqlite.reader import Journal
from nextsample.daemon.loop import Daemon
from nextsample.monitor.events import Payload
from nextsample.monitor.status import CONDITIONS, urgency
from nextsample.web.api import live_state as present
from nextsample.web.api import parameters as query
from nextsample.web.api.alarm_log import alarm_log
from nextsample.web.api.designs import Designs
from nextsample.web.api.point_ranges import trends, window
from nextsample.web.api.points import going_back
from nextsample.web.api.ranking import Census
from nextsample.web.api.store_thread import Worker
from nextsample.web.assets import HEADERS, Assets
from nextsample.web.time_slices import Pace

_ROWS = 25
_POINTS, _MOST_POINTS = 60, 500


def add_page(app: web.Application, daemon: Daemon) -> None:
    assets, worker = Assets(), Worker()
    feed = _Feed(daemon, worker, assets.build)

    async def close(_app: web.Application) -> None:
        worker.close()

    app.on_cleanup.append(close)
    app.router.add_get("/", assets.serve)
    app.router.add_get("/_page/static/{file}", assets.serve)
    for route in (feed.overview, feed.trends, feed.chart, feed.points, feed.point, feed.log):
        app.router.add_get(f"/_page/{route.__name__}", route)


def _json(body: bytes) -> web.Response:
    return web.Response(body=body, content_type="application/json", headers=HEADERS)


class _Feed:
    def __init__(self, daemon: Daemon, worker: Worker, build: str) -> None:
        self._daemon = daemon
        self._worker = worker
        self._build = build
        self._census = Census()
        self._designs = Designs()

    def _with_status(self, body: Payload) -> web.Response:
        status = present.daemon_status(self._daemon) | {"build": self._build}
        return _json(orjson.dumps({"status": status, **body}))

    async def _from_store(self, job: Callable[[Journal], object]) -> web.Response:
        store = self._daemon.engine.plant.store
        return _json(await self._worker.read(store, lambda journal: orjson.dumps(job(journal))))

    async def overview(self, request: web.Request) -> web.Response:
        page, pace = query.whole(request, "page") or 1, Pace()
        counts, matches, stations = await self._census.select(
            self._daemon.engine.stations,
            query.choice(request, "condition", CONDITIONS),
            query.text(request, "search"),
            (page - 1) * _ROWS,
            _ROWS,
            pace,
        )
        rows = []
        for station in sorted(stations, key=urgency):  # the census may be a moment old
            rows.append(present.row(station))
            await pace.breathe()
        return self._with_status(
            {"counts": counts, "matches": matches, "page_size": _ROWS, "rows": rows}
        )

    async def trends(self, request: web.Request) -> web.Response:
        names, stations = request.query.getall("chart", []), self._daemon.engine.stations
        if not 0 < len(names) <= _ROWS:
            raise query.refusal(f"name 1 to {_ROWS} charts")
        specs = [stations[name].spec for name in names if name in stations]
        return await self._from_store(lambda journal: trends(journal, self._designs, specs))

    async def chart(self, request: web.Request) -> web.Response:
        station = query.station(request, self._daemon.engine.stations)
        return self._with_status({"chart": present.detail(station)})

    async def points(self, request: web.Request) -> web.Response:
        spec = query.station(request, self._daemon.engine.stations).spec
        to = query.whole(request, "to")
        count = query.whole(request, "count", most=_MOST_POINTS) or _POINTS
        return await self._from_store(
            lambda journal: window(journal, self._designs, spec, to, count)
        )

    async def point(self, request: web.Request) -> web.Response:
        name = query.station(request, self._daemon.engine.stations).name
        seq = query.whole(request, "seq")
        if seq is None:
            raise query.refusal("seq is missing")

        def look_up(journal: Journal) -> Payload:
            found = next(going_back(journal, name, seq), None)
            if found is None or found.point["seq"] != seq:
                raise web.HTTPNotFound(text="that point is not in the store\n", headers=HEADERS)
            return {"point": found.point, "signal": found.signal}

        return await self._from_store(look_up)

    async def log(self, request: web.Request) -> web.Response:
        name = query.station(request, self._daemon.engine.stations).name
        up_to = query.whole(request, "up_to")
        return await self._from_store(lambda journal: alarm_log(journal, name, up_to))
