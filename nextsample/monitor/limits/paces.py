"""A round's waits that a person has put in force. Like a baseline, they lapse with the file's."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from nextsample.charts.pace import Pace
from nextsample.config.plant import Plant


def key_of(station: str) -> str:
    return f"$round/{station}"


def stored_pace(filed: Pace, record: Mapping[str, Any]) -> dict[str, Any] | None:
    stored = record.get("set")
    return stored if stored and stored["over"] == [*filed] else None


def with_paces(plant: Plant, records: Mapping[str, Any]) -> Plant:
    changed = {
        chart: replace(plant.charts[chart], pace=Pace(*stored["pace"]))
        for name, station in plant.stations.items()
        if station.round
        and (stored := stored_pace(station.round.pace, records.get(key_of(name), {})))
        for chart in station.charts
    }
    return replace(plant, charts=plant.charts | changed) if changed else plant
