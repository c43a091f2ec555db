"""The design behind a stored point, and how to draw it."""

from collections.abc import Collection

from nextsample.charts.base import AnyChart
from nextsample.charts.registry import KINDS
from nextsample.config.plant import ChartSpec
from nextsample.monitor.events import Payload
from nextsample.protocols.store import Journal

_MOST_KEPT = 500


def layout(chart: AnyChart) -> Payload:
    return {
        "hash": chart.hash,
        "panels": [panel._asdict() for panel in chart.panels],
        "limits": chart.limits,
    }


class Designs:
    """For the store's thread alone."""

    def __init__(self) -> None:
        self._former: dict[str, AnyChart | None] = {}

    def find(
        self, journal: Journal, spec: ChartSpec, hashes: Collection[str]
    ) -> dict[str, AnyChart]:
        """Leaves out a former design that this release cannot read."""
        found = {chart.hash: chart for chart in spec.designs.values() if chart.hash in hashes}
        former = set(hashes) - found.keys()
        if len(self._former) > _MOST_KEPT:
            self._former.clear()
        if unknown := former - self._former.keys():
            stored = {name: keys for name, _, keys in journal.designs() if name in unknown}
            self._former |= {name: _from_keys(stored.get(name, {})) for name in unknown}
        return found | {name: chart for name in former if (chart := self._former[name])}


def _from_keys(keys: Payload) -> AnyChart | None:
    try:
        return KINDS[keys["kind"]].model_validate(keys)
    except (KeyError, ValueError):
        return None
