"""A report's plots. They hold no text of the user's, which their font might lack."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from nextsample.charts.base import Panel
from nextsample.design.report.plots import INK, LIMIT, MUTED, draw_histogram, outline
from nextsample.monitor.events import Payload
from nextsample.reports.capability import Capability
from nextsample.reports.sections import Section

_MOST_PANELS, _MOST_MARKERS, _UNSETTLED = 2, 200, 6


def draw_section(figure: Figure, section: Section, capability: Capability | None) -> None:
    """The control chart, and beside it the histogram."""
    panels = section.chart.panels[:_MOST_PANELS]
    grid = figure.add_gridspec(
        len(panels), 2 if capability else 1, width_ratios=(5, 3)[: 2 if capability else 1]
    )

    def date(place: float, _: int) -> str:
        time = section.points[min(max(round(place), 0), len(section.points) - 1)]["time"]
        return f"{datetime.fromisoformat(time).astimezone(section.spec.zone):%d %b\n%H:%M}"

    for row, panel in enumerate(panels):
        axes = figure.add_subplot(grid[row, 0])
        _draw_panel(axes, panel, section.points)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        axes.xaxis.set_major_formatter(FuncFormatter(date))
        axes.tick_params(labelbottom=row == len(panels) - 1)
    if capability:
        draw_capability(figure.add_subplot(grid[:, 1]), capability)


def _draw_panel(axes: Any, panel: Panel, points: Sequence[Payload]) -> None:
    def series(part: str, name: str | None) -> Any:
        return np.array([point[part].get(name, np.nan) for point in points], dtype=float)

    x, lines = np.arange(len(points)), []
    for name, colour in (*((name, LIMIT) for name in panel.control), (panel.centre, MUTED)):
        line = series("limits", name)
        if points[0].get("learning"):  # its first limits would flatten all the rest
            line[:_UNSETTLED] = np.nan
        axes.plot(
            np.repeat(x, 2) + np.tile((-0.5, 0.5), len(x)), np.repeat(line, 2), color=colour, lw=0.8
        )
        lines.append(line)
    signals = np.array([point["signal"] for point in points])
    for name in panel.statistics:
        y = series("statistics", name)
        if np.isnan(y).all():
            continue
        kept = outline(y)
        axes.plot(
            x[kept],
            y[kept],
            ".-" if len(x) <= _MOST_MARKERS else "-",
            color=INK,
            linewidth=0.7,
            ms=4,
        )
        low, high = (-np.inf, lines[0]) if len(panel.control) == 1 else (lines * 2)[:2]
        beyond = signals & ((y < low) | (y > high)) if panel.control else signals & False
        axes.plot(x[beyond], y[beyond], "o", color=LIMIT, ms=4)
    for place in x[signals][:_MOST_MARKERS]:
        axes.axvspan(place - 0.5, place + 0.5, color=LIMIT, alpha=0.1, linewidth=0)
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.set_ylabel(panel.label, fontsize=8)
    axes.margins(y=0.1)


def draw_capability(axes: Any, capability: Capability) -> None:
    readings = capability.readings
    width = draw_histogram(axes, readings, *capability.tolerance[:2])
    axes.margins(x=0.1)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    if capability.sigma:
        left, right = axes.get_xlim()
        x = np.linspace(left, right, 300)
        heights = np.gradient(capability.below(x), x) * len(readings) * width
        axes.plot(x, heights, color=MUTED, linewidth=1)
