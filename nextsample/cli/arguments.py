"""Arguments that several commands take."""

import dataclasses
import getpass
import math
import time
from contextlib import suppress
from datetime import tzinfo
from pathlib import Path
from typing import Annotated

import typer

from nextsample.config.chart_spec import ChartSpec
from nextsample.config.plant import Plant
from nextsample.errors import UserError, quoted
from nextsample.parsing.durations import parse_duration
from nextsample.parsing.mistakes import suggest
from nextsample.parsing.times import instants, parse_datetime

_WHEN = "A date or time in the plant's zone, such as 2026-03-02T06:00, or an age such as 8h."

PlantFile = Annotated[Path, typer.Argument(metavar="PLANT", help="The plant file.")]
Chart = Annotated[str | None, typer.Option(help="The chart; needed if there are several.")]
Wait = Annotated[str, typer.Option(metavar="DURATION", help="How long to wait for the answer.")]
Since = Annotated[str | None, typer.Option(help=f"From this time on. {_WHEN}")]
Until = Annotated[str | None, typer.Option(help="Before this time.")]
By = Annotated[str | None, typer.Option(help="Who is doing this. Default: your login name.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, one object a line.")]


def chart_of(plant: Plant, name: str | None) -> ChartSpec:
    """The named chart, which may be a machine's, or the plant's only one."""
    names = list(plant.charts)
    if name is None and len(names) == 1:
        name = names[0]
    if name is None:
        raise UserError(f"say which chart with --chart: {', '.join(names[:30])}")
    for spec in plant.charts.values() if name not in plant.charts else ():
        if spec.per and name.startswith(f"{spec.name}_"):
            return dataclasses.replace(spec, name=name, per=None, template=spec.name)
    if name not in plant.charts:
        raise UserError(f"{plant.path} has no chart {quoted(name)}: {suggest(name, names)}")
    return plant.charts[name]


def login_name() -> str | None:
    with suppress(ImportError, KeyError, OSError):  # a login without a name
        return getpass.getuser()
    return None


def duration_of(flag: str, text: str) -> float:
    try:
        return parse_duration(text)
    except UserError as error:
        raise UserError(f"{flag}: {error}") from None


def period(since: str | None, until: str | None, zone: tzinfo) -> tuple[float, float]:
    return (
        _moment("--since", since, zone) if since else -math.inf,
        _moment("--until", until, zone) if until else math.inf,
    )


def _moment(flag: str, text: str, zone: tzinfo) -> float:
    with suppress(UserError):
        return time.time() - parse_duration(text)
    try:
        return instants(parse_datetime(text), zone)[0]
    except (ValueError, OverflowError):
        raise UserError(f"{flag}: {quoted(text)} is no time. {_WHEN}") from None
