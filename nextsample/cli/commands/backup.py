"""nextsample backup"""

from pathlib import Path
from typing import Annotated

import typer

from nextsample.adapters.store.opening import open_journal
from nextsample.adapters.store.sqlite.database import FILE_NAME
from nextsample.cli.arguments import Json, PlantFile
from nextsample.cli.output import print_json, say
from nextsample.config.plant import load_plant
from nextsample.errors import UserError


def backup(
    plant_file: PlantFile,
    target: Annotated[Path, typer.Argument(metavar="FILE", help="The copy to create.")],
    json: Json = False,
) -> None:
    """Copy the store to one checked file, also while the daemon runs."""
    plant = load_plant(plant_file)
    if target.exists():
        raise UserError(f"{target} exists and was left as it is: name a new file")
    with open_journal(plant.store) as journal:
        journal.back_up(target)
    size = target.stat().st_size
    if json:
        print_json({"file": str(target), "bytes": size})
    else:
        say(f"Wrote {target} ({size / 1e6:.1f} MB) and checked it.")
        say(f"To restore, put it in an empty store folder as {FILE_NAME}.")
        if not isinstance(plant.store, Path):
            say(f"Or fill an empty database from it: nextsample copy {target} {plant_file}")
