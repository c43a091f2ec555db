"""One device of an edge node, or the node's own metrics, and the charts that follow it."""

from collections import defaultdict
from typing import Any

from nextsample.adapters.sparkplug import protobuf
from nextsample.adapters.sparkplug.held_values import HeldValues, Outcome, failure
from nextsample.adapters.sparkplug.metrics import Birth, Metric
from nextsample.adapters.sparkplug.selection import Selection, Update, Updates
from nextsample.errors import Rejected
from nextsample.monitor.readings import Reading


class Device:
    def __init__(self, held: HeldValues) -> None:
        self.held = held
        self.selections: list[Selection] = []
        self.followers: dict[str, list[Selection]] = {}
        """By metric."""
        self._measured: set[str] = set()

    def select(self, selection: Selection) -> None:
        self.selections.append(selection)
        self._measured.update(selection.spec.metric.values())
        for name in selection.names:
            self.followers.setdefault(name, []).append(selection)

    def hold(self, metrics: list[Metric], birth: Birth) -> None:
        """A birth's values are no samples."""
        self._hold(self._updates(metrics, birth, past=False), past=False)

    def read(
        self, metrics: list[Metric], birth: Birth, late: bool
    ) -> dict[Selection, list[Reading]]:
        """For each chart that has a metric among these. What is `late` changes no latest value."""
        readings: dict[Selection, list[Reading]] = defaultdict(list)
        for past in (True, False):
            updates = self._updates(
                [m for m in metrics if past == (m.historical or late)], birth, past
            )
            for selection in {s: None for name in updates for s in self.followers[name]}:
                readings[selection] += selection.readings(updates, self.held, past)
            self._hold(updates, past)
        return readings

    def _updates(self, metrics: list[Metric], birth: Birth, past: bool) -> Updates:
        metrics = [metric for metric in metrics if metric.name in self.followers]
        # The time of sending cannot be compared with times of measuring: the list's order decides.
        by_time = past or all(metric.own_time for metric in metrics)
        latest = max((metric.time for metric in metrics), default=0.0)
        updates: dict[str, list[Update]] = defaultdict(list)
        for place, metric in enumerate(metrics):
            time = metric.time if by_time else latest
            updates[metric.name].append(Update(time, place, metric, self._outcome(metric, birth)))
        for column in updates.values():
            column.sort(key=lambda update: update.time)
        return updates

    def _outcome(self, metric: Metric, birth: Birth) -> Outcome:
        # The sign matters only to what is charted.
        assumed = 0 if metric.name in self._measured else protobuf.UINT64
        try:
            outcome: dict[str, Any] = {
                "value": metric.value(birth.types.get(metric.name) or assumed)
            }
        except Rejected as error:
            return failure(error)
        return outcome | {"quality": metric.quality} if metric.quality else outcome

    def _hold(self, updates: Updates, past: bool) -> None:
        for name, column in updates.items():
            self.held.add(name, [(update.time, update.outcome) for update in column], past)
