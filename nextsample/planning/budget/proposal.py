"""From the two wishes to new designs and rounds."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nextsample.charts.learning.base import Learning
from nextsample.charts.pace import Pace
from nextsample.config.chart_spec import ChartSpec
from nextsample.config.plant import Plant
from nextsample.design.families.mean import PacedModel
from nextsample.design.registry import model_of
from nextsample.design.request import Progress
from nextsample.monitor.events import Payload
from nextsample.parsing.durations import describe_duration, format_duration
from nextsample.planning.budget.optimiser import Answer, Way, least, optimise
from nextsample.planning.budget.options import Choices, of_product, paces
from nextsample.planning.budget.risks import weights
from nextsample.planning.inspection import figures, rounds
from nextsample.planning.inspection.figures import Figures, Line, assess
from nextsample.planning.inspection.shapes import shape_of

_MUCH_SLOWER = 10


class _Group(NamedTuple):
    """A round's charts, or one chart that is in none."""

    specs: list[ChartSpec]
    choices: list[Choices]
    factors: list[float]
    ways: list[Way]


@dataclass(frozen=True)
class Proposal:
    plant: Plant
    proposed: Plant
    today: Figures
    then: Figures
    weights: dict[tuple[str, str], float]
    unmet: list[str]
    keeps_rate: bool

    def cautions(self) -> Iterator[str]:
        """Charts that become much slower, and those that stay beyond the control plan's bounds."""
        for old, new in zip(self.today.lines, self.then.lines, strict=True):
            spec, product = self.proposed.charts[new.chart], new.product
            name = f"{new.chart}{product and f', part {product}'}"
            if old.aats and new.aats and new.aats > max(_MUCH_SLOWER * old.aats, figures.SHIFT):
                yield f"{name} would take {describe_duration(new.aats)} to find its shift."
            wait = spec.pace.long if spec.pace else spec.designs[product].routine.wait
            if new.n < (least_n := of_product(spec.budget.least_n, product) or 0):
                yield f"{name} keeps n = {new.n}, below its least_n of {least_n}."
            if wait > 1.001 * (bound := of_product(spec.budget.longest_interval, product) or wait):
                yield (
                    f"{name} keeps a wait of {describe_duration(wait)}, beyond its "
                    f"longest_interval of {describe_duration(bound)}."
                )

    def commands(self) -> Iterator[tuple[str, Payload]]:
        """Without who and why."""
        for line in self.then.lines:
            old, new = (
                x.charts[line.chart].designs[line.product] for x in (self.plant, self.proposed)
            )
            if old.hash != new.hash:
                design = {"version": 1, **new.design, "performance": {"ats0": line.ats0}}
                yield (
                    line.chart,
                    {"product": line.product or None, "replaces": old.hash, "design": design},
                )
        for station in self.plant.stations.values():
            old_pace, pace = (
                x.charts[station.charts[0]].pace if station.round else None
                for x in (self.plant, self.proposed)
            )
            if pace and pace != old_pace:
                yield station.charts[0], {"round": keys_of(pace)}


def keys_of(pace: Pace) -> Payload:
    if pace.slots:
        return {"interval": format_duration(pace.long), "slots": pace.slots}
    return {"short": format_duration(pace.short), "long": format_duration(pace.long)}


def propose(plant: Plant, ats0: float, minutes: float | None, progress: Progress) -> Proposal:
    today, homes = assess(plant, plant.charts, None, progress), figures.homes(plant)
    together: dict[tuple[str, str], list[ChartSpec]] = defaultdict(list)
    for name, spec in plant.charts.items():
        together[homes[name], "" if spec.pace else name].append(spec)
    risks = weights([(plant.charts[x.chart], x.product) for x in today.lines if x.aats is not None])
    lines: dict[str, list[Line]] = defaultdict(list)
    for line in today.lines:
        lines[line.chart].append(line)
    groups = []
    for number, ((station, _), specs) in enumerate(together.items()):
        progress("Weighing each chart's options", number / len(together))
        own, trips = [line for spec in specs for line in lines[spec.name]], 0.0
        if specs[0].pace:
            specs = _with_shared_doubt(specs, may_change=minutes is not None)
            trips, own = figures.in_round(specs, None, 0)
        trip = max(figures.trip_takes(plant, station, spec) for spec in specs)
        groups.append(_group(specs, own, trips, trip, risks, may_change=minutes is not None))
    progress("Sharing out", None)
    ways = [group.ways for group in groups]
    # New limits move a round's share of short waits a little.
    room = 0.98 if any(x.pace and x.pace.short < x.pace.long for x in plant.charts.values()) else 1
    answer = optimise(ways, 1 / ats0, room * (minutes or math.inf))
    proposed = replace(plant, charts=plant.charts | dict(_specs(groups, answer, 1 / ats0)))
    then = assess(proposed, plant.charts, None, progress)
    unmet, keeps_rate = [], then.ats0 >= 0.97 * ats0
    if not keeps_rate:
        unmet.append(
            f"One false alarm every {describe_duration(ats0)} cannot be met: the nearest is one "
            f"every {describe_duration(then.ats0)}. Run rules, charts that still learn, and the "
            "widest limits on offer set that floor."
        )
    if minutes and least(ways, 2) > minutes:
        unmet.append(
            f"{minutes:g} minutes a shift cannot be met: the least sizes and longest intervals "
            f"that are allowed take {least(ways, 2):.0f}, with today's share of short waits."
        )
    return Proposal(plant, proposed, today, then, risks, unmet, keeps_rate)


