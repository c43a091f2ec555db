"""nextsample copy"""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from nextsample.adapters.store.sqlite.transfer import whole_store
from nextsample.cli.arguments import Json, PlantFile
from nextsample.cli.output import print_json, say
from nextsample.config.plant import store_of
from nextsample.errors import UserError

_TOLD = {"journal": "journal entries", "records": "records", "designs": "designs", "users": "users"}


def copy(
    source: Annotated[
        Path, typer.Argument(metavar="STORE", help="A SQLite store's folder, or a backup.")
    ],
    plant: PlantFile,
    json: Json = False,
) -> None:
    """Copy a SQLite store into the plant file's empty PostgreSQL database, and verify it."""
    if isinstance(database := store_of(plant), Path):
        raise UserError(f"first set the database in {plant}: store: {{url: postgresql://…}}")
    if not source.exists():
        raise UserError(f"there is no {source}: name a store's folder, or a backup")
    from nextsample.adapters.store.postgres.client import Client  # the driver, only where used
    from nextsample.adapters.store.postgres.transfer import fill

    with whole_store(source) as contents, closing(Client(database, may_migrate=True)) as client:
        rows = fill(client, contents)
    if json:
        print_json({"store": str(database), "verified": True, **{x: rows[x] for x in _TOLD}})
    else:
        told = ", ".join(f"{words} {rows[table]:,}" for table, words in _TOLD.items())
        say(f"Copied {source} to {database}, read it all back and found it the same: {told}.")
        say(f"Next, on each machine: nextsample run {plant}. Do not start the old daemon again.")
