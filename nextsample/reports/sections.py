"""What the store holds of each chart and product in a report's scope."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import orjson

from nextsample.charts.base import AnyChart
from nextsample.charts.registry import chart_from
from nextsample.charts.tolerances import Tolerance, side_passed
from nextsample.config.chart_spec import ChartSpec
from nextsample.daemon.causes import Episode, episodes, judged_points
from nextsample.daemon.history import readings
from nextsample.monitor.alarms.bad_parts import lot_of
from nextsample.monitor.events import Payload, seconds
from nextsample.protocols.store import Journal
from nextsample.reports.capability import Capability, assess


class Scope(NamedTuple):
    since: float
    until: float
    product: str | None
    lots: Sequence[str]
    without_causes: bool


@dataclass
class Section:
    spec: ChartSpec
    product: str
    chart: AnyChart
    """The design of the latest point."""
    points: list[Payload]
    """Those that count, in the order of their times."""
    left_out: list[Payload]
    alarms: list[Episode]
    suffix: str
    """What tells it from others of its title."""
    rejected: int
    """By the whole chart, in the report's period."""

    @property
    def on_time(self) -> int:
        return sum(not (x["overdue"] or "late" in x.get("flags", ())) for x in self.points)

    @cached_property
    def _readings(self) -> Mapping[str, list[list[Payload]]]:
        """By variable, then by sample."""
        found = defaultdict(list)
        for point in self.points:
            own = defaultdict(list)
            for reading in readings(point):
                own[reading["variable"] or ""].append(reading)
            for name, group in own.items():
                found[name].append(group)
        return found

    @property
    def summaries(self) -> int:
        return sum(not x["sample"].keys() & {"value", "values"} for x in self.points)

    def _loose(self, name: str) -> int:
        """The bad readings that are in no sample."""
        charted = {x["value"] for group in self._readings[name] for x in group}
        signals = (x for alarm in self.alarms for x in alarm.signals if "revised" not in x)
        return sum(
            (reading["variable"] or "") == name and reading["value"] not in charted
            for x in signals
            if x.get("product", "") == self.product and not x["diagnosis"].get("charted", True)
            for reading in x["diagnosis"]["readings"]
        )

    @cached_property
    def capabilities(self) -> list[Capability]:
        """Against the tolerance that judged the latest reading, or else today's."""
        found, with_cause = [], {point["seq"] for point in self.points if point["cause"]}
        for name, groups in self._readings.items():
            if name not in (self.chart.routine.variables or [""]):
                continue
            tolerance, latest = (
                self.spec.tolerances.get(self.product, {}).get(name, Tolerance()),
                groups[-1][-1],
            )
            if _is_judged(latest):
                is_todays = tolerance[:2] == (
                    latest["lsl"],
                    latest["usl"],
                )  # or else its unit is unknown
                tolerance = (tolerance if is_todays else Tolerance())._replace(
                    lsl=latest["lsl"], usl=latest["usl"]
                )
            bad = sum(
                x["out_of_tolerance"]
                if _is_judged(x)
                else bool(side_passed(x["value"], *tolerance[:2]))
                for group in groups
                for x in group
            )
            values = [np.array([x["value"] for x in group], dtype=float) for group in groups]
            explained = {i for i, group in enumerate(groups) if group[0]["seq"] in with_cause}
            if self.chart.takes_counts:
                found.append(Capability(name, tolerance, np.concatenate(values), bad))
            else:
                found.append(
                    assess(name, tolerance, values, bad, self.chart.kind != "xbar_s", explained)
                )
            found[-1].bad_outside_samples = self._loose(name)
        return found

    def verdict(self, capability: Capability, minimum: float) -> str:
        is_clean = capability.tolerance.limits and not capability.out_of_tolerance
        return (
            "within limit" if self.chart.takes_counts and is_clean else capability.verdict(minimum)
        )

    @property
    def inspected(self) -> float:
        usual = self.chart.design.get("n", 1)
        return float(sum(x["sample"].get("n", usual) for x in self.points))


def _is_judged(reading: Payload) -> bool:
    return reading["lsl"] is not None or reading["usl"] is not None


def sections(journal: Journal, specs: Sequence[ChartSpec], scope: Scope) -> Iterator[Section]:
    designs = {name: keys for name, _, keys in journal.designs()}
    titles = Counter(spec.title for spec in specs)
    for spec in specs:
        alarms, by_product = episodes(journal, spec), defaultdict(list)
        for point in judged_points(journal, spec.name, alarms, scope.since, scope.until):
            if scope.product in (None, _product_of(point)) and (
                not scope.lots or lot_of(point.get("context")) in scope.lots
            ):
                by_product[point.get("product", "")].append(point)
        refused = journal.entries(spec.name, ["rejected"], since=scope.since, until=scope.until)
        rejected = sum(orjson.loads(x.payload)["reason"] != "bad_command" for x in refused)
        for product, every in by_product.items():
            runs = [sorted(x, key=lambda p: seconds(p["time"])) for x in _by_tolerance(every)]
            starts = [scope.since, *(seconds(run[0]["time"]) for run in runs[1:]), scope.until]
            for number, points in enumerate(runs):
                kept: tuple[list[Payload], list[Payload]] = [], []
                for x in points:
                    kept[bool(x.get("voided") or (scope.without_causes and x["cause"]))].append(x)
                seqs = {point["seq"] for point in points}
                narrowed = scope._replace(since=starts[number], until=starts[number + 1])
                own = [alarm for alarm in alarms if _concerns(alarm, product, seqs, narrowed)]
                suffix = f" ({spec.name})" * (titles[spec.title] > 1)
                suffix += f", tolerance {number + 1} of {len(runs)}" * (len(runs) > 1)
                chart = chart_from(designs[points[-1]["design"]])
                yield Section(spec, product, chart, *kept, own, suffix, rejected)


def _by_tolerance(points: list[Payload]) -> list[list[Payload]]:
    """Readings from before and after a change of the drawing are not pooled."""
    runs: list[list[Payload]] = [[]]
    standing = None
    for point in points:
        if standing and point.get("tolerance", standing) != standing:
            runs.append([])
        standing = point.get("tolerance", standing)
        runs[-1].append(point)
    return runs


def _product_of(point: Payload) -> object:
    """A chart with one design for all keeps the product only in the context."""
    context = point.get("context")
    named = context.get("product") if isinstance(context, dict) else None
    return point.get("product") or ("" if named is None else str(named))


def _concerns(alarm: Episode, product: str, seqs: set[int], scope: Scope) -> bool:
    """A bad part counts for every lot that its alarm has put on hold."""
    for signal in (x for x in alarm.signals if x.get("product", "") == product):
        diagnosis = signal["diagnosis"]
        if signal["seq"] in seqs and diagnosis.get("charted", True):
            return True
        is_in_time = (
            signal.get("kind") == "tolerance"
            and scope.since <= seconds(signal["time"]) < scope.until
        )
        if is_in_time and (not scope.lots or {*scope.lots} & {*diagnosis["lots"]}):
            return True
    return False


def causes(found: Sequence[Section]) -> list[tuple[str, int]]:
    """The commonest first. An alarm that several products share counts once."""
    alarms = {id(alarm): alarm for section in found for alarm in section.alarms}
    spellings: dict[str, str] = {}
    texts = (cause_of(alarm) for alarm in alarms.values())
    return Counter(spellings.setdefault(x.casefold(), x) for x in texts).most_common()


def cause_of(alarm: Episode) -> str:
    if alarm.cleared is None:
        return "(still open)"
    return (alarm.cleared.get("cause") or "").strip() or "(none given)"
