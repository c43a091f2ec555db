"""`nextsample evaluate`"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from nextsample.charts.kinds.vsift_t2 import VsiftT2
from nextsample.cli.arguments import Json
from nextsample.cli.design_output import show_table, showing_progress
from nextsample.cli.output import print_json
from nextsample.cli.plant_figures import Trial, evaluate_plant
from nextsample.cli.stored_charts import as_running
from nextsample.config.design_file import load_design
from nextsample.config.document import Document
from nextsample.config.plant import load_plant
from nextsample.design import diagnosis_power
from nextsample.design import simulate as run_simulation
from nextsample.design.base import shift_numbers
from nextsample.design.design_file import plain
from nextsample.design.registry import model_of
from nextsample.design.report.summary import Table, amount
from nextsample.design.robust.delay import run_lengths
from nextsample.errors import UserError
from nextsample.parsing.durations import describe_duration, in_hours_too

_MOST_VARIABLES = 8
_ROWS = {
    "aats": "Time to signal, running chart (AATS)",
    "steady_arl": "Samples to signal, running chart",
    "aanos": "Readings to signal, running chart (AANOS)",
    "ats": "Time to signal, fresh chart (ATS)",
    "arl": "Samples to signal, fresh chart (ARL)",
    "anos": "Readings to signal, fresh chart (ANOS)",
}


def evaluate(
    design: Annotated[
        Path, typer.Argument(metavar="DESIGN", help="A design file, or a plant file.")
    ],
    shift: Annotated[
        list[str] | None,
        typer.Option(
            metavar="S",
            help="In σ for means (a comma list for several variables), a ratio for CVs and "
            "counts. May be repeated. Without it, the process is in control.",
        ),
    ] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Also run the daemon's chart on random data.")
    ] = False,
    runs: Annotated[
        int | None, typer.Option(metavar="N", help="How many runs to simulate.")
    ] = None,
    station: Annotated[str | None, typer.Option(help="Of a plant: only this station.")] = None,
    days: Annotated[
        float,
        typer.Option(min=0.01, max=36500, help="Of a plant: how long to simulate it in control."),
    ] = 365,
    seed: Annotated[int, typer.Option(metavar="N", help="Seeds the random data.")] = 0,
    json: Json = False,
) -> None:
    """Say how long a design, a station or a plant takes to signal, in control or after a shift."""
    if runs is not None and not simulate:
        raise UserError("--runs is for a simulation: add --simulate")
    if "charts" in Document(design).data:
        if seed < 0 or (runs or 2) < 2 or (shift or [])[1:]:
            raise UserError("a plant takes one --shift, a --seed from 0 up, and at least 2 --runs")
        trial, wish = (
            Trial(days, runs, seed) if simulate else None,
            shift and shift_numbers(shift[0]),
        )
        evaluate_plant(as_running(load_plant(design)), station, wish or None, trial, json)
        return
    if station is not None:
        raise UserError(f"--station is for a plant file, and {design} has no charts")
    chart = load_design(design)
    model = model_of(chart)
    shifts = [model.shift(given) for given in shift] if shift else [model.no_shift]
    for number, moved in enumerate(shifts):
        with showing_progress() as progress:
            progress("Computing run lengths", None)
            result = {"kind": chart.kind, "shift": moved, **asdict(run_lengths(model, moved))}
            usual = plain(moved) == plain(model.no_shift)
            if isinstance(chart, VsiftT2) and not usual:
                result["diagnosis_power"] = diagnosis_power(chart, moved)
            if simulate:
                found = run_simulation(chart, moved, runs=runs, seed=seed, progress=progress)
                errors = {f"{key}_se": se for key, se in asdict(found.standard_errors).items()}
                result["simulated"] = {"runs": found.runs, **asdict(found.estimates), **errors}
        if json:
            print_json(plain(result, digits=11))
            continue
        if number:
            print()
        case = "in control, so every signal is false" if usual else f"after {model.describe(moved)}"
        show_table(_table(f"{model.title} chart {case}", result))
        if "diagnosis_power" in result:
            print()
            show_table(_power_table(result["diagnosis_power"]))


def _power_table(power: dict[str, Any]) -> Table:
    likeliest = sorted(power["M"], key=power["M"].get, reverse=True)[:_MOST_VARIABLES]
    return Table(
        f"One full sample signals {power['t2']:.1%} of the time. Chance to point at a variable:",
        ["Variable", "S, simultaneous", "B, Bonferroni", "M, marginal"],
        [[name, *(f"{power[interval][name]:.1%}" for interval in "SBM")] for name in likeliest],
    )


def _table(title: str, result: dict[str, Any]) -> Table:
    simulated, rows = result.get("simulated"), []
    for key, label in _ROWS.items():
        timed = key.endswith("ats")
        rows.append([label, (in_hours_too if timed else amount)(result[key])])
        if simulated:
            shown = describe_duration if timed else amount
            rows[-1].append(f"{shown(simulated[key])} ± {shown(simulated[f'{key}_se'])}")
    header = [f"Simulated ± standard error, {simulated['runs']:,} runs"] if simulated else []
    return Table(title, ["On average", "Computed", *header], rows)
