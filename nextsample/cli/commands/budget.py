"""nextsample budget"""

from collections.abc import Callable, Iterator
from typing import Annotated, Any

import typer

from nextsample.cli.approval import Apply, Note, apply_changes, check_approval
from nextsample.cli.arguments import By, Json, PlantFile, duration_of
from nextsample.cli.design_output import show_table, show_warnings, showing_progress
from nextsample.cli.output import print_json, say
from nextsample.cli.plant_figures import line_as_json, totals_as_json
from nextsample.cli.stored_charts import as_running
from nextsample.config.plant import load_plant
from nextsample.design.report.summary import Table
from nextsample.errors import UserError
from nextsample.monitor.events import Payload
from nextsample.parsing.durations import describe_duration
from nextsample.planning.budget.proposal import Proposal, keys_of, propose


def budget(
    plant_file: PlantFile,
    false_alarm_every: Annotated[
        str, typer.Option(metavar="TIME", help="For the whole plant, such as 7d.")
    ],
    minutes_per_shift: Annotated[
        float | None,
        typer.Option(
            min=0.01, max=1e9, help="Of inspection in 8 hours. Without it, only limits change."
        ),
    ] = None,
    apply: Apply = False,
    note: Note = None,
    by: By = None,
    json: Json = False,
) -> None:
    """Share out the plant's false alarms, and its inspection time, by each chart's risk."""
    check_approval(apply, note)
    ats0, filed = duration_of("--false-alarm-every", false_alarm_every), load_plant(plant_file)
    plant = as_running(filed)
    if not plant.charts:
        raise UserError(f"{plant_file} has no chart")
    with showing_progress() as progress:
        proposal = propose(plant, ats0, minutes_per_shift, progress)
    if not json:
        _show(proposal)
    show_warnings([*proposal.unmet, *proposal.cautions()])
    if apply and not proposal.keeps_rate:
        raise UserError(
            "nothing has changed: to come this near, the other charts would be left blind. Ask "
            "for a shorter time between false alarms"
        )
    remarks = {"command": "rebaseline", "by": by, "note": note}
    commands = [(chart, body | remarks) for chart, body in proposal.commands()]
    apply_changes(filed, commands if apply else None, is_quiet=json)
    for row in _as_json(proposal, apply) if json else ():
        print_json(row)


def _pair(old: Any, new: Any, shown: Callable[[Any], str]) -> str:
    before, after = ("learning" if x is None else shown(x) for x in (old, new))
    return before if before == after else f"{before} → {after}"


def _show(proposal: Proposal) -> None:
    today, then, rows = proposal.today, proposal.then, []
    for old, new in zip(today.lines, then.lines, strict=True):
        weight = proposal.weights.get((old.chart, old.product))
        rows.append(
            [old.chart, old.product, f"{weight:.2g}" if weight else "", _pair(old.n, new.n, str)]
        )
        rows[-1] += (
            _pair(getattr(old, key), getattr(new, key), describe_duration)
            for key in ("interval", "ats0", "aats")
        )
    header = ["Chart", "Part", "Risk", "n", "Mean wait", "A false alarm every", "Delay"]
    show_table(Table("Today → proposed", header, rows))
    say()
    rows = [
        [
            name or "(none)",
            _pair(today.trips[name], then.trips[name], "{:.1f}".format),
            _pair(today.minutes[name], then.minutes[name], "{:.0f}".format),
            _pair(_round(proposal, name, False) or "", _round(proposal, name, True) or "", str),
        ]
        for name in today.rates
    ]
    show_table(Table("In a shift of 8 hours", ["Station", "Trips", "Minutes", "Round"], rows))
    before, after = (sum(x.minutes.values()) for x in (today, then))
    saved = f"{abs(before - after):.0f} {'saved' if after < before + 0.5 else 'more'}"
    say()
    say(f"A false alarm in the plant every {_pair(today.ats0, then.ats0, describe_duration)}.")
    say(f"Minutes of inspection in a shift: {_pair(before, after, '{:.0f}'.format)}, {saved}.")


def _round(proposal: Proposal, name: str, is_new: bool) -> str | None:
    plant, station = (
        proposal.proposed if is_new else proposal.plant,
        proposal.plant.stations.get(name),
    )
    pace = plant.charts[station.charts[0]].pace if station and station.round else None
    return pace and ", ".join(f"{key} {value}" for key, value in keys_of(pace).items())


def _as_json(proposal: Proposal, applied: bool) -> Iterator[Payload]:
    today, then = proposal.today, proposal.then
    for old, new in zip(today.lines, then.lines, strict=True):
        design = proposal.proposed.charts[new.chart].designs[new.product].design
        yield {
            "chart": old.chart,
            "product": old.product or None,
            "risk": proposal.weights.get((old.chart, old.product)),
            "today": line_as_json(old),
            "proposed": line_as_json(new) | {"design": design},
        }
    for name in (*filter(None, today.rates), None):
        sides = {"today": totals_as_json(today, name), "proposed": totals_as_json(then, name)}
        if name is None:
            saved = sides["today"]["minutes_per_shift"] - sides["proposed"]["minutes_per_shift"]
            yield {
                "plant": str(proposal.plant.path),
                **sides,
                "minutes_saved": saved,
                "unmet": proposal.unmet,
                "warnings": list(proposal.cautions()),
                "applied": applied,
            }
        else:
            yield {"station": name, **sides, "round": _round(proposal, name, is_new=True)}
