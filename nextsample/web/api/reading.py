"""The routes that read: charts, stations and history."""

import math
from collections.abc import Mapping
from itertools import islice

import orjson
from aiohttp import web

from nextsample.daemon.history import revisions_of
from nextsample.daemon.time_slices import TimeSlices
from nextsample.daemon.view import View
from nextsample.monitor.events import Payload
from nextsample.monitor.stations.instruction import charts_of, next_payload
from nextsample.monitor.status import ChartView
from nextsample.protocols.store import Journal
from nextsample.web import parameters
from nextsample.web.answers import Refusal, as_json
from nextsample.web.store_thread import StoreThread

_KINDS = {
    "points": "point",
    "alarms": "alarm",
    "rejections": "rejected",
    "notices": "notice",
    "commands": "reply",
}
_USUAL, _MOST = 100, 1000


class Stations:
    """Finding a station's charts takes a look at every chart, so it is done once."""

    def __init__(self, view: View) -> None:
        self._view = view
        self._charts: Mapping[str, ChartView] = {}
        self._found: dict[str, list[ChartView]] = {}

    def charts(self, name: str) -> list[ChartView]:
        station, charts = self._view.plant().stations.get(name), self._view.charts()
        if station is None:
            raise Refusal(404, "there is no such station")
        if charts is not self._charts:
            self._charts, self._found = charts, {}
        if name not in self._found:
            self._found[name] = charts_of(station, charts)
        return self._found[name]

    def summary(self, name: str) -> Payload:
        charts, station = self.charts(name), self._view.plant().stations[name]
        instruction = next_payload(name, charts)
        return {
            "station": name,
            "title": station.title or name,
            "condition": min(charts, key=ChartView.urgency).condition() if charts else "waiting",
            "due": instruction["due"],
            "paused": bool(charts) and not instruction["due"],
            "has_round": station.round is not None,
            "next": instruction,
        }


class Reading:
    def __init__(self, view: View, stations: Stations, store_thread: StoreThread) -> None:
        self._view, self._stations, self._store_thread = view, stations, store_thread

    async def _described(self, charts: list[ChartView], product: str | None) -> list[Payload]:
        slices, described = TimeSlices(), []
        for chart in charts:
            described.append(chart.described(product, self._view.now()))
            await slices.pause()
        return described

    async def charts(self, request: web.Request) -> web.Response:
        start = parameters.whole(request, "offset", least=0) or 0
        most = parameters.whole(request, "limit", most=_MOST) or _USUAL
        charts = self._view.charts()
        chosen = list(islice(charts.values(), start, start + most))
        return as_json({"total": len(charts), "charts": await self._described(chosen, None)})

    async def chart(self, request: web.Request) -> web.Response:
        chart = parameters.chart(request, self._view.charts())
        return as_json(chart.described(request.query.get("product"), self._view.now()))

    async def stations(self, _request: web.Request) -> web.Response:
        slices, found = TimeSlices(), []
        for name in self._view.plant().stations:
            if name in self._view.plant().stations:  # a reload may come in between
                charts = [chart.spec.name for chart in self._stations.charts(name)]
                found.append(self._stations.summary(name) | {"charts": charts})
            await slices.pause()
        return as_json({"stations": found})

    async def station(self, request: web.Request) -> web.Response:
        name = request.match_info["station"]
        charts, summary = self._stations.charts(name), self._stations.summary(name)
        products = sorted(
            {product for chart in charts for product in chart.spec.designs if product}
        )
        described = await self._described(charts, request.query.get("product"))
        return as_json(summary | {"products": products, "charts": described})

    async def history(self, request: web.Request) -> web.Response:
        name = parameters.chart(request, self._view.charts()).spec.name
        kind = _KINDS[parameters.choice(request, "what", list(_KINDS)) or "points"]
        most = parameters.whole(request, "limit", most=_MOST) or _USUAL
        up_to, zone = parameters.whole(request, "cursor"), self._view.plant().zone
        since = parameters.moment(request, "since", zone, -math.inf)
        until = parameters.moment(request, "until", zone, math.inf)

        def read(journal: Journal) -> bytes:
            found = journal.entries(
                name, [kind], since=since, until=until, up_to=up_to, newest_first=True
            )
            entries = list(islice(found, most + 1))
            bodies = [orjson.loads(entry.payload) for entry in entries[:most]]
            if kind == "point" and bodies:
                revisions = revisions_of(journal, name, entries[-1].id, bodies[0]["seq"])
                bodies = [each for body in bodies for each in [*revisions.versions(body)][::-1]]
            cursor = entries[most].id if entries[most:] else None
            return orjson.dumps({"entries": bodies, "cursor": cursor})

        return as_json(await self._store_thread.read(read))
