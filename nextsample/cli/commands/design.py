"""`nextsample design`"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from nextsample.adapters.tables import TableOptions
from nextsample.charts.registry import KINDS
from nextsample.cli.arguments import Json
from nextsample.cli.design_input import design_keys, sample_numbers, tolerance_key
from nextsample.cli.design_output import show_summary, show_warnings, showing_progress
from nextsample.cli.history_input import read_history, stated_options
from nextsample.cli.output import print_json, say
from nextsample.cli.table_options import Flags, with_flags, with_table_options
from nextsample.config.document import Document
from nextsample.design import Costs
from nextsample.design.build import design_from, resolve
from nextsample.design.design_file import file_text, summary_of, write_files
from nextsample.design.options import flag
from nextsample.design.registry import PRESETS
from nextsample.errors import UserError
from nextsample.parsing.numbers import number_or_text

CONTEXT_SETTINGS = {"allow_extra_args": True, "ignore_unknown_options": True}

_TARGETS: Flags = {
    "arl0": (str, "N", "Samples between false alarms."),
    "alpha": (str, "P", "The chance of a false alarm in one sample."),
    "ats0": (str, "TIME", "Time between false alarms, such as 30d."),
    "shift": (str, "S", "The shift to detect: in σ for means, a ratio for CVs and counts."),
    "within": (str, "TIME", "Detect it within this time, on average."),
    "interval": (str, "TIME", "The wait between samples; 1h by default."),
    "max_n": (str, "N", "The largest subgroup to try; 60 by default."),
}
_HISTORY: Flags = {
    "from": (Path, "FILE", "Estimate from this table file."),
    "exclude": (list[str], "6,20-25", "Samples to leave out, counted from 1."),
    "robust": (bool, None, "Allow for what the history shows, so that the stated rate holds."),
    "trim": (bool, None, "Drop out-of-control samples until none is left."),
    "guarantee": (bool, None, "Widen the limits so that ARL₀ holds with 90% probability."),
    "calibrate": (bool, None, "Set limits from held-out blocks: individuals, vsift_t2."),
    "residuals": (bool, None, "Chart what an autoregression leaves: individuals, vsift_t2."),
    "laney": (bool, None, "Allow for overdispersion: p, u."),
}
_TOLERANCE: Flags = {
    "lsl": (str, "X", "The least that a reading may be. For several variables: 'a=1.5;b=20'."),
    "usl": (str, "X", "The most. With a history of means, either also gives the capability."),
    "nominal": (str, "X", "The drawing's value, shown to the operator."),
    "unit": (str, "TEXT", "Such as mm."),
    "plausible": (str, "55,65", "Outside this range a reading is a mistake, and is rejected."),
}
_SOME_KINDS: Flags = {
    "vsi": (bool, None, "Vary the interval: X̄, individuals, ewma, cusum."),
    "costs": (Path, "FILE", "Find the cheapest design: charts of one mean, and of counts."),
    "run_length": (str, "STATE", "steady-state, or the paper's zero-state: synthetic_xbar."),
    "objective": (str, "NAME", "ats, bias or three-sigma: vsi_c, vsi_np."),
    "fixed": (bool, None, "One interval only: vsi_c, vsi_np."),
}
_PANELS = {
    "History": _HISTORY,
    "Targets": _TARGETS,
    "Tolerance": _TOLERANCE,
    "For some kinds": _SOME_KINDS,
}


@with_table_options
@partial(with_flags, parameter="flags", panels=_PANELS)
def design(
    context: typer.Context,
    kind: Annotated[
        str, typer.Argument(metavar="KIND", help=f"One of {', '.join([*KINDS, *PRESETS])}.")
    ],
    table: TableOptions,
    flags: dict[str, Any],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the design file.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a one-page report.")
    ] = None,
    json: Json = False,
) -> None:
    """Design a chart, from a history or from known parameters.

    Any design key is a flag too, such as --n 5, --headstart 0 or --rules western_electric.

    nextsample design xbar_r --from rings.csv --columns diameter --subgroup sample -o rings.yaml

    nextsample design cusum --mean 74 --sigma 0.01 --n 5 --ats0 30d --shift 1
    """
    history, costs = flags["from"], flags["costs"]
    _check_paths({"--from": history, "--costs": costs, "-o": output, "--report": report})
    real_kind, _ = resolve(kind)
    options = design_keys(real_kind, context.args)
    # The design file lists the options in this order: targets, other values, switches.
    for key in (*_TARGETS, *_HISTORY, *_SOME_KINDS):
        if isinstance(flags[key], str):
            options[key] = number_or_text(flags[key])
    options |= {key: tolerance_key(key, flags[key]) for key in _TOLERANCE if flags[key]}
    options |= {key: True for key, value in flags.items() if value is True}
    if flags["exclude"]:
        options["exclude"] = sample_numbers(flags["exclude"])
    if costs:
        options["costs"] = (document := Document(costs)).validate(Costs, document.data)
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
            past, tolerance, parts = read_history(history, table, set(options.get("exclude", ())))
            options = tolerance | options
            if parts:
                past = replace(past, cautions=[*past.cautions, ("mixed_parts", f"{parts}.")])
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
