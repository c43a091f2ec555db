"""nextsample replay"""

from pathlib import Path
from typing import Annotated

import typer

from nextsample.adapters.tables import TableOptions
from nextsample.charts.wording import counted
from nextsample.cli.arguments import Chart, Json, PlantFile, chart_of
from nextsample.cli.output import describe, describe_next, local, print_json, say
from nextsample.cli.stored_charts import with_baselines
from nextsample.cli.table_options import with_table_options
from nextsample.config.plant import load_plant
from nextsample.daemon.replay import Replay
from nextsample.errors import Reason


@with_table_options
def replay(
    plant_file: PlantFile,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, TSV, JSON Lines or xlsx.")],
    table: TableOptions,
    chart: Chart = None,
    json: Json = False,
) -> None:
    """Show what the daemon would make of a file. Changes no store, and needs no broker."""
    plant = with_baselines(load_plant(plant_file))
    spec = chart_of(plant, chart)
    run = Replay(plant, spec)
    instruction = {}
    for leaf, body in run.events(file, table):
        if json:
            print_json({"topic": f"{plant.mqtt.prefix}/{spec.name}/{leaf}", "payload": body})
        elif leaf == "next":
            instruction = body
        elif leaf != "state":
            row = f"row {body['row']} " if body.get("row") else ""
            say(f"{local(body['time'], plant.zone)}  {row}{describe(leaf, body)}")
    if json:
        return
    counts = run.counts
    if run.promise["promised_ats0"]:
        say(run.promise["summary"])
    rejected = sum(counts.get(reason, 0) for reason in Reason)
    bad_parts = f"{counts['bad_part']} out of tolerance, " if "bad_part" in counts else ""
    dropped = "".join(
        f", {counts[key]} {words}"
        for key, words in (("duplicate", "duplicates dropped"), ("passed_over", "passed over"))
        if key in counts
    )
    say(
        f"{spec.name}: {counted(counts['points'], 'point')}, "
        f"{counted(counts.get('signal', 0), 'signal')}, "
        f"{bad_parts}{rejected} rejected{dropped}. "
        f"Next sample: {describe_next(instruction, plant.zone)}"
    )
