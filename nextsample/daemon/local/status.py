"""Asking a running daemon how its charts are, which spares `status` the loading of the plant."""

from pathlib import Path

import orjson

from nextsample.adapters.store.sqlite.lock import is_in_use
from nextsample.config.document import stamp
from nextsample.config.plant import store_of
from nextsample.daemon.local import request_files
from nextsample.daemon.time_slices import TimeSlices
from nextsample.daemon.view import View
from nextsample.errors import UserError
from nextsample.monitor.events import Payload

_PATIENCE = 5.0


def ask(plant_file: Path) -> Payload | None:
    """None unless a daemon here runs these very files, and can be asked."""
    try:
        folder = store_of(plant_file)
        if not (isinstance(folder, Path) and is_in_use(folder)):
            return None
        answer: Payload | None = request_files.ask(
            folder, "status", str(plant_file.resolve()), _PATIENCE
        )
    except UserError:
        return None
    return answer


async def answer(view: View, plant_file: str) -> Payload | None:
    plant, slices, rows = view.plant(), TimeSlices(), bytearray()
    if plant_file != str(plant.path.resolve()):
        return None
    for path, loaded in plant.stamps.items():
        if stamp(path) != loaded:
            return None
        await slices.pause()
    for chart in view.charts().values():
        rows += orjson.dumps([chart.urgency(), chart.summary()]) + b","
        await slices.pause()
    if (health := view.health()).store_problem:  # what it has in memory is not stored
        return None
    written = orjson.Fragment(b"".join((b"[", rows[:-1], b"]")))
    return {"zone": str(plant.zone), "warnings": health.warnings, "rows": written}