def _with_shared_doubt(specs: list[ChartSpec], may_change: bool) -> list[ChartSpec]:
    """Warning limits that together give a round the mean wait that its designs were made for."""
    pace = specs[0].pace
    models = {
        (spec.name, product): model
        for spec in specs
        for product, chart in spec.designs.items()
        if not isinstance(chart, Learning) and isinstance(model := model_of(chart), PacedModel)
    }
    wait = min((model.chart.interval for model in models.values()), default=0)
    if pace is None or pace.slots or not pace.short < wait < pace.long:
        return specs
    bound = min((x for spec in specs for x in spec.budget.longest_interval.values()), default=0)
    if may_change and 2 * pace.short < bound < pace.long:  # fewer short waits cost least
        pace, wait = pace._replace(long=bound), min(wait, 0.9 * bound)
        specs = [replace(spec, pace=pace) for spec in specs]
    if abs(figures.in_round(specs, None, 0)[0] * wait / figures.SHIFT - 1) < 0.03:
        return specs
    calms = []
    for members in figures.parts_of(specs):
        others = [x.designs[product] for x, product in members if (x.name, product) not in models]
        left = (wait - pace.short) / (pace.long - pace.short)
        left /= math.prod(1 - figures.usual_of(chart, pace).doubt for chart in others)
        calms.append(min(left, 1) ** (1 / max(1, len(members) - len(others))))
    doubt, designs = round(1 - float(np.mean(calms)), 4), {x.name: dict(x.designs) for x in specs}
    for (name, product), model in models.items():
        warning = rounds.warning_for(shape_of(model.unvaried()), doubt)
        designs[name][product] = model.but(warning=warning, **keys_of(pace)).chart
    return [replace(spec, designs=designs[spec.name]) for spec in specs]


def _group(
    specs: list[ChartSpec],
    lines: Sequence[Line],
    trips: float,
    trip: float,
    risks: dict[tuple[str, str], float],
    may_change: bool,
) -> _Group:
    by_name, pace = {spec.name: spec for spec in specs}, specs[0].pace
    choices = [
        Choices(spec, own, risks, may_change)
        for spec in specs
        if (own := [x for x in lines if x.chart == spec.name and (x.chart, x.product) in risks])
    ]
    fixed = np.zeros(3)  # what still learns
    for line in (x for x in lines if (x.chart, x.product) not in risks):
        spec = by_name[line.chart]
        seconds = figures.sample_takes(spec, spec.designs[line.product]) + trip * (not pace)
        per_shift = figures.SHIFT / line.interval * seconds / 60
        fixed[1:] += line.share * np.array([figures.duty(spec.hours) / line.ats0, per_shift])
    factors = [1.0]
    if may_change and choices:
        charts = {product: chart for spec in specs for product, chart in spec.designs.items()}
        longest = {name: pace.long if pace else x.routine.wait for name, x in charts.items()}
        chart = choices[0].spec.designs[choices[0].lines[0].product]
        usual = pace.long if pace and pace.slots else model_of(chart).usual_interval
        factors = paces(specs, usual, longest)
    if pace:
        fixed[2] += trips * trip / 60
        ways = [Way(fixed / x, [each.options([x], 0) for each in choices]) for x in factors]
    else:
        ways = [Way(fixed, [each.options(factors, trip) for each in choices])]
    return _Group(specs, choices, factors, ways)


def _specs(
    groups: Sequence[_Group], answer: Answer, rate: float
) -> Iterator[tuple[str, ChartSpec]]:
    picks, chosen, stepless = iter(answer.picks), [], 0.0
    for group, way in zip(groups, answer.ways, strict=True):
        for choice, item in zip(group.choices, group.ways[way].items, strict=True):
            chosen.append(pick := next(picks))
            stepless += item[1, pick] if choice.is_stepless else 0
    # What the grid of limits has left of the budget goes to the charts that have no steps.
    stretch = stepless / (stepless + max(rate - answer.totals[1], 0)) if stepless else 1
    picks = iter(chosen)
    for group, way in zip(groups, answer.ways, strict=True):
        pace = group.specs[0].pace
        factors = group.factors[way : way + 1] if pace else group.factors
        designs = {
            x.spec.name: x.designs(factors, next(picks), max(stretch, 0.8)) for x in group.choices
        }
        if pace and factors != [1]:
            long = round(pace.long * factors[0], 3)
            pace = pace._replace(
                short=long / pace.slots if pace.slots else round(pace.short * factors[0], 3),
                long=long,
            )
        for spec in group.specs:
            yield (
                spec.name,
                replace(spec, designs=spec.designs | designs.get(spec.name, {}), pace=pace),
            )
