"""A design as one self-contained HTML page."""

from collections.abc import Mapping
from importlib import resources
from typing import Any

import jinja2
import numpy as np

from nextsample.design.model import AnyModel
from nextsample.design.phase1 import Study
from nextsample.design.plots import delay_plot, history_plot
from nextsample.design.summary import Summary, Table, span


def render(
    model: AnyModel, study: Study | None, summary: Summary, content: Mapping[str, Any], file: str
) -> str:
    aim = model.shift(content["performance"]["shift"])
    curve = [
        (place, model.run_lengths(shift).aats, model.shewhart_aats(shift))
        for place, shift in model.sweep(aim)
    ]
    delays = Table(
        "The curve in figures",
        [model.axis, "This design", "Plain Shewhart chart"],
        [[f"{place:.3g}", span(ours), span(plain)] for place, ours, plain in curve],
    )
    source = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(source).render(
        summary=summary,
        provenance=content["provenance"],
        hash=model.chart.hash,
        history=history_plot(study) if study else None,
        delay=delay_plot(model, curve, float(np.abs(aim).max())),
        delays=delays,
        file=file,
    )
