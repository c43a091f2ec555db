"""The false alarms, delays, trips and minutes of some of a plant's charts."""

import math
import time
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from nextsample.charts.base import AnyChart
from nextsample.charts.learning.base import Learning
from nextsample.charts.pace import Pace
from nextsample.config.calendar import WorkingHours
from nextsample.config.chart_spec import ChartSpec
from nextsample.config.design_file import Aim
from nextsample.config.plant import Plant
from nextsample.config.stations import USUAL_TRIP
from nextsample.design.registry import model_of
from nextsample.design.request import Progress
from nextsample.planning.inspection import rounds
from nextsample.planning.inspection.shapes import (
    after_shift,
    aim_of,
    alone,
    predicts,
    seen_shift,
    shape_of,
)

SHIFT = 8 * 3600
_MOST_LANES, _FEWEST_LANES, _ALL_LANES = 20_000, 800, 300_000


class Line(NamedTuple):
    """One product on one chart, while it runs. Times are seconds of running time."""

    chart: str
    product: str
    n: float
    interval: float
    """The mean wait."""
    ats0: float
    aats: float | None
    """None while the chart learns."""
    shift: Any
    share: float
    """Of the running time. Products are taken to run equally long."""


@dataclass
class Figures:
    lines: list[Line] = field(default_factory=list)
    trips: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    """In a shift, by station, and under '' for the charts of none. So are `minutes`."""
    minutes: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    rates: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    """False alarms in a second of the calendar."""

    @property
    def ats0(self) -> float:
        return 1 / sum(self.rates.values())


@cache
def duty(hours: WorkingHours | None) -> float:
    """The share of the next four weeks in which the line runs."""
    start = moment = time.time()
    end, worked = start + 28 * 86400, 0.0
    while hours and moment < end:
        opens, moment = hours.period(moment)
        worked += max(0, min(moment, end) - opens)
    return max(worked / (end - start), 0.01) if hours else 1


def homes(plant: Plant) -> dict[str, str]:
    """Each chart's station: that of its round, or else the first that has it."""
    found: dict[str, str] = {}
    for name, station in sorted(plant.stations.items(), key=lambda each: not each[1].round):
        found = dict.fromkeys(station.charts, name) | found
    return {
        name: found.get(name) or found.get(x.template or "", "") for name, x in plant.charts.items()
    }


def trip_takes(plant: Plant, station: str, spec: ChartSpec) -> float:
    """Nobody walks to a sensor."""
    usual = plant.stations[station].trip_takes if station else USUAL_TRIP
    return usual if spec.sampling != "tap" else 0


def sample_takes(spec: ChartSpec, chart: AnyChart) -> float:
    """A count is one reading, unless the chart says what an item takes."""
    is_one = chart.takes_counts and "reading_takes" not in spec.budget.model_fields_set
    readings = 1 if is_one else chart.routine.n * max(1, len(chart.routine.variables))
    return readings * spec.budget.reading_takes if spec.sampling != "tap" else 0


def parts_of(specs: Sequence[ChartSpec]) -> list[list[tuple[ChartSpec, str]]]:
    """For each part that a round can be on, its charts and their products."""
    names = list(dict.fromkeys(name for spec in specs for name in spec.designs if name)) or [""]
    return [
        [
            (x, name if name in x.designs else "")
            for x in specs
            if name in x.designs or [*x.designs] == [""]
        ]
        for name in names
    ]


def shift_of(spec: ChartSpec, product: str, wish: Any) -> Any:
    """A wish is in σ, so it is for the charts of means."""
    chart = spec.designs[product]
    if isinstance(chart, Learning):
        return None
    model = model_of(chart)
    return aim_of(
        model, None if np.any(model.no_shift) else wish, spec.aims.get(product, Aim()).shift
    )


