"""nextsample history"""

import sys
from collections.abc import Callable, Iterable, Iterator
from datetime import tzinfo
from enum import StrEnum
from itertools import chain
from pathlib import Path
from typing import Annotated

import orjson
import typer

from nextsample.adapters.store.opening import open_journal
from nextsample.adapters.tables.csv_export import write_csv
from nextsample.cli.arguments import Json, PlantFile, Since, Until, chart_of, period
from nextsample.cli.output import describe, local, print_json, say
from nextsample.config.plant import load_chart
from nextsample.daemon.history import every_version, readings
from nextsample.daemon.set_aside import is_set_aside
from nextsample.errors import UserError
from nextsample.monitor.events import Payload, rfc3339


class What(StrEnum):
    POINTS = "points"
    READINGS = "readings"
    ALARMS = "alarms"
    REJECTIONS = "rejections"
    NOTICES = "notices"
    COMMANDS = "commands"
    DESIGNS = "designs"
    SET_ASIDE = "set-aside"


# The journal's kind, and the columns that come first in a CSV file.
_KINDS = {
    What.POINTS: ("point", "chart seq time sample_id region signal"),
    What.READINGS: ("point", "chart product seq time variable reading value n lot by"),
    What.ALARMS: ("alarm", "chart time event alarm_id seq summary by cause action note"),
    What.REJECTIONS: ("rejected", "chart time reason detail"),
    What.NOTICES: ("notice", "chart time event detail"),
    What.COMMANDS: ("reply", "chart time command by ok detail"),
    What.SET_ASIDE: ("rejected notice", "chart time detail"),
    What.DESIGNS: ("design", "hash time design"),
}


def history(
    plant_file: PlantFile,
    chart: Annotated[str | None, typer.Option(help="Default: all charts.")] = None,
    what: Annotated[What, typer.Option(help="Which entries.")] = What.POINTS,
    since: Since = None,
    until: Until = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write CSV to a file that Excel opens.")
    ] = None,
    json: Json = False,
) -> None:
    """Print what is stored, oldest first, also while the daemon runs."""
    if json and (csv or output):
        raise UserError("choose either --json or CSV")
    plant = load_chart(plant_file, chart)
    start, end = period(since, until, plant.zone)
    kind, columns = _KINDS[what]
    with open_journal(plant.store) as journal:
        if chart is not None and chart not in plant.charts and chart not in journal.records():
            chart_of(plant, chart)
        last = journal.last_id()

        def entries() -> Iterator[Payload]:
            if what is not What.DESIGNS:
                found = journal.entries(chart, kind.split(), since=start, until=end, up_to=last)
                if kind == "point":
                    points = every_version(journal, chart, last, found)
                    return (
                        points
                        if what is What.POINTS
                        else chain.from_iterable(map(readings, points))
                    )
                bodies = (orjson.loads(entry.payload) for entry in found)
                return filter(is_set_aside, bodies) if what is What.SET_ASIDE else bodies
            return (
                {"hash": name, "time": rfc3339(began), "design": design}
                for name, began, design in journal.designs()
            )

        if csv or output:
            _write(lambda: (_dated(x, plant.zone) for x in entries()), columns.split(), output)
        elif json:
            for body in entries():
                print_json(body)
        else:
            _show(
                entries(),
                "reading" if what is What.READINGS else kind,
                plant.zone,
                named=chart is None,
            )


def _dated(body: Payload, zone: tzinfo) -> Payload:
    """A spreadsheet takes this for a date, and `time` for text."""
    return body | {"local_time": local(body["time"], zone)}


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
