"""The charts of a shard that another node runs, as its store has them."""

import asyncio
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import orjson

from nextsample.adapters.store.postgres import records
from nextsample.adapters.store.postgres.session import Session
from nextsample.config.plant import Plant
from nextsample.monitor.engine import Engine
from nextsample.monitor.limits import paces
from nextsample.monitor.records import MACHINES, chart_of
from nextsample.monitor.status import ChartView

_BUILT_AT_ONCE = 25


class Mirror:
    """For one part and one epoch. Only the charts that have changed are made again."""

    def __init__(self, part: Plant) -> None:
        self.charts: Mapping[str, ChartView] = {}
        self._part, self._version = part, -1
        self._records: dict[str, dict[str, str]] = defaultdict(dict)
        """As JSON, by their chart."""
        self._views: dict[str, dict[str, ChartView]] = {}
        """By the plant file's chart."""
        self._rounds = {x: name for name, s in part.stations.items() if s.round for x in s.charts}

    async def refresh(self, session: Session, now: float) -> None:
        shard, part, changed = self._part.shard or "", self._part, set()
        rows = await session.run(lambda client: records.changed(client.rows, shard, self._version))
        for key, value, version in rows:
            self._records[chart_of(name := key.decode())][name] = value
            self._version = max(self._version, version)
            changed.add(chart_of(name) or name)
        machines = orjson.loads(self._records[""].get(MACHINES, "{}"))
        stale = [
            name
            for name in part.charts
            if name not in self._views
            or changed.intersection((name, *machines.get(name, ())))
            or (name in machines and MACHINES in changed)
            or (name in self._rounds and paces.key_of(self._rounds[name]) in changed)
        ]
        for start in range(0, len(stale), _BUILT_AT_ONCE):
            self._build(stale[start : start + _BUILT_AT_ONCE], machines, now)
            await asyncio.sleep(0)
        if stale:
            self.charts = {n: x for views in self._views.values() for n, x in views.items()}

    def _build(self, names: list[str], machines: Mapping[str, list[str]], now: float) -> None:
        part = self._part
        rounds = {x: part.stations[x] for x in filter(None, map(self._rounds.get, names))}
        names = [*names, *(chart for station in rounds.values() for chart in station.charts)]
        texts = {key: self._records[""].get(key, "{}") for key in map(paces.key_of, rounds)}
        for name in names:
            for chart in (name, *machines.get(name, ())):
                texts |= self._records[chart]
        saved: dict[str, Any] = {key: orjson.loads(text) for key, text in texts.items()}
        few = replace(part, charts={name: part.charts[name] for name in names}, stations=rounds)
        self._views |= {name: {} for name in names}
        for name, view in Engine(few, saved | {MACHINES: machines}, {}, now).views.items():
            self._views[view.spec.template or name][name] = view
