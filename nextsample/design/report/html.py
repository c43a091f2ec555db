"""A design as one self-contained HTML page."""

import shlex
from collections.abc import Mapping
from importlib import resources
from typing import Any

import jinja2
import numpy as np

from nextsample.charts.wording import figure as written
from nextsample.design.base import AnyModel
from nextsample.design.families.mean import used_readings
from nextsample.design.families.multivariate import VectorModel
from nextsample.design.options import as_flags
from nextsample.design.phase1.estimate import Check, Study
from nextsample.design.report.plots import capability_plot, delay_plot, history_plot
from nextsample.design.report.summary import Summary, Table, capitalised, limit_lines
from nextsample.design.robust.delay import lasting, run_lengths
from nextsample.parsing.durations import describe_duration, in_hours_too

_LINES = {
    "lcl": "Lower limit",
    "ucl": "Upper limit",
    "lwl": "Lower warning limit",
    "uwl": "Upper warning limit",
    "outer_lcl": "Lower outer limit",
    "outer_ucl": "Upper outer limit",
    "centre": "Centre line",
    "target": "Centre line",
    "h": "Limit",
    "g": "Warning limit",
    "warning": "Warning limit",
    "crl_limit": "Longest run that signals",
}


def render(
    model: AnyModel, study: Study | None, summary: Summary, content: Mapping[str, Any], file: str
) -> str:
    performance, provenance = content["performance"], content["provenance"]
    aim = model.shift(performance["shift"])
    curve = [
        (place, run_lengths(model, shift).aats, model.shewhart_aats(lasting(model, shift)))
        for place, shift in model.sweep(aim)
    ]
    delays = Table(
        "The curve in figures",
        [model.axis, "This design", capitalised(model.baseline)],
        [[f"{place:.3g}", in_hours_too(ours), in_hours_too(plain)] for place, ours, plain in curve],
    )
    histogram = None
    if study and "capability" in performance:
        lsl, usl = (provenance["options"].get(key) for key in ("lsl", "usl"))
        histogram = capability_plot(used_readings(study), *(x and float(x) for x in (lsl, usl)))
    codes = {warning["code"] for warning in provenance["warnings"]}
    source = resources.files(__package__).joinpath("template.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(source).render(
        summary=summary,
        provenance=provenance,
        headlines=_headlines(model, performance, aim),
        limits=_limits(model),
        variables=_variables(model),
        checks=[(check, _outcome(check, codes)) for check in study.checks] if study else [],
        history=history_plot(study) if study else None,
        baseline=model.baseline,
        delay=delay_plot(model, curve, float(np.abs(aim).max())),
        delays=delays,
        histogram=histogram,
        record=_record(model, provenance),
        file=file,
    )


def _headlines(model: AnyModel, performance: Mapping[str, Any], aim: Any) -> list[tuple[str, str]]:
    wait = performance["ats0"] / performance["arl0"]
    ats0, alarms = performance["ats0"], "between false alarms"
    if not performance.get("promised", True):
        alarms += " by the formula, but not promised"
    elif ats0 > 1.5 * performance.get("ats0_expected", ats0):
        alarms += f" on such data (by the formula, {describe_duration(ats0)})"
        ats0 = performance["ats0_expected"]
    return [
        (describe_duration(ats0), alarms),
        (describe_duration(performance["aats"]), f"to detect {model.describe(aim)}"),
        (describe_duration(wait), "between samples"),
    ]


def _limits(model: AnyModel) -> Table:
    rows = [
        ["" if i else label, _LINES.get(name.removeprefix("spread_"), name), value]
        for label, lines in limit_lines(model.chart)
        for i, (name, value) in enumerate(reversed(lines))
    ]
    return Table("Limits", ["Plotted", "Line", "Value"], rows)


def _variables(model: AnyModel) -> Table | None:
    if not isinstance(model, VectorModel):
        return None
    rows = [
        [name, written(mean, sd / 100), f"{sd:.4g}"]
        for name, mean, sd in zip(model.chart.variables, model.chart.mean, model.sd, strict=True)
    ]
    return Table("Variables", ["Name", "Mean", "σ"], rows)


def _outcome(check: Check, warned: set[str]) -> str:
    if check.caution is None:
        return "Not tested" if check.finding is None else "Passed"
    corrected = check.caution.code == "calibrated" or check.caution.code not in warned
    return "Allowed for" if corrected else "Warning"


def _record(model: AnyModel, provenance: Mapping[str, Any]) -> list[tuple[str, str]]:
    options = dict(provenance["options"])
    costs = options.pop("costs", {})
    record = [
        ("Design hash", model.chart.hash),
        ("History file", provenance.get("data")),
        ("Its SHA-256", provenance.get("sha256")),
        ("Read with", shlex.join(as_flags(provenance.get("table", {})))),
        ("Options", shlex.join(as_flags(options)) or "none"),
        ("Costs", ", ".join(f"{key} {value:g}" for key, value in costs.items())),
        ("Software", f"nextsample {provenance['nextsample']}"),
    ]
    return [(label, text) for label, text in record if text]
