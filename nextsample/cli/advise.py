"""`nextsample advise`"""

import shlex
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from nextsample.adapters.tables import TableOptions
from nextsample.cli.arguments import Json
from nextsample.cli.design_input import number_or_text, read_history, stated_options
from nextsample.cli.design_output import show_table, show_warnings, showing_progress
from nextsample.cli.lines import print_json, say
from nextsample.cli.table_options import with_table_options
from nextsample.design import Advice
from nextsample.design import advise as compare
from nextsample.design.summary import Table
from nextsample.design.wish import flag
from nextsample.durations import describe_duration


@with_table_options
def advise(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table file of history.")],
    table: TableOptions,
    shift: Annotated[
        str | None,
        typer.Option(
            metavar="S", help="The shift to detect: 1σ, or 1.5 times a count, by default."
        ),
    ] = None,
    arl0: Annotated[
        float | None,
        typer.Option(metavar="N", help="Samples between false alarms; 370 by default."),
    ] = None,
    ats0: Annotated[
        str | None, typer.Option(metavar="TIME", help="Time between false alarms, such as 30d.")
    ] = None,
    interval: Annotated[str, typer.Option(metavar="TIME", help="The wait between samples.")] = "1h",
    json: Json = False,
) -> None:
    """Say which kinds of chart fit a history, and rank them by how soon they detect a shift."""
    with showing_progress() as progress:
        progress("Reading the history", None)
        history = read_history(file, table)
        aim = None if shift is None else number_or_text(shift)
        found = compare(
            history, shift=aim, arl0=arl0, ats0=ats0, interval=interval, progress=progress
        )
    columns = {"columns": history.columns} if len(history.columns) <= 8 else {}
    reading = _flags({"from": str(file)} | columns | stated_options(table))

    def command(advice: Advice) -> str:
        return shlex.join(["nextsample", "design", advice.kind, *reading, *_flags(advice.options)])

    if json:
        for advice in found:
            print_json(asdict(advice) | {"command": command(advice)})
        return
    say(f"{file}: {len(history.groups)} samples of {history.usual_size} readings.")
    fitting = [advice for advice in found if advice.fits]
    for watched in dict.fromkeys(advice.watches for advice in fitting):
        print()
        show_table(_ranking([advice for advice in fitting if advice.watches == watched]))
    if rows := [[_name(advice), advice.reason] for advice in found if not advice.fits]:
        print()
        show_table(Table("Not advised", ["Chart", "Why"], rows))
    if fitting:
        print()
        say(f"To design the first: {command(fitting[0])} -o design.yaml")
        show_warnings(fitting[0].warnings)


def _flags(options: dict[str, Any]) -> list[str]:
    words = []
    for key, value in options.items():
        if value is True:
            words.append(flag(key))
        elif key == "where":
            words += [word for condition in value for word in ("--where", condition)]
        else:
            listed = isinstance(value, list | tuple)
            words += [flag(key), ",".join(map(str, value)) if listed else str(value)]
    return words


def _name(advice: Advice) -> str:
    own = {k: v for k, v in advice.options.items() if k not in ("interval", "ats0", "shift")}
    return " ".join([advice.kind, *_flags(own)])


def _ranking(group: list[Advice]) -> Table:
    watched, shift = group[0].watches, group[0].options["shift"]
    if watched.startswith("mean"):
        first = " in the first variable" if watched == "means" and "," not in str(shift) else ""
        change = f"a shift of {shift}σ{first}"
    else:
        change = f"a change to {shift} times the usual"
    rows = [
        [
            str(a.rank),
            _name(a),
            describe_duration(a.aats or 0),
            describe_duration(a.ats0 or 0),
            a.reason,
        ]
        for a in group
    ]
    title = f"For the {watched}: {change}, at the same sampling effort"
    return Table(title, ["", "Chart", "Delay", "False alarm every", "Why"], rows)
