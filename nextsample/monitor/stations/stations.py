"""A plant's stations: their rounds, and which of their instructions have changed."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from nextsample.config.plant import Plant
from nextsample.monitor.chart_state import ChartState
from nextsample.monitor.events import Changes, Payload
from nextsample.monitor.limits.paces import key_of
from nextsample.monitor.records import STATIONS
from nextsample.monitor.stations.instruction import charts_of, next_payload
from nextsample.monitor.stations.round import Round
from nextsample.monitor.status import ChartView


class Stations:
    def __init__(
        self,
        plant: Plant,
        charts: Mapping[str, ChartState],
        records: Mapping[str, Any],
        now: float,
        changes: Changes,
    ) -> None:
        self._stations = plant.stations
        self.rounds = {
            name: Round(name, station.round.pace, own, records.get(key_of(name), {}), now, changes)
            for name, station in plant.stations.items()
            if station.round and (own := [charts[x] for x in dict.fromkeys(station.charts)])
        }
        self._saved_names: list[str] = records.get(STATIONS, [])
        self._ended = [
            key
            for key, record in records.items()
            if record and key.startswith(key_of("")) and key.partition("/")[2] not in self.rounds
        ]
        self._told: dict[str, Payload | None] = {name: {} for name in self._saved_names}
        self._views: Mapping[str, ChartView] | None = None
        self._charts: dict[str, list[ChartView]] = {}
        self._of_chart: dict[str, list[str]] = {}

    def renew(self, views: Mapping[str, ChartView], changes: Changes) -> None:
        """Put the instructions that are new into `changes`."""
        if views is not self._views:
            self._views, self._of_chart = views, defaultdict(list)
            self._charts = {name: charts_of(x, views) for name, x in self._stations.items()}
            for name, charts in self._charts.items():
                for chart in charts:
                    self._of_chart[chart.spec.name].append(name)
            names = {*self._told, *self._stations}
        else:
            changed = self._of_chart and changes.next_changed | changes.state_changed
            names = {name for chart in changed for name in self._of_chart.get(chart, ())}
        for name in names:
            payload = next_payload(name, self._charts[name]) if name in self._charts else None
            if payload != self._told.get(name):
                changes.stations[name] = self._told[name] = payload

    def save(self, changes: Changes) -> Iterator[tuple[str, Any]]:
        if self._saved_names != list(self._stations):
            self._saved_names = list(self._stations)
            yield STATIONS, self._saved_names
        while self._ended:
            yield self._ended.pop(), {}
        for name in changes.rounds:
            yield key_of(name), self.rounds[name].save()
