"""nextsample rebaseline"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from nextsample.adapters.store.opening import open_journal
from nextsample.charts.wording import listed
from nextsample.cli.approval import Apply, Note, apply_changes, check_approval
from nextsample.cli.arguments import By, Json, PlantFile, Since, Until, duration_of, period
from nextsample.cli.design_output import show_table, show_warnings, showing_progress
from nextsample.cli.output import print_json, say
from nextsample.cli.stored_charts import stored_charts
from nextsample.config.plant import load_plant
from nextsample.daemon.causes import episodes, judged_points
from nextsample.design.report.summary import Table, limit_lines
from nextsample.errors import UserError, quoted
from nextsample.monitor.events import Payload
from nextsample.parsing.durations import describe_duration
from nextsample.parsing.mistakes import suggest
from nextsample.planning.rebaseline import LEFT_OUT, Proposal, propose

_ADVICE_ON_FILES = re.compile(r"(?<=\.) [^.]*--(?:exclude|trim|guarantee|missing)[^.]*\.")
_STANDING = (
    "An alarm is standing, and its samples count as usual. If they are not, clear it with its "
    "cause first."
)


def rebaseline(
    plant_file: PlantFile,
    chart: Annotated[
        list[str] | None,
        typer.Option(
            help="May be repeated. Default: all that have learnt enough, or the only one."
        ),
    ] = None,
    product: Annotated[str | None, typer.Option(help="Default: each that has samples.")] = None,
    since: Since = None,
    until: Until = None,
    ats0: Annotated[
        str | None, typer.Option(metavar="TIME", help="Time between false alarms. Default: as now.")
    ] = None,
    robust: Annotated[bool, typer.Option(help="Allow for what the samples show.")] = True,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the design file.")
    ] = None,
    apply: Apply = False,
    note: Note = None,
    by: By = None,
    json: Json = False,
) -> None:
    """Design new limits from the stored samples, and show them beside those in force."""
    check_approval(apply, note)
    plant = load_plant(plant_file)
    start, end = period(since, until, plant.zone)
    options: dict[str, Any] = {"robust": robust or None}
    options |= {"ats0": ats0} if ats0 and duration_of("--ats0", ats0) else {}
    proposals: list[tuple[Proposal, list[str]]] = []
    problems = []
    with open_journal(plant.store) as journal, showing_progress() as progress:
        views = stored_charts(plant, journal, chart or ())
        for view in views:
            spec, points = view.spec, defaultdict[str, list[Payload]](list)
            if chart and product is not None and product not in spec.designs:
                hint = suggest(product, [name for name in spec.designs if name])
                raise UserError(f"{spec.name} has no product {quoted(product)}: {hint}")
            wanted = list(spec.designs) if chart or len(views) == 1 else view.learnt_products()
            if not (wanted := [name for name in wanted if product in (None, name)]):
                continue
            alarms = episodes(journal, spec)
            for point in judged_points(journal, spec.name, alarms, start, end):
                points[point.get("product", "")].append(point)
            for name in [name for name in wanted if points[name]] or wanted[:1]:
                try:
                    proposal = propose(spec, name, points[name], options, progress)
                except UserError as error:
                    problems.append(f"{_label(spec.name, name)}: {error}")
                    continue
                is_standing = any(name in x.starts and not x.cleared for x in alarms)
                told = [_ADVICE_ON_FILES.sub("", x) for x in proposal.design.warnings]
                proposals.append((proposal, [_STANDING] * is_standing + told))
    if not proposals:
        raise UserError(
            "\n".join(problems) or "no chart has learnt enough yet: name one with --chart"
        )
    if output and proposals[1:]:
        raise UserError("-o takes one design: choose it with --chart and --product")
    if output:
        proposals[0][0].design.save(output)
    for proposal, warnings in () if json else proposals:
        show_table(_table(proposal))
        show_warnings(f"{_label(proposal.spec.name, proposal.product)}: {x}" for x in warnings)
        say()
    show_warnings(problems)
    commands = [(x.spec.name, x.command(by, note or "")) for x, _ in proposals]
    apply_changes(plant, commands if apply else None, is_quiet=json)
    for proposal, warnings in proposals if json else ():
        print_json(_as_json(proposal) | {"warnings": warnings, "applied": apply})


def _label(chart: str, product: str) -> str:
    return f"{chart}{product and f', product {product}'}"


def _table(proposal: Proposal) -> Table:
    left_out = [f"{n:,} {LEFT_OUT[why]}" for why, n in proposal.left_out.items()]
    title = f"{_label(proposal.spec.name, proposal.product)}: from {proposal.samples:,} samples"
    title += f", without {listed(left_out)}" if left_out else ""
    return Table(title, ["", "In force", "Proposed"], list(_rows(proposal)))


def _rows(proposal: Proposal) -> Iterator[list[str]]:
    sides: list[dict[str, str]] = []
    for chart, effect in ((proposal.standing, proposal.old), (proposal.design.chart, proposal.new)):
        keys = {
            k: x
            for k in ("mean", "sigma", "cv", "p", "u")
            if isinstance(x := chart.design.get(k), float)
        }
        side = {key: f"{value:.7g}" for key, value in keys.items()}
        if effect:
            side |= {
                f"{label}: {name}": x for label, lines in limit_lines(chart) for name, x in lines
            }
            side["A false alarm every"] = describe_duration(effect.ats0)
            side[f"Finds {proposal.aim} in"] = describe_duration(effect.delay)
            side["Signals on these samples"] = f"{effect.signals:,}"
        sides.append(side)
    old, new = sides
    return ([key, old.get(key, "" if proposal.old else "learning"), x] for key, x in new.items())


def _as_json(proposal: Proposal) -> Payload:
    table = _table(proposal)
    return {
        "chart": proposal.spec.name,
        "product": proposal.product or None,
        "samples": proposal.samples,
        "left_out": {why: proposal.left_out[why] for why in LEFT_OUT},
        "old": {
            "design": proposal.standing.design,
            **(proposal.old._asdict() if proposal.old else {}),
        },
        "new": {"design": proposal.design.to_dict(), **proposal.new._asdict()},
        "replaces": proposal.standing.hash,
        "title": table.title,
        "rows": table.rows,
    }
