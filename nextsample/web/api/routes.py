"""The page's routes.

Everything under /_page/ is private: it serves the page of this release, and may change in any
other. Programs use the MQTT topics, the metrics or `nextsample history`.
"""

import time
from collections.abc import Callable

import orjson
from aiohttp import web

from nextsample.daemon.view import View
from nextsample.monitor.events import Payload
from nextsample.monitor.status import CONDITIONS, ChartView
from nextsample.protocols.store import Journal
from nextsample.web.api import parameters
from nextsample.web.api.alarm_log import alarm_log
from nextsample.web.api.designs import layout
from nextsample.web.api.points import going_back, trends, window
from nextsample.web.api.ranking import Ranking
from nextsample.web.api.store_thread import StoreThread
from nextsample.web.assets import HEADERS, Assets, refusal
from nextsample.web.time_slices import TimeSlices

_ROWS = 25
_POINTS, _MOST_POINTS = 60, 500


def add_page(app: web.Application, view: View) -> None:
    assets, store_thread = Assets(), StoreThread(view)
    feed = _Feed(view, store_thread, assets.build)

    async def close(_app: web.Application) -> None:
        store_thread.close()

    app.on_cleanup.append(close)
    app.router.add_get("/", assets.serve)
    app.router.add_get("/_page/static/{file}", assets.serve)
    for route in (feed.overview, feed.trends, feed.chart, feed.points, feed.point, feed.log):
        app.router.add_get(f"/_page/{route.__name__}", route)


def _json(body: bytes) -> web.Response:
    return web.Response(body=body, content_type="application/json", headers=HEADERS)


class _Feed:
    def __init__(self, view: View, store_thread: StoreThread, build: str) -> None:
        self._view = view
        self._store_thread = store_thread
        self._build = build
        self._ranking = Ranking()

    def _with_status(self, body: Payload) -> web.Response:
        view, health = self._view, self._view.health()
        status = {
            "now": view.now(),
            "speed": view.speed,
            "zone": str(view.zone()),
            "broker_problem": health.broker_problem,
            "store_problem": health.store_problem,
            "reload_problem": health.reload_problem,
            "warnings": health.warnings,
            "behind": time.monotonic() - health.behind_since if health.behind_since else 0,
            "build": self._build,
        }
        return _json(orjson.dumps({"status": status, **body}))

    async def _from_store(self, job: Callable[[Journal], object]) -> web.Response:
        return _json(await self._store_thread.read(lambda journal: orjson.dumps(job(journal))))

    async def overview(self, request: web.Request) -> web.Response:
        page, slices = parameters.whole(request, "page") or 1, TimeSlices()
        counts, matches, charts = await self._ranking.select(
            self._view.charts(),
            parameters.choice(request, "condition", CONDITIONS),
            parameters.text(request, "search"),
            (page - 1) * _ROWS,
            _ROWS,
            slices,
        )
        rows = []
        for chart in sorted(charts, key=ChartView.urgency):  # the ranking may be a moment old
            rows.append(chart.row())
            await slices.pause()
        return self._with_status(
            {"counts": counts, "matches": matches, "page_size": _ROWS, "rows": rows}
        )

    async def trends(self, request: web.Request) -> web.Response:
        names, charts = request.query.getall("chart", []), self._view.charts()
        if not 0 < len(names) <= _ROWS:
            raise refusal(f"name 1 to {_ROWS} charts")
        specs = [charts[name].spec for name in names if name in charts]
        return await self._from_store(lambda journal: trends(journal, specs))

    async def chart(self, request: web.Request) -> web.Response:
        chart = parameters.chart(request, self._view.charts())
        return self._with_status({"chart": chart.detail() | {"layout": layout(chart.design)}})

    async def points(self, request: web.Request) -> web.Response:
        spec = parameters.chart(request, self._view.charts()).spec
        to = parameters.whole(request, "to")
        count = parameters.whole(request, "count", most=_MOST_POINTS) or _POINTS
        return await self._from_store(lambda journal: window(journal, spec, to, count))

    async def point(self, request: web.Request) -> web.Response:
        name = parameters.chart(request, self._view.charts()).spec.name
        seq = parameters.whole(request, "seq")
        if seq is None:
            raise refusal("seq is missing")

        def look_up(journal: Journal) -> Payload:
            found = next(going_back(journal, name, seq), None)
            if found is None or found.point["seq"] != seq:
                raise refusal("that point is not in the store", web.HTTPNotFound)
            return {"point": found.point, "signal": found.signal}

        return await self._from_store(look_up)

    async def log(self, request: web.Request) -> web.Response:
        name = parameters.chart(request, self._view.charts()).spec.name
        up_to = parameters.whole(request, "up_to")
        return await self._from_store(lambda journal: alarm_log(journal, name, up_to))
