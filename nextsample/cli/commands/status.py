"""nextsample status"""

import time
from collections.abc import Callable, Collection, Iterator
from datetime import tzinfo
from pathlib import Path
from typing import NamedTuple

from nextsample.adapters.store.opening import open_journal
from nextsample.adapters.store.sqlite.lock import is_in_use
from nextsample.charts.wording import first_few
from nextsample.cli.arguments import Json, PlantFile
from nextsample.cli.output import describe_next, local, print_json
from nextsample.config.plant import Plant, load_plant
from nextsample.daemon import set_aside
from nextsample.daemon.local import status as local_status
from nextsample.errors import UserError, one_line
from nextsample.monitor.account import OUTCOMES
from nextsample.monitor.engine import Engine
from nextsample.monitor.events import Payload
from nextsample.monitor.status import ChartView

_LOUD = ("alarm", "overdue", "bad_input")


class _Overview(NamedTuple):
    zone: tzinfo
    lines: list[str]
    rows: list[Payload]
    outdated: Collection[str] = ()
    """The charts whose designs in the file are not those in force."""


def _from_daemon(plant_file: Path) -> _Overview | None:
    if not (answer := local_status.ask(plant_file)):
        return None
    rows = [row | {"running": True} for row in answer.rows]
    overview = _Overview(answer.zone, [_daemon_is(True), *answer.warnings], rows)
    try:
        if answer.is_edited:
            return overview._replace(outdated=_from_store(plant_file).outdated)
    except UserError:
        overview.lines.append(f"{plant_file} now has a mistake, which `nextsample check` names.")
    return overview


def _from_store(plant_file: Path) -> _Overview:
    plant, now = load_plant(plant_file), time.time()
    with open_journal(plant.store) as journal:
        records = journal.records()
    engine = Engine(plant, records, {}, now)
    lines, who_runs = _processes(plant)
    outdated = dict.fromkeys(event.chart for event in engine.take().events)
    lines += set_aside.warnings(records.get(set_aside.RECORD, {}), now)
    if not all(who_runs(chart)["running"] for chart in engine.views.values()):
        engine.tick(now)
    charts = sorted(engine.views.values(), key=ChartView.urgency)
    rows = [chart.summary() | who_runs(chart) for chart in charts]
    return _Overview(plant.zone, lines, rows, outdated)


def status(plant_file: PlantFile, json: Json = False) -> None:
    """Show every chart at a glance, the most urgent first."""
    zone, lines, rows, outdated = _from_daemon(plant_file) or _from_store(plant_file)
    if outdated:
        lines.append(f"Changed in {plant_file} but not yet loaded: {first_few(list(outdated))}")
    if json:
        for row in rows:
            print_json(row | {"not_loaded": row["chart"] in outdated})
        return
    print("\n".join(map(one_line, _text(zone, lines, rows))))


def _text(zone: tzinfo, lines: list[str], rows: list[Payload]) -> Iterator[str]:
    yield from (f"{lines[0]} Times are in {zone}.", *lines[1:])
    width = max([5, *(len(row["chart"]) for row in rows)])
    yield f"{'chart':<{width}}  {'state':<12}  samples  {'last sample':<19}  next sample"
    for row in rows:
        word = (
            row["condition"].upper().replace("_", " ")
            if row["condition"] in _LOUD
            else row["condition"]
        )
        yield (
            f"{row['chart']:<{width}}  {word:<12}  {row['samples']:>7}  "
            f"{local(row['last_time'], zone):<19}  {describe_next(row['next'], zone)}"
        )
        for signal in row["signals"]:
            when = f"{local(signal['time'], zone)}  " if row["signals"][1:] else ""
            yield f"{'':<{width}}  {when}{signal['summary']}"
        if learnt := row["learnt"]:
            progress = f"Learning: {learnt['samples']} of {learnt['needed']} samples."
            yield f"{'':<{width}}  {progress if row['learning'] else 'Ready for `rebaseline`.'}"
        if row["input_problem"]:
            yield f"{'':<{width}}  {row['input_problem']}"
        if row["promise"]["promised_ats0"]:
            yield f"{'':<{width}}  {row['promise']['summary']}"
        if row["input"]["received"]:
            yield f"{'':<{width}}  {_account(row['input'])}"
        if row["shelved_until"]:
            yield f"{'':<{width}}  Shelved until {local(row['shelved_until'], zone)}."


def _daemon_is(running: bool) -> str:
    return f"The daemon is {'running' if running else 'NOT RUNNING'}."


def _processes(plant: Plant) -> tuple[list[str], Callable[[ChartView], Payload]]:
    """Sentences on what runs, and the fields that say it for a chart."""
    if isinstance(plant.store, Path):
        running = is_in_use(plant.store)
        return [_daemon_is(running)], lambda _: {"running": running}
    from nextsample.cli.nodes import Ownership  # the driver, only where used

    ownership = Ownership(plant, plant.store)
    return list(ownership.lines()), ownership.of


def _account(account: Payload) -> str:
    parts = []
    for outcome in filter(account.get, OUTCOMES):
        reasons = [(key.partition("/"), count) for key, count in account["reasons"].items()]
        why = ", ".join(f"{count:,} {key[2]}" for key, count in reasons if key[0] == outcome)
        parts.append(f"{account[outcome]:,} {outcome.replace('_', ' ')}{why and f' ({why})'}")
    return f"Received {account['received']:,}: {', '.join(parts)}"
