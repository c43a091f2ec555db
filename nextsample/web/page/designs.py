"""The design behind a stored point, and how to draw it."""

from nextsample.charts.adjusted import plotted_limits
from nextsample.charts.base import AnyChart
from nextsample.charts.registry import chart_from
from nextsample.config.chart_spec import ChartSpec
from nextsample.monitor.events import Payload
from nextsample.protocols.store import Journal

_MOST_KEPT = 500
_former: dict[str, AnyChart | None] = {}


def layout(chart: AnyChart) -> Payload:
    return {
        "hash": chart.hash,
        "panels": [panel._asdict() for panel in chart.panels],
        "limits": plotted_limits(chart),
    }


def find_designs(journal: Journal, spec: ChartSpec, hashes: set[str]) -> dict[str, AnyChart]:
    """For the store's thread alone. Leaves out a former design that this release cannot read."""
    found = {chart.hash: chart for chart in spec.designs.values() if chart.hash in hashes}
    if len(_former) > _MOST_KEPT:
        _former.clear()
    if unknown := hashes - found.keys() - _former.keys():
        stored = {name: keys for name, _, keys in journal.designs() if name in unknown}
        _former.update({name: _from_keys(stored.get(name, {})) for name in unknown})
    return {name: chart for name in hashes if (chart := found.get(name) or _former[name])}


def _from_keys(keys: Payload) -> AnyChart | None:
    try:
        return chart_from(keys)
    except (KeyError, ValueError):
        return None
