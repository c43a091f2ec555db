"""nextsample import"""

import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from nextsample.adapters.tables import TableOptions
from nextsample.charts.wording import counted, listed
from nextsample.cli.arguments import Json
from nextsample.cli.design_output import show_table, show_warnings, showing_progress
from nextsample.cli.output import print_json, say
from nextsample.cli.table_options import with_table_options
from nextsample.config.design_file import stated_ats0
from nextsample.design.report.summary import Table
from nextsample.errors import UserError, one_line, quoted
from nextsample.parsing.durations import describe_duration
from nextsample.planning.control_plan.headings import ROLES
from nextsample.planning.control_plan.reader import Plan, read_plan
from nextsample.planning.control_plan.rows import Characteristic
from nextsample.planning.importing.measurements import read_measurements
from nextsample.planning.importing.revision import Outcome, Revision

_OF_THE_PLAN = ("sheet", "header_row", "encoding", "delimiter", "decimal")


@with_table_options
def import_plan(
    plan_file: Annotated[Path, typer.Argument(metavar="PLAN", help="CSV, xlsx or DFQ.")],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="PLANT", help="The plant file to write or revise."),
    ],
    table: TableOptions,
    history: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Past measurements. Without them, charts learn."),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROLE=HEADING", help=f"A heading of the plan, for one of {', '.join(ROLES)}."
        ),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show it, and write nothing.")] = False,
    json: Json = False,
) -> None:
    """Turn a control plan into a plant file and its designs, or revise them.

    --sheet, --header-row, --encoding, --delimiter and --decimal say how to read the plan. The other
    table options are for the history.
    """
    if output.resolve() in {path.resolve() for path in (plan_file, history) if path}:
        raise UserError(f"-o names {output}, which is an input: name the plant file")
    own = TableOptions(**{key: getattr(table, key) for key in _OF_THE_PLAN})
    plan = read_plan(plan_file, own, dict(map(_role, column or ())))
    revision, past = Revision(output, plan.characteristics), None
    with showing_progress() as progress:
        if history:
            progress("Reading the history", None)
            unset: dict[str, Any] = {key: None for key in _OF_THE_PLAN if key != "encoding"}
            charts = [each.chart for each in revision.placed]
            past = read_measurements(history, replace(table, **unset), plan.characteristics, charts)
        revision.work_out(past, progress)
    if not dry_run:
        revision.write()
    for outcome in revision.outcomes if json else ():
        print_json(_as_json(outcome))
    if not json:
        _show_headings(plan)
        if past and past.columns:
            roles = [f"--{flag} {quoted(text)}" for flag, text in past.columns.items()]
            say(f"The history was read with {listed(roles)}.\n".strip())
        _show(revision, output, dry_run, len(plan.unread))
    show_warnings([*revision.conflicts, *(past.problems if past else ())])
    for problem in plan.unread:
        print(one_line(f"not imported: {plan_file}, {problem}"), file=sys.stderr)


def _role(text: str) -> tuple[str, str]:
    role, _, heading = text.partition("=")
    if role.strip().lower() not in ROLES or not heading.strip():
        raise UserError(
            f"--column {quoted(text)}: write ROLE=HEADING, with one of {', '.join(ROLES)}"
        )
    return role.strip().lower(), heading


def _as_json(outcome: Outcome) -> dict[str, Any]:
    placed, wanted = outcome.placed, outcome.placed.characteristic
    return {
        "chart": placed.chart,
        "product": placed.product or None,
        "characteristic": wanted.name,
        "station": wanted.station or None,
        **{key: wanted.tolerance.get(key) for key in ("nominal", "lsl", "usl", "unit")},
        "n": wanted.n,
        "interval": wanted.interval,
        "kind": outcome.content.get("kind"),
        "learning": "learn" in outcome.content,
        "file": placed.file,
        "change": outcome.change,
        "changes": outcome.changes,
        "notes": outcome.notes,
    }


def _show_headings(plan: Plan) -> None:
    if plan.headings:
        rows = [[heading, role or "not used"] for heading, role in plan.headings.items()]
        show_table(Table("The plan's headings", ["Heading", "Read as"], rows))
        say()


def _tolerance(wanted: Characteristic) -> str:
    lsl, usl, unit = map(wanted.tolerance.get, ("lsl", "usl", "unit"))
    if wanted.is_counted or lsl is usl is None:
        return "pass or fail" if wanted.is_counted else "none"
    ends = (
        f"≤ {usl:.12g}"
        if lsl is None
        else f"≥ {lsl:.12g}"
        if usl is None
        else f"{lsl:.12g} to {usl:.12g}"
    )
    return f"{ends} {unit or ''}".strip()


def _show(revision: Revision, output: Path, dry_run: bool, unread: int) -> None:
    outcomes, rows = revision.outcomes, []
    for each in (x for x in outcomes if x.change in ("new", "changed")):
        wanted = each.placed.characteristic
        wait = f" every {describe_duration(wanted.interval)}" if wanted.interval else ""
        limits = (
            f"learns from {each.content['learn']} samples"
            if "learn" in each.content
            else each.content.get("kind", "")
        )
        rows.append(
            [
                *each.placed.key,
                _tolerance(wanted),
                f"{wanted.n}{wait}",
                limits,
                "; ".join(each.changes) or "new",
            ]
        )
    looks = [[*each.placed.key, " ".join(each.notes)] for each in outcomes if each.notes]
    for table in (
        Table("Charts", ["Chart", "Part", "Tolerance", "Sample", "Design", "Change"], rows),
        Table("Needs a look", ["Chart", "Part", "Why"], looks),
    ):
        if table.rows:
            show_table(table)
            say()
    tally = Counter(each.change for each in outcomes)
    words = {
        "new": "new",
        "changed": "changed",
        "same": "unchanged",
        "removed": "no longer in the plan",
    }
    counts = ", ".join(f"{tally[key]} {word}" for key, word in words.items() if tally[key])
    charts = counted(len({each.placed.chart for each in outcomes}), "chart")
    say(f"{counted(len(outcomes), 'characteristic')} on {charts}: {counts}.")
    if unread:
        say(f"NOT imported: {counted(unread, 'row')}, named below.")
    rates = {
        x.placed.chart: 1 / ats0
        for x in outcomes
        if (ats0 := stated_ats0(x.content.get("performance")))
    }
    if revision.baselines:
        say("Some limits in force come from the store: `nextsample evaluate` gives their figures.")
    elif rates:
        wait = describe_duration(1 / sum(rates.values()))
        say(f"Together, the charts with limits give about one false alarm every {wait}.")
        say("To set that yourself, run `nextsample budget`.")
    step = "reload" if revision.exists else "run"
    say("Nothing was written." if dry_run else f"Wrote {output}. Next: nextsample {step} {output}")
