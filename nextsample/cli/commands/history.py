"""nextsample history"""

import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import tzinfo
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import orjson
import typer

from nextsample.adapters.store.sqlite.reader import open_journal
from nextsample.adapters.tables.csv_export import write_csv
from nextsample.cli.arguments import Json, PlantFile, chart_of
from nextsample.cli.output import describe, local, print_json, say
from nextsample.config.plant import load_plant
from nextsample.daemon.history import every_version
from nextsample.daemon.set_aside import is_set_aside
from nextsample.errors import UserError, quoted
from nextsample.monitor.events import Payload, rfc3339
from nextsample.parsing.durations import parse_duration
from nextsample.parsing.times import instants, parse_datetime


class What(StrEnum):
    POINTS = "points"
    ALARMS = "alarms"
    REJECTIONS = "rejections"
    NOTICES = "notices"
    COMMANDS = "commands"
    DESIGNS = "designs"
    SET_ASIDE = "set-aside"


# The journal's kind, and the columns that come first in a CSV file.
_KINDS = {
    What.POINTS: ("point", "chart seq time sample_id region signal"),
    What.ALARMS: ("alarm", "chart time event alarm_id seq summary by cause action note"),
    What.REJECTIONS: ("rejected", "chart time reason detail"),
    What.NOTICES: ("notice", "chart time event detail"),
    What.COMMANDS: ("reply", "chart time command by ok detail"),
    What.SET_ASIDE: ("rejected notice", "chart time detail"),
    What.DESIGNS: ("design", "hash time design"),
}
_WHEN = "A date or time in the plant's zone, such as 2026-03-02T06:00, or an age such as 8h."


def history(
    plant_file: PlantFile,
    chart: Annotated[str | None, typer.Option(help="Default: all charts.")] = None,
    what: Annotated[What, typer.Option(help="Which entries.")] = What.POINTS,
    since: Annotated[str | None, typer.Option(help=f"From this time on. {_WHEN}")] = None,
    until: Annotated[str | None, typer.Option(help="Before this time.")] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write CSV to a file that Excel opens.")
    ] = None,
    json: Json = False,
) -> None:
    """Print what is stored, oldest first, also while the daemon runs."""
    if json and (csv or output):
        raise UserError("choose either --json or CSV")
    plant = load_plant(plant_file)
    start = _moment("--since", since, plant.zone) if since else -math.inf
    end = _moment("--until", until, plant.zone) if until else math.inf
    kind, columns = _KINDS[what]
    with open_journal(plant.store) as journal:
        if chart is not None and chart not in plant.charts and chart not in journal.records():
            chart_of(plant, chart)
        last = journal.last_id()

        def entries() -> Iterator[Payload]:
            if what is not What.DESIGNS:
                found = journal.entries(chart, kind.split(), since=start, until=end, up_to=last)
                if what is What.POINTS:
                    return every_version(journal, chart, last, found)
                bodies = (orjson.loads(entry.payload) for entry in found)
                return filter(is_set_aside, bodies) if what is What.SET_ASIDE else bodies
            return (
                {"hash": name, "time": rfc3339(began), "design": design}
                for name, began, design in journal.designs()
            )

        if csv or output:
            _write(entries, columns.split(), output)
        elif json:
            for body in entries():
                print_json(body)
        else:
            _show(entries(), kind, plant.zone, named=chart is None)


def _write(entries: Callable[[], Iterable[Payload]], columns: list[str], path: Path | None) -> None:
    if path is None:
        write_csv(entries, columns, sys.stdout)
        return
    try:
        with path.open("w", encoding="utf-8-sig", newline="") as file:
            write_csv(entries, columns, file)
    except OSError as error:
        raise UserError(f"{path} cannot be written ({error.strerror}): check the folder") from None


def _show(entries: Iterable[Payload], kind: str, zone: tzinfo, named: bool) -> None:
    body = None
    for body in entries:
        if kind == "design":
            text = f"{body['hash']}  {orjson.dumps(body['design']).decode()}"
        else:
            own = kind if " " not in kind else "rejected" if "reason" in body else "notice"
            text = (f"{body['chart'] or 'plant'}  " if named else "") + describe(own, body)
        say(f"{local(body['time'], zone)}  {text}")
    if body is None:
        print("Nothing is stored for this selection.", file=sys.stderr)


def _moment(flag: str, text: str, zone: tzinfo) -> float:
    with suppress(UserError):
        return time.time() - parse_duration(text)
    try:
        return instants(parse_datetime(text), zone)[0]
    except (ValueError, OverflowError):
        raise UserError(f"{flag}: {quoted(text)} is no time. {_WHEN}") from None
