"""nextsample status"""

import time

from nextsample.adapters.store.sqlite.lock import is_in_use
from nextsample.adapters.store.sqlite.reader import open_journal
from nextsample.cli.arguments import Json, PlantFile
from nextsample.cli.output import describe_next, local, print_json, say
from nextsample.config.plant import load_plant
from nextsample.monitor.engine import Engine
from nextsample.monitor.status import ChartView

_LOUD = ("alarm", "overdue")


def status(plant_file: PlantFile, json: Json = False) -> None:
    """Show every chart at a glance, the most urgent first."""
    plant, now = load_plant(plant_file), time.time()
    with open_journal(plant.store) as journal:
        engine = Engine(plant, journal.records(), set(), now)
    running = is_in_use(plant.store)
    outdated = [event.chart for event in engine.take().events]
    if not running:
        engine.tick(now)
    rows = [chart.summary() for chart in sorted(engine.views.values(), key=ChartView.urgency)]
    if json:
        for row in rows:
            print_json(row | {"running": running})
        return
    say(f"The daemon is {'running' if running else 'NOT RUNNING'}. Times are in {plant.zone}.")
    if outdated:
        say(f"Changed in {plant.path} but not yet loaded: {', '.join(dict.fromkeys(outdated))}")
    width = max(5, *map(len, plant.charts), 0)
    say(f"{'chart':<{width}}  {'state':<12}  samples  {'last sample':<19}  next sample")
    for row in rows:
        word = row["condition"].upper() if row["condition"] in _LOUD else row["condition"]
        say(
            f"{row['chart']:<{width}}  {word:<12}  {row['samples']:>7}  "
            f"{local(row['last_time'], plant.zone):<19}  {describe_next(row['next'], plant.zone)}"
        )
        if row["summary"]:
            say(f"{'':<{width}}  {row['summary']}")
        if row["shelved_until"]:
            say(f"{'':<{width}}  Shelved until {local(row['shelved_until'], plant.zone)}.")
