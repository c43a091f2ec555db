"""The page's routes.

Everything under /_page/ is private: it serves the page of this release, and may change in any
other. Programs use the API under /api/v1, the MQTT topics or the metrics.
"""

import time
from collections.abc import Callable

import orjson
from aiohttp import web

from nextsample.daemon.time_slices import TimeSlices
from nextsample.daemon.view import View
from nextsample.monitor.events import Payload
from nextsample.monitor.status import CONDITIONS, ChartView
from nextsample.protocols.store import Journal
from nextsample.web import parameters
from nextsample.web.access.guard import ANYONE, READER, Guard
from nextsample.web.answers import Refusal, as_json, without_paths
from nextsample.web.assets import Assets
from nextsample.web.page.alarm_log import alarm_log
from nextsample.web.page.designs import layout
from nextsample.web.page.points import latest_points, trends, window
from nextsample.web.page.ranking import Ranking
from nextsample.web.store_thread import StoreThread

_ROWS = 25
_POINTS, _MOST_POINTS = 60, 500


def add_page(guard: Guard, view: View, store_thread: StoreThread) -> None:
    assets = Assets()
    feed = _Feed(view, store_thread, assets.build)
    guard.add("GET", "/", ANYONE, assets.serve)
    guard.add("GET", "/_page/static/{file:.+}", ANYONE, assets.serve)
    for name in ("status", "overview", "trends", "chart", "points", "point", "log"):
        guard.add("GET", f"/_page/{name}", READER, getattr(feed, name))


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
            "zone": str(view.plant().zone),
            "broker_problem": without_paths(health.broker_problem, view.plant()),
            "store_problem": without_paths(health.store_problem, view.plant()),
            "reload_failed": health.reload_problem is not None,  # its words quote the plant file
            "notify_problems": health.notify_problems,
            "shard_problems": [without_paths(x, view.plant()) for x in health.shard_problems],
            "disagreement": health.disagreement,
            "has_stations": bool(view.plant().stations),
            "warnings": health.warnings,
            "behind": time.monotonic() - health.behind_since if health.behind_since else 0,
            "build": self._build,
        }
        return as_json({"status": status, **body})

    async def _from_store(self, job: Callable[[Journal], object]) -> web.Response:
        return as_json(await self._store_thread.read(lambda journal: orjson.dumps(job(journal))))

    async def status(self, _request: web.Request) -> web.Response:
        return self._with_status({})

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
            raise Refusal(400, f"name 1 to {_ROWS} charts")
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
            raise Refusal(400, "seq is missing")

        def look_up(journal: Journal) -> Payload:
            found = latest_points(journal, name, seq, 1)
            if not found or found[0].point["seq"] != seq:
                raise Refusal(404, "that point is not in the store")
            return {key: getattr(found[0], key) for key in ("point", "signals", "replaced")}

        return await self._from_store(look_up)

    async def log(self, request: web.Request) -> web.Response:
        name = parameters.chart(request, self._view.charts()).spec.name
        up_to = parameters.whole(request, "up_to")
        return await self._from_store(lambda journal: alarm_log(journal, name, up_to))
