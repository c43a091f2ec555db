"""Which charts there are: those of the plant file, and one for each machine that `per` has found.

The chart that has `per` is the template. It counts what belongs to no machine, and is listed only
while there is no machine yet, or while it has something to complain of.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import orjson

from nextsample.config.plant import Plant
from nextsample.errors import Reason, Rejected, quoted
from nextsample.monitor.chart_state import ChartState
from nextsample.monitor.events import Changes, notice, rejection
from nextsample.monitor.partial_sample import Partial
from nextsample.monitor.readings import Delivery
from nextsample.monitor.records import CHARTS, MACHINES
from nextsample.monitor.status import ChartView

_LONGEST_NAME = 100

Kept = Mapping[str, ChartState]
"""The charts that a reload leaves as they are. Their records are not needed."""


class Charts(dict[str, ChartState]):
    """By name. The records of a removed chart stay, in case it returns."""

    def __init__(
        self, plant: Plant, records: Mapping[str, Any], now: float, changes: Changes, kept: Kept
    ) -> None:
        super().__init__(
            {
                name: kept.get(name) or ChartState(spec, records, now, changes)
                for name, spec in plant.charts.items()
            }
        )
        self.kinds = {x.name: "" if x.spec.pace else x.product.design.kind for x in self.values()}
        """Charts in a round have none, so that their samples keep their order."""
        self.views: Mapping[str, ChartView] = {}
        """Replaced, never changed, so that a reader may take its time."""
        self._templates = {name: chart for name, chart in self.items() if chart.spec.per}
        self._machines: dict[str, list[str]] = defaultdict(list, records.get(MACHINES, {}))
        self._unsaved: dict[str, Any] = {}
        self._is_listed_anew = True
        self._forgotten: set[str] = set()
        """Since the views were made. One that has returned needs a new view."""
        for template in self._templates.values():
            for name in self._machines[template.name]:
                if name in kept:
                    self[name] = kept[name]
                elif name not in self:
                    self._add_machine(template, name, records, now, changes)
        self._left = self._records_left(records, now, changes)
        for name in records.get(CHARTS, []):
            if name not in self:
                changes.events.append(notice(name, "removed", now, "the chart was removed"))
        self._names = records.get(CHARTS)
        self.renew_views(changes)

    def hand_over(self, old: Plant, new: Plant) -> Kept:
        """A chart in a round also has the waits that are stored for its station."""
        for chart in self.values():
            chart.round = None  # or the two would keep each other in memory
        same = {name for name, spec in new.charts.items() if spec is old.charts.get(name)}
        for name, station in new.stations.items():
            if station.round and station != old.stations.get(name):
                same.difference_update(station.charts)
        return {
            name: chart
            for name, chart in self.items()
            if (chart.spec.template or name) in same
            and not (chart.spec.template and name in new.charts)
        }

    def _records_left(
        self, records: Mapping[str, Any], now: float, changes: Changes
    ) -> dict[str, Any]:
        """Those of removed charts and products. Their unfinished samples are rejected."""
        left = {}
        for key, record in records.items():
            name, _, product = key.partition("/")
            chart = self.get(name.partition("#")[0])
            if chart is None and name.rpartition("_")[0] and key[0] != "$":
                left[key] = record
            saved = record.get("lane", record) if isinstance(record, dict) and key[0] != "$" else {}
            if "#" in name or "partial" not in saved or (chart and product in chart.products):
                continue
            partial, why = (
                Partial(*saved.pop("partial")),
                "was not finished when its design was removed",
            )
            if chart:
                chart.reject_unfinished(partial, why, now, changes)
            else:
                error, held = partial.abandoned(why)
                changes.events.append(
                    rejection(name, error, orjson.dumps(held), now, readings=held)
                )
            if product or chart is None:
                self._unsaved[key] = record
        return left

    def _add_machine(
        self,
        template: ChartState,
        name: str,
        records: Mapping[str, Any],
        now: float,
        changes: Changes,
    ) -> ChartState:
        title = f"{template.spec.title} {name.removeprefix(template.name + '_')}"
        spec = replace(template.filed, name=name, title=title, per=None, template=template.name)
        chart = self[name] = ChartState(spec, records, now, changes)
        template.has_machines, template.overdue, self._is_listed_anew = True, False, True
        return chart

    def receiver(self, delivery: Delivery, now: float, changes: Changes) -> ChartState:
        """A machine gets its chart with its first usable reading."""
        chart = self.get(delivery.chart)
        if chart and chart.spec.template == delivery.template and not chart.spec.per:
            if delivery.template and delivery.readings:
                self[delivery.template].account.end_run()
            return chart
        template, name = self[delivery.template or delivery.chart], delivery.chart
        machines, limit = self._machines[template.name], template.spec.per_limit
        usable = [reading for reading in delivery.readings if reading.problem is None]
        if chart:
            problem = f"another chart has the name {name}: rename one of them"
        elif len(name) > _LONGEST_NAME:
            problem = f"the name {quoted(name)} has over {_LONGEST_NAME} characters"
        elif len(machines) >= limit:
            problem = f"{name} would be machine {limit + 1}: raise per_limit, or forget another"
        elif usable:
            machines.append(name)
            self._unsaved[MACHINES] = self._machines
            return self._add_machine(template, name, self._left, now, changes)
        for reading in usable:
            reading.problem = Rejected(Reason.UNKNOWN_MACHINE, problem)
        delivery.seq = delivery.trigger = None
        if template.has_machines:
            template.mark_next_changed(now, changes)
        return template

    def forget(self, chart: ChartState, now: float, changes: Changes) -> None:
        template = self[chart.spec.template or ""]
        self._machines[template.name].remove(chart.name)
        self._left |= (records := dict(chart.save(whole=True)))
        self._unsaved |= {MACHINES: self._machines, **records}
        del self[chart.name]
        self._forgotten.add(chart.name)
        template.has_machines, self._is_listed_anew = bool(self._machines[template.name]), True
        template.mark_next_changed(now, changes)
        changes.events.append(notice(chart.name, "removed", now, "the machine was forgotten"))

    def renew_views(self, changes: Changes) -> None:
        hidden = {
            name for name, t in self._templates.items() if t.has_machines and not t.account.problem
        }
        switched = [name for name in self._templates if (name in hidden) == (name in self.views)]
        if switched or self._is_listed_anew:
            for name in switched:
                changes.next_changed[name] = changes.state_changed[name] = None
            kept = {n: view for n, view in self.views.items() if n not in self._forgotten}
            views = {n: kept.get(n) or ChartView(c) for n, c in self.items() if n not in hidden}
            self._forgotten.clear()
            self.views, self._is_listed_anew = MappingProxyType(views), False
            if self._names != list(self):
                self._names = self._unsaved[CHARTS] = list(self)

    def save(self, changes: Changes) -> Iterator[tuple[str, Any]]:
        yield from self._unsaved.items()
        self._unsaved = {}
        for chart in filter(None, map(self.get, changes.saved)):
            yield from chart.save()
