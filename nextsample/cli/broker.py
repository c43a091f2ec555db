"""Finding a plant's broker from the command line."""

from pathlib import Path
from typing import Any

from nextsample.adapters.mqtt.credentials import Credentials, read_credentials
from nextsample.adapters.store.opening import open_journal
from nextsample.adapters.store.sqlite.lock import is_in_use
from nextsample.config.mqtt import Mqtt, parse_url
from nextsample.config.plant import Plant
from nextsample.errors import UserError


def stored_records(plant: Plant) -> dict[str, Any]:
    """Those of a running daemon, if there is one and its store can be read from here."""
    if isinstance(plant.store, Path) and not is_in_use(plant.store):
        return {}
    try:
        with open_journal(plant.store) as journal:
            return journal.records()
    except UserError:
        return {}


def credentials_for(plant: Plant, settings: Mqtt | None = None) -> Credentials:
    settings = settings or plant.mqtt
    if settings.url:
        return read_credentials(settings, settings.url)
    embedded = stored_records(plant).get("$broker")
    if embedded is None:
        raise UserError(
            f"{plant.path} sets no mqtt.url, so its broker exists only while `nextsample run` "
            "does: start that first"
        )
    return read_credentials(settings, parse_url(embedded))
