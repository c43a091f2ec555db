"""Asking a running daemon how its charts are, which spares `status` the loading of the plant."""

from contextlib import suppress
from datetime import tzinfo
from pathlib import Path
from typing import NamedTuple

import orjson

from nextsample.adapters.store.sqlite.lock import is_in_use
from nextsample.config.document import stamp
from nextsample.config.plant import store_of
from nextsample.daemon.local import request_files
from nextsample.daemon.time_slices import TimeSlices
from nextsample.daemon.view import View
from nextsample.errors import UserError
from nextsample.monitor.events import Payload
from nextsample.parsing.times import parse_zone

_PATIENCE, _BYTES_A_SECOND = 5.0, 10**6


class Answer(NamedTuple):
    zone: tzinfo
    warnings: list[str]
    is_edited: bool
    """Whether its files have changed since it loaded them."""
    rows: list[Payload]
    """The most urgent first."""


def ask(plant_file: Path) -> Answer | None:
    """None unless a daemon here runs this plant file, and can be asked."""
    with suppress(UserError, OSError):
        if isinstance(folder := store_of(plant_file), Path) and is_in_use(folder):
            patience = _PATIENCE + plant_file.stat().st_size / _BYTES_A_SECOND
            if given := request_files.ask(folder, "status", str(plant_file.resolve()), patience):
                *charts, (zone, warnings, is_edited) = given
                rows = [row for _, row in sorted(charts)]
                return Answer(parse_zone(zone), warnings, is_edited, rows)
    return None


async def answer(view: View, plant_file: str) -> bytearray | None:
    plant, slices, text = view.plant(), TimeSlices(), bytearray(b"[")
    if plant_file != str(plant.path.resolve()):
        return None
    is_edited = False
    for path, loaded in plant.stamps.items():
        is_edited = is_edited or stamp(path) != loaded
        await slices.pause()
    for chart in view.charts().values():
        text += orjson.dumps([chart.urgency(), chart.summary()]) + b","
        await slices.pause()
    if (health := view.health()).store_problem:  # what it has in memory is not stored
        return None
    text += orjson.dumps([str(plant.zone), health.warnings, is_edited]) + b"]"
    return text
