"""The report's plots, as inline SVG."""

import io
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from nextsample.charts.diagnosis import Array
from nextsample.design.model import AnyModel
from nextsample.design.phase1 import Mask, Study

_INK, _LIMIT, _MUTED = "#1d4f91", "#b3261e", "#6b7280"
_STYLE = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": _MUTED,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}
_MOST_MARKERS, _MOST_POINTS = 300, 4000


def _svg(figure: Figure) -> str:
    text = io.StringIO()
    # The browser sets the text in its own fonts, so a glyph that Matplotlib lacks does no harm.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    return text.getvalue()[text.getvalue().index("<svg") :]


def _style(name: str) -> AbstractContextManager[None]:
    """The salt keeps each plot's ids apart on the page, and the same from run to run."""
    settings: Any = {**_STYLE, "svg.hashsalt": name}
    return mpl.rc_context(settings)


def _outline(values: Array) -> Mask:
    """In a long history, the highest and lowest of each stretch look the same as all of it."""
    if len(values) <= _MOST_POINTS:
        return np.ones(len(values), dtype=bool)
    kept, known = (
        np.zeros(len(values), dtype=bool),
        np.nan_to_num(values, nan=float(np.nanmean(values))),
    )
    for part in np.array_split(np.arange(len(values)), _MOST_POINTS // 2):
        kept[part[[known[part].argmin(), known[part].argmax()]]] = True
    return kept


def history_plot(study: Study) -> str:
    with _style("history"):
        figure = Figure(figsize=(8.6, 1 + 1.9 * len(study.plots)), layout="constrained")
        panels = figure.subplots(len(study.plots), sharex=True, squeeze=False)[:, 0]
        for axes, plot in zip(panels, study.plots, strict=True):
            kept = _outline(plot.values)
            x, y, used = np.flatnonzero(kept) + 1, plot.values[kept], study.used[kept]
            for line, colour in ((plot.lower, _LIMIT), (plot.centre, _MUTED), (plot.upper, _LIMIT)):
                heights = np.broadcast_to(line, kept.shape)[kept]
                axes.step(x, heights, where="mid", color=colour, linewidth=0.9)
            few = len(x) <= _MOST_MARKERS
            axes.plot(x, y, ".-" if few else "-", color=_INK, linewidth=0.9 if few else 0.5)
            out = plot.outside[kept] & used
            if out.any():
                axes.plot(x[out], y[out], "o", color=_LIMIT, markersize=5, label="out of limits")
            if not used.all():
                axes.plot(x[~used], y[~used], "x", color="black", label="left out")
            for i in np.flatnonzero(out) if out.sum() <= 12 else ():
                axes.annotate(str(x[i]), (x[i], y[i]), xytext=(5, 2), textcoords="offset points")
            if out.any() or not used.all():
                axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, borderpad=0)
            axes.set_ylabel(plot.label)
        panels[-1].set_xlabel("Sample")
        panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
        return _svg(figure)


def delay_plot(model: AnyModel, curve: Sequence[tuple[float, float, float]], aim: float) -> str:
    """`curve` holds each shift with the seconds that the design and the plain chart take."""
    shifts, ours, plain = np.array(curve).T
    size, unit = (3600, "Hours") if model.chart.routine.wait >= 600 else (60, "Minutes")
    with _style("delay"):
        figure = Figure(figsize=(8.6, 3.6), layout="constrained")
        axes = figure.subplots()
        axes.semilogy(shifts, plain / size, "--", color=_MUTED, label="Plain Shewhart chart")
        axes.semilogy(shifts, ours / size, color=_INK, linewidth=2, label="This design")
        axes.axvline(aim, color=_MUTED, linewidth=0.6)
        # A one-sided chart never signals a fall, which would flatten everything else.
        axes.set_ylim(
            0.7 * min(*ours, *plain) / size,
            min(1.5 * max(*ours, *plain), 30 * model.in_control.ats) / size,
        )
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
        axes.grid(axis="y", color="#e5e7eb")
        axes.set(xlabel=model.axis, ylabel=f"{unit} to a signal, on average")
        axes.legend()
        return _svg(figure)
