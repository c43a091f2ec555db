"""`nextsample design`"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from nextsample.adapters.tables import TableOptions
from nextsample.charts.registry import KINDS
from nextsample.cli.arguments import Json
from nextsample.cli.design_input import (
    design_keys,
    read_costs,
    read_history,
    sample_numbers,
    stated_options,
)
from nextsample.cli.design_output import show_summary, show_warnings, showing_progress
from nextsample.cli.output import print_json, say
from nextsample.cli.table_options import with_table_options
from nextsample.design.build import design_from, resolve
from nextsample.design.design_file import file_text, summary_of, write_files
from nextsample.design.options import flag
from nextsample.design.registry import PRESETS
from nextsample.errors import UserError
from nextsample.parsing.numbers import number_or_text

CONTEXT_SETTINGS = {"allow_extra_args": True, "ignore_unknown_options": True}


def _option(panel: str, metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


def _target(metavar: str, text: str) -> Any:
    return _option("Targets", metavar, text)


def _switch(name: str, text: str, panel: str = "History") -> Any:
    return _option(panel, None, text, name)


_SOME = "For some kinds"
_Text = str | None


@with_table_options
def design(
    context: typer.Context,
    kind: Annotated[
        str, typer.Argument(metavar="KIND", help=f"One of {', '.join([*KINDS, *PRESETS])}.")
    ],
    table: TableOptions,
    history: Annotated[
        Path | None, _option("History", "FILE", "Estimate from this table file.", "--from")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the design file.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a one-page report.")
    ] = None,
    json: Json = False,
    arl0: Annotated[_Text, _target("N", "Samples between false alarms.")] = None,
    alpha: Annotated[_Text, _target("P", "The chance of a false alarm in one sample.")] = None,
    ats0: Annotated[_Text, _target("TIME", "Time between false alarms, such as 30d.")] = None,
    shift: Annotated[
        _Text, _target("S", "The shift to detect: in σ for means, a ratio for CVs and counts.")
    ] = None,
    within: Annotated[_Text, _target("TIME", "Detect it within this time, on average.")] = None,
    interval: Annotated[_Text, _target("TIME", "The wait between samples; 1h by default.")] = None,
    max_n: Annotated[_Text, _target("N", "The largest subgroup to try; 60 by default.")] = None,
    exclude: Annotated[
        list[str] | None, _option("History", "6,20-25", "Samples to leave out, counted from 1.")
    ] = None,
    trim: Annotated[
        bool, _switch("--trim", "Drop out-of-control samples until none is left.")
    ] = False,
    guarantee: Annotated[
        bool, _switch("--guarantee", "Widen the limits so that ARL₀ holds with 90% probability.")
    ] = False,
    calibrate: Annotated[
        bool, _switch("--calibrate", "Set limits from held-out blocks: individuals, vsift_t2.")
    ] = False,
    residuals: Annotated[
        bool, _switch("--residuals", "Chart what an autoregression leaves: individuals, vsift_t2.")
    ] = False,
    laney: Annotated[bool, _switch("--laney", "Allow for overdispersion: p, u.")] = False,
    lsl: Annotated[_Text, _option("History", "X", "Lower specification, for capability.")] = None,
    usl: Annotated[_Text, _option("History", "X", "Upper specification, for capability.")] = None,
    vsi: Annotated[
        bool, _switch("--vsi", "Vary the interval: X̄, individuals, ewma, cusum.", _SOME)
    ] = False,
    costs: Annotated[
        Path | None, _option(_SOME, "FILE", "Find the cheapest design: synthetic_xbar.")
    ] = None,
    run_length: Annotated[
        _Text, _option(_SOME, "STATE", "steady-state, or the paper's zero-state: synthetic_xbar.")
    ] = None,
    objective: Annotated[
        _Text, _option(_SOME, "NAME", "ats, bias or three-sigma: vsi_c, vsi_np.")
    ] = None,
    fixed: Annotated[bool, _switch("--fixed", "One interval only: vsi_c, vsi_np.", _SOME)] = False,
) -> None:
    """Design a chart, from a history or from known parameters.

    Any design key is a flag too, such as --n 5, --headstart 0 or --rules western_electric.

    nextsample design xbar_r --from rings.csv --columns diameter --subgroup sample -o rings.yaml

    nextsample design cusum --mean 74 --sigma 0.01 --n 5 --ats0 30d --shift 1
    """
    _check_paths({"--from": history, "--costs": costs, "-o": output, "--report": report})
    real_kind, _ = resolve(kind)
    options = design_keys(real_kind, context.args)
    texts = {
        "arl0": arl0,
        "alpha": alpha,
        "ats0": ats0,
        "shift": shift,
        "within": within,
        "interval": interval,
        "max_n": max_n,
        "lsl": lsl,
        "usl": usl,
        "run_length": run_length,
        "objective": objective,
    }
    options |= {key: number_or_text(text) for key, text in texts.items() if text is not None}
    switches = {
        "trim": trim,
        "guarantee": guarantee,
        "calibrate": calibrate,
        "residuals": residuals,
        "laney": laney,
        "vsi": vsi,
        "fixed": fixed,
        "exclude": sample_numbers(exclude or ()),
        "costs": costs and read_costs(costs),
    }
    options |= {key: value for key, value in switches.items() if value}
    if history is None and (stated := stated_options(table)):
        raise UserError(f"{flag(next(iter(stated)))} says how to read a history: add --from FILE")

    with showing_progress() as progress:
        past = None
        if history:
            progress("Reading the history", None)
            several = "variables" in KINDS[real_kind].model_fields
            table = replace(table, one_variable=not several)
            if several and not table.columns:
                table = replace(table, columns=tuple(map(str, options.get("variables", ()))))
            past = read_history(history, table, set(options.get("exclude", ())))
        made = design_from(kind, past, options, progress)
        files = {output: file_text(made, output)} if output else {}
        if report:
            progress("Drawing the report", None)
            files[report] = made.to_html()
    write_files(files)
    if json:
        print_json(made.to_dict())
    else:
        show_summary(summary_of(made))
        say()
        say(f"Wrote {' and '.join(map(str, files))}." if files else "Save it with -o FILE.")
    show_warnings(made.warnings)


def _check_paths(paths: dict[str, Path | None]) -> None:
    """An output must not take the place of an input, or of the other output."""
    seen: dict[Path, str] = {}
    for name, path in paths.items():
        if path is not None and (other := seen.setdefault(path.resolve(), name)) != name:
            raise UserError(f"{name} and {other} both name {path}: give each its own file")