def assess(plant: Plant, names: Collection[str], wish: Any, progress: Progress) -> Figures:
    """`names` must hold all of a round's charts, or none."""
    found, stations = Figures(), homes(plant)
    in_rounds: dict[str, list[ChartSpec]] = defaultdict(list)
    for number, spec in enumerate(plant.charts[name] for name in names):
        progress("Computing run lengths", number / len(names))
        station = stations[spec.name]
        if spec.pace:
            in_rounds[station].append(spec)
            continue
        for line in _alone(spec, wish):
            _add(found, station, spec, line)
            trip = trip_takes(plant, station, spec)
            found.trips[station] += bool(trip) * line.share * SHIFT / line.interval
            found.minutes[station] += trip / 60 * line.share * SHIFT / line.interval
    lanes = _ALL_LANES // max(1, sum(len(x.designs) for each in in_rounds.values() for x in each))
    for number, (station, specs) in enumerate(in_rounds.items()):
        progress("Computing the rounds", number / len(in_rounds))
        trips, lines = in_round(specs, wish, min(max(lanes, _FEWEST_LANES), _MOST_LANES))
        trip = max(trip_takes(plant, station, spec) for spec in specs)
        found.trips[station] += trips * bool(trip)
        found.minutes[station] += trips * trip / 60
        for line in lines:
            _add(found, station, plant.charts[line.chart], line)
    order = {name: place for place, name in enumerate(names)}
    found.lines.sort(key=lambda line: order[line.chart])
    return found


def _add(found: Figures, station: str, spec: ChartSpec, line: Line) -> None:
    found.lines.append(line)
    found.rates[station] += line.share * duty(spec.hours) / line.ats0
    seconds = sample_takes(spec, spec.designs[line.product])
    found.minutes[station] += seconds / 60 * line.share * SHIFT / line.interval


def _alone(spec: ChartSpec, wish: Any) -> Iterator[Line]:
    for product, chart in spec.designs.items():
        shift = shift_of(spec, product, wish)
        wait, arl0, aats = (
            (chart.interval, chart.arl0, None)
            if isinstance(chart, Learning)
            else alone(chart, shift)
        )
        yield Line(
            spec.name,
            product,
            chart.routine.n,
            wait,
            arl0 * wait,
            aats,
            shift,
            1 / len(spec.designs),
        )


def usual_of(chart: AnyChart, pace: Pace) -> rounds.Usual:
    if isinstance(chart, Learning):
        arl0 = chart.arl0
    elif chart.design.keys() & {"short", "slots"}:
        return rounds.in_control(shape_of(model_of(chart)), pace.slots)
    else:  # only a signal is a doubt
        arl0 = shape_of(model_of(chart)).in_control.arl
    return rounds.Usual(1 / arl0, np.power(1 / arl0, np.arange(pace.slots or 1, dtype=float)))


def in_round(specs: Sequence[ChartSpec], wish: Any, lanes: int) -> tuple[float, list[Line]]:
    """The trips in a shift, and the lines. Without lanes, those have no delays."""
    pace, parts, trips = specs[0].pace, parts_of(specs), 0.0
    assert pace is not None
    seen: dict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
    for members in parts:
        usual = [usual_of(spec.designs[product], pace) for spec, product in members]
        calm = math.prod(1 - each.doubt for each in usual)
        wait = pace.short + (pace.long - pace.short) * calm
        any_sample = 1 - np.prod([1 - each.by_slot for each in usual], axis=0)
        trips += (any_sample.sum() / pace.long if pace.slots else 1 / wait) * SHIFT / len(parts)
        for (spec, product), each in zip(members, usual, strict=True):
            own = pace.long / each.by_slot.sum() if pace.slots else wait
            seen[spec.name, product].append((own, calm / max(1 - each.doubt, 1e-9)))
    by_name: Mapping[str, ChartSpec] = {spec.name: spec for spec in specs}
    lines = []
    for (name, product), figures in seen.items():
        chart, shift = by_name[name].designs[product], shift_of(by_name[name], product, wish)
        wait, calm = map(float, np.mean(figures, axis=0))
        arl0, aats = (
            (chart.arl0, None)
            if isinstance(chart, Learning)
            else _member(chart, shift, pace, calm, lanes)
        )
        lines.append(
            Line(
                name,
                product,
                chart.routine.n,
                wait,
                arl0 * wait,
                aats,
                shift,
                len(figures) / len(parts),
            )
        )
    return trips, lines


def _member(
    chart: AnyChart, shift: Any, pace: Pace, calm: float, lanes: int
) -> tuple[float, float | None]:
    model = model_of(chart)
    fixed = shape_of(model.unvaried())  # it counts the same samples, and is quicker to compute
    if not lanes:
        return fixed.in_control.arl, None
    seen = seen_shift(model, shift, 4)
    samples = after_shift(fixed, seen).steady_arl
    run = (
        (model, shift) if predicts(chart) and chart.steps else (shape_of(model), fixed.shift(seen))
    )
    return fixed.in_control.arl, rounds.delay(*run, pace, calm, samples, lanes)
