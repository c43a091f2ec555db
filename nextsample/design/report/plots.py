"""The report's plots, as inline SVG."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from nextsample.charts.diagnosis import Array
from nextsample.charts.wording import figure as written
from nextsample.design.base import AnyModel
from nextsample.design.options import runs
from nextsample.design.phase1.estimate import Mask, Plot, Study
from nextsample.design.report.summary import capitalised

INK, LIMIT, MUTED = "#1d4f91", "#b3261e", "#6b7280"
_STYLE = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}
_NO_METADATA = dict.fromkeys(("Date", "Creator", "Format", "Type"))
_MOST_MARKERS, _MOST_POINTS = 300, 4000
_UNITS = ((600, 3600, "Hours"), (10, 60, "Minutes"), (0, 1, "Seconds"))


def as_svg(figure: Figure) -> str:
    text = io.StringIO()
    # The browser sets the text in its own fonts, so a glyph that Matplotlib lacks does no harm.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        figure.savefig(text, format="svg", metadata=_NO_METADATA)
    return text.getvalue()[text.getvalue().index("<svg") :]


@contextmanager
def new_figure(name: str, height: float) -> Iterator[Figure]:
    """The salt keeps each plot's ids apart on the page, and the same from run to run."""
    settings: Any = {**_STYLE, "svg.hashsalt": name}
    with mpl.rc_context(settings):
        yield Figure(figsize=(8.6, height), layout="constrained")


def outline(values: Array) -> Mask:
    """In a long history, the highest and lowest of each stretch look the same as all of it."""
    if len(values) <= _MOST_POINTS:
        return np.ones(len(values), dtype=bool)
    kept = np.zeros(len(values), dtype=bool)
    known = np.nan_to_num(values, nan=float(np.nanmean(values)))
    for part in np.array_split(np.arange(len(values)), _MOST_POINTS // 2):
        kept[part[[known[part].argmin(), known[part].argmax()]]] = True
    return kept


def _label_lines(axes: Any, plot: Plot) -> None:
    """At the right edge, with their values where those hold for every sample."""
    lines = {"LCL": plot.lower, "CL": plot.centre, "UCL": plot.upper}
    ends = [float(np.ravel(line)[-1]) for line in lines.values()]
    width = ends[2] - ends[0]
    crowded = width < 0.2 * (np.nanmax(plot.values) - np.nanmin(plot.values))
    for (name, line), height in zip(lines.items(), ends, strict=True):
        if crowded and name != "UCL":
            continue
        axes.annotate(
            name if np.ptp(line) else f"{name} {written(height, width / 100)}",
            (1, height),
            xycoords=("axes fraction", "data"),
            va="center",
            color=MUTED if name == "CL" else LIMIT,
        )


def history_plot(study: Study) -> str:
    with new_figure("history", 1 + 1.9 * len(study.plots)) as figure:
        panels = figure.subplots(len(study.plots), sharex=True, squeeze=False)[:, 0]
        for i, (axes, plot) in enumerate(zip(panels, study.plots, strict=True)):
            _draw_history(axes, plot, study.used, judged=i < study.judged)
        panels[-1].set_xlabel("Sample")
        panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
        return as_svg(figure)


def _draw_history(axes: Any, plot: Plot, used: Mask, judged: bool) -> None:
    kept = outline(plot.values)
    x, y, used = np.flatnonzero(kept) + 1, plot.values[kept], used[kept]
    for line, colour in ((plot.lower, LIMIT), (plot.centre, MUTED), (plot.upper, LIMIT)):
        heights = np.broadcast_to(line, kept.shape)[kept]
        axes.step(x, heights, where="mid", color=colour, linewidth=0.9)
    _label_lines(axes, plot)
    few = len(x) <= _MOST_MARKERS
    axes.plot(x, y, ".-" if few else "-", color=INK, linewidth=0.9 if few else 0.5)
    out = plot.outside[kept] & used
    if out.any():
        fill, label = (LIMIT, "out of control") if judged else ("none", "beyond, but not judged")
        axes.plot(x[out], y[out], "o", color=LIMIT, markerfacecolor=fill, ms=5, label=label)
    for i in np.flatnonzero(out) if out.sum() <= 12 else ():
        axes.annotate(str(x[i]), (x[i], y[i]), xytext=(5, 2), textcoords="offset points")
    for number, stretch in enumerate(runs(np.flatnonzero(~used).tolist())):
        span = (x[stretch[0]] - 0.5, x[stretch[-1]] + 0.5)
        axes.axvspan(*span, color="#e2e5ea", linewidth=0, label=None if number else "left out")
    if out.any() or not used.all():
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, borderpad=0)
    axes.set_ylabel(plot.label)
    axes.margins(x=0.02, y=0.1)


def delay_plot(model: AnyModel, curve: Sequence[tuple[float, float, float]], aim: float) -> str:
    """`curve` holds each shift with the seconds that the design and the plain chart take."""
    shifts, ours, plain = np.array(curve).T
    wait = model.chart.routine.wait
    size, unit = next((size, unit) for least, size, unit in _UNITS if wait >= least)
    with new_figure("delay", 3.2) as figure:
        axes = figure.subplots()
        axes.semilogy(shifts, plain / size, "--", color=MUTED, label=capitalised(model.baseline))
        axes.semilogy(shifts, ours / size, color=INK, linewidth=2, label="This design")
        axes.axvline(aim, color=MUTED, linewidth=0.8, linestyle=":", label="The stated shift")
        # A one-sided chart never signals a fall, which would flatten everything else.
        top = min(1.5 * max(*ours, *plain), 30 * model.in_control.ats)
        axes.set_ylim(0.7 * min(*ours, *plain) / size, top / size)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
        axes.grid(axis="y", color="#e5e7eb")
        axes.set(xlabel=model.axis, ylabel=f"{unit} to a signal, on average")
        axes.legend()
        return as_svg(figure)


def capability_plot(readings: Array, lsl: float | None, usl: float | None) -> str:
    with new_figure("capability", 2.2) as figure:
        draw_histogram(figure.subplots(), readings, lsl, usl)
        return as_svg(figure)


def draw_histogram(axes: Any, readings: Array, lsl: float | None, usl: float | None) -> float:
    """Returns a bar's width. That is whole steps of the gauge, or the bars would make a comb."""
    levels = np.unique(readings)
    step = float(np.diff(levels).min()) if levels[1:].size else abs(float(levels[0])) / 1e5 or 1e-3
    span = float(np.ptp(levels))
    width = step * max(1, round(span / min(40, 5 + len(readings) ** 0.5) / step))
    edges = levels[0] - step / 2 + width * np.arange(int((span + step / 2) / width) + 2)
    axes.hist(readings, edges, color=INK, edgecolor="white", linewidth=0.5)
    for name, limit in (("LSL", lsl), ("USL", usl)):
        if limit is not None:
            axes.axvline(limit, color=LIMIT, linewidth=1)
            place: Any = {"xycoords": ("data", "axes fraction"), "va": "bottom", "ha": "center"}
            axes.annotate(f"{name} {limit:.10g}", (limit, 1), color=LIMIT, **place)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.set(xlabel="Reading", ylabel="Count")
    return float(width)
