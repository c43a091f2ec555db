"""A station on the daemon's engine, with an operator who does at once what it asks."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nextsample.config.chart_spec import ChartSpec
from nextsample.config.plant import Plant
from nextsample.design.registry import model_of
from nextsample.design.request import Progress
from nextsample.design.robust import delay
from nextsample.monitor.commands import Order
from nextsample.monitor.engine import Engine
from nextsample.monitor.readings import Delivery, Reading
from nextsample.planning.inspection.figures import SHIFT, Line, duty, homes, parts_of

_START = 1_767_225_600.0
_QUIET_WAITS, _LONGEST_FAULT = (8, 16), 2000
_MOST_RUNS, _SAMPLES = 2000, 200_000


class Floor:
    def __init__(
        self, plant: Plant, members: Sequence[tuple[ChartSpec, str, Any]], rng: np.random.Generator
    ) -> None:
        """Each chart with its product and shift: all those of a round, or one that is in none."""
        plain: dict[str, Any] = {"hours": None, "tolerances": {}, "promises": {}, "per": None}
        plain |= {"template": None, "sampling": "subgroup", "sources": (), "confirm": False}
        charts = {
            x.name: replace(x, designs={"": x.designs[product]}, **plain)
            for x, product, _ in members
        }
        stations = {
            name: station.model_copy(update={"charts": tuple(charts)})
            for name, station in plant.stations.items()
            if station.round and members[0][0].name in station.charts
        }
        self._engine = Engine(
            replace(plant, charts=charts, stations=stations, causes=()), {}, {}, _START
        )
        self._draws = {
            x.name: delay.process(model_of(x.designs[product]), shift, rng)()
            for x, product, shift in members
        }
        self._rng, self._now, self.samples = rng, _START, 0
        self._longest = max(
            x.pace.long if x.pace else x.designs[""].routine.wait for x in charts.values()
        )

    def _trip(self, faulty: str | None, since: float) -> list[str]:
        """Returns the charts that have signalled."""
        engine = self._engine
        self._now = now = min(chart.instruction.due for chart in engine.charts.values())
        deliveries = []
        for name, chart in engine.charts.items():
            if chart.instruction.due == now:
                sample = self._draws[name](
                    name == faulty and now > since, chart.instruction.request.variables, now
                )
                deliveries.append(Delivery(name, "", b"", [Reading(dict(sample))]))
        engine.receive(deliveries, now)
        signals = [each.chart for each in deliveries if engine.charts[each.chart].alarm]
        for name in signals:
            engine.command(name, Order({"command": "clear"}, b""), now)
        engine.changes.events.clear()
        self.samples += len(deliveries)
        return signals

    def run_in_control(self, seconds: float) -> tuple[int, int]:
        """The trips and the false alarms."""
        end, trips, alarms = self._now + seconds, 0, 0
        while self._now < end:
            trips, alarms = trips + 1, alarms + len(self._trip(None, 0))
        return trips, alarms

    def run_fault(self, name: str) -> float:
        """From a shift at a random time to its alarm."""
        since = self._now + self._longest * self._rng.uniform(*_QUIET_WAITS)
        while self._now < since + _LONGEST_FAULT * self._longest:
            if name in self._trip(name, since) and self._now > since:
                break
        return self._now - since


@dataclass
class Simulated:
    days: float
    delays: dict[tuple[str, str], list[float]] = field(default_factory=dict)
    trips: Counter[str] = field(default_factory=Counter)
    """By station, as are the `false_alarms`."""
    false_alarms: Counter[str] = field(default_factory=Counter)
    running: dict[str, float] = field(default_factory=dict)

    def totals(self, station: str | None) -> dict[str, Any]:
        names = list(self.running) if station is None else [station]
        alarms = sum(self.false_alarms[name] for name in names)
        return {
            "days": self.days,
            "false_alarms": alarms,
            "ats0": self.days * 86400 / alarms if alarms else None,
            "trips_per_shift": sum(self.trips[x] * SHIFT / self.running.get(x, 1) for x in names),
        }


def simulate(
    plant: Plant,
    lines: Sequence[Line],
    days: float,
    runs: int | None,
    seed: int,
    progress: Progress,
) -> Simulated:
    """Each part runs for its share of the days. Charts that still learn are left out."""
    rng, stations, found = np.random.default_rng(seed), homes(plant), Simulated(days)
    shifts = {(line.chart, line.product): line.shift for line in lines if line.aats is not None}
    together: dict[tuple[str, str], list[ChartSpec]] = defaultdict(list)
    for spec in (plant.charts[name] for name in dict.fromkeys(line.chart for line in lines)):
        together[stations[spec.name], "" if spec.pace else spec.name].append(spec)
    for number, ((station, _), specs) in enumerate(together.items()):
        parts = parts_of(specs) if specs[0].pace else [[(specs[0], x)] for x in specs[0].designs]
        found.running[station] = seconds = days * 86400 * duty(specs[0].hours)
        for part in parts:
            members = [
                (x, name, shifts[x.name, name]) for x, name in part if (x.name, name) in shifts
            ]
            if not members:
                continue
            progress("Simulating", number / len(together))
            floor = Floor(plant, members, rng)
            trips, alarms = floor.run_in_control(seconds / len(parts))
            found.trips[station] += trips * any(x.sampling != "tap" for x in specs)
            found.false_alarms[station] += alarms
            for spec, product, _ in members:
                delays, until = (
                    found.delays.setdefault((spec.name, product), []),
                    floor.samples + _SAMPLES / len(shifts),
                )
                while len(delays) < (runs or _MOST_RUNS) and (
                    runs or len(delays) < 5 or floor.samples < until
                ):
                    delays.append(floor.run_fault(spec.name))
    return found
