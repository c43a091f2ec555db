"""`nextsample advise`"""

import shlex
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from nextsample.adapters.tables import TableOptions
from nextsample.cli.arguments import Json
from nextsample.cli.design_input import sample_numbers
from nextsample.cli.design_output import show_table, show_warnings, showing_progress
from nextsample.cli.history_input import read_history, stated_options
from nextsample.cli.output import print_json, say
from nextsample.cli.table_options import with_table_options
from nextsample.design import Advice
from nextsample.design import advise as compare
from nextsample.design.options import as_flags
from nextsample.design.report.summary import Table, counted
from nextsample.errors import UserError
from nextsample.parsing.durations import describe_duration
from nextsample.parsing.numbers import number_or_text

_COMMON = ("interval", "ats0", "shift", "exclude")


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
    exclude: Annotated[
        list[str] | None, typer.Option(metavar="6,20-25", help="Samples to leave out.")
    ] = None,
    json: Json = False,
) -> None:
    """Say which kinds of chart fit a history, and rank them by how soon they detect a shift."""
    with showing_progress() as progress:
        progress("Reading the history", None)
        excluded = sample_numbers(exclude or ())
        history, _, parts = read_history(file, table, set(excluded))
        if parts:
            raise UserError(parts)
        aim = None if shift is None else number_or_text(shift)
        found = compare(
            history,
            shift=aim,
            arl0=arl0,
            ats0=ats0,
            interval=interval,
            exclude=excluded,
            progress=progress,
        )
    columns = {"columns": history.columns} if len(history.columns) <= 8 else {}
    reading = as_flags({"from": str(file)} | columns | stated_options(table))

    def command(advice: Advice) -> str:
        flags = [*reading, *as_flags(advice.options)]
        return shlex.join(["nextsample", "design", advice.kind, *flags])

    if json:
        for advice in found:
            print_json(asdict(advice) | {"command": command(advice)})
        return
    width = history.groups[0].shape[1]
    rows_each = history.usual_size // width
    shape = f"{counted(rows_each, 'row')} by {counted(width, 'column')}"
    say(f"{file}: {len(history.groups):,} samples, each {shape}.")
    fitting = [advice for advice in found if advice.fits]
    for watched in dict.fromkeys(advice.watches for advice in fitting):
        print()
        show_table(_ranking([advice for advice in fitting if advice.watches == watched]))
    if rows := [[_name(advice), advice.reason] for advice in found if not advice.fits]:
        print()
        show_table(Table("Not advised", ["Chart", "Why"], rows))
    print()
    if not fitting:
        say("No chart fits this history.")
        return
    first = fitting[0]
    for finding in first.findings:
        if not any(warning.startswith(finding) for warning in first.warnings):
            say(finding)
    if not first.promised:
        say("No chart will keep a promise from this history. The ranking is the best guess.")
    elif first.options.get("robust"):
        why = "allows for that" if first.findings else "allows for the error of the estimates"
        say(f"Each chart is ranked with --robust, which {why}.")
    say(f"To design the first: {command(first)} -o design.yaml")
    show_warnings(first.warnings)


def _name(advice: Advice) -> str:
    own = {k: v for k, v in advice.options.items() if k not in _COMMON}
    return " ".join([advice.kind, *as_flags(own)])


def _ranking(group: list[Advice]) -> Table:
    watched, shift = group[0].watches, group[0].options["shift"]
    if watched.startswith("mean"):
        first = " in the first variable" if watched == "means" and "," not in str(shift) else ""
        change = f"a shift of {shift}σ{first}"
    else:
        change = f"a change to {shift} times the usual"
    rows = []
    for advice in group:
        times = [describe_duration(seconds or 0) for seconds in (advice.aats, advice.ats0)]
        likely = " to ".join(map(describe_duration, advice.ats0_range or ()))
        rows.append([str(advice.rank), _name(advice), *times, likely, advice.reason])
    title = f"For the {watched}: {change}, at the same sampling effort"
    return Table(title, ["", "Chart", "Delay", "False alarm every", "Likely", "Why"], rows)
