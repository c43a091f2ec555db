"""Arguments that several commands take."""

import dataclasses
from pathlib import Path
from typing import Annotated

import typer

from nextsample.config.plant import ChartSpec, Plant
from nextsample.errors import UserError, quoted
from nextsample.parsing.durations import parse_duration
from nextsample.parsing.mistakes import suggest

PlantFile = Annotated[Path, typer.Argument(metavar="PLANT", help="The plant file.")]
Chart = Annotated[str | None, typer.Option(help="The chart; needed if there are several.")]
Wait = Annotated[str, typer.Option(metavar="DURATION", help="How long to wait for the answer.")]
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


def duration_of(flag: str, text: str) -> float:
    try:
        return parse_duration(text)
    except UserError as error:
        raise UserError(f"{flag}: {error}") from None
