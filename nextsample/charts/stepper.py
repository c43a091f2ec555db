"""A chart under way. The daemon, the Python API and the simulator all step through this class."""

from collections.abc import Sequence
from datetime import UTC, tzinfo
from typing import Any

from nextsample.charts.adjusted import step_adjusted
from nextsample.charts.base import AnyChart, Region, Step
from nextsample.charts.pace import Pace
from nextsample.charts.samples import Measurement
from nextsample.charts.schedule import Instruction, Request
from nextsample.charts.steps.base import Memory


class Stepper:
    __slots__ = ("chart", "instruction", "last_time", "memory", "pace", "schedule", "state")

    def __init__(
        self,
        chart: AnyChart,
        now: float,
        zone: tzinfo = UTC,
        anchor: float = 0,
        pace: Pace | None = None,
    ) -> None:
        self.chart, self.pace = chart, pace
        self.schedule = pace.schedule(chart.routine, zone) if pace else chart.schedule(zone, anchor)
        self.state = chart.start()
        self.instruction = self.schedule.first(now)
        self.last_time: float | None = None
        self.memory: Memory = {}
        """Of the chart's steps. It describes the process, so a restart of the chart leaves it."""

    def add(self, measurement: Measurement, time: float) -> Step[Any]:
        """Chart a sample, or raise `Rejected` with nothing changed.

        A sample older than the last is charted too, since what it shows was still produced, but it
        answers no instruction.
        """
        asked = self.schedule.asked(self.instruction, time)
        sample = self.chart.read(measurement, asked.variables, time)
        chart = self.chart
        if chart.any_size:
            chart = chart.for_size(chart.size_of(measurement))
        if chart.steps:
            step, self.memory = step_adjusted(chart, self.state, sample, time, self.memory)
        else:
            step = chart.step(self.state, sample)
        if self.pace:
            in_doubt = step.region is not Region.CENTRAL
            step.request = self.pace.request(chart.routine, step.request, in_doubt)
        if not self.is_late(time):
            self.instruction = self.schedule.after(self.instruction, time, step.request)
            self.last_time = time
        self.state = step.state
        return step

    def is_late(self, time: float) -> bool:
        return self.last_time is not None and time < self.last_time

    def save(self) -> list[Any]:
        due, request = self.instruction
        saved = [list(self.state), self.last_time, due, *request]
        return [*saved, self.memory] if self.memory else saved

    def restore(self, saved: Sequence[Any]) -> None:
        state, self.last_time, due, wait, reason, n, variables, *memory = saved
        self.memory = memory[0] if memory else {}
        self.state = self.chart.restore(state)
        self.instruction = Instruction(due, Request(wait, reason, n, tuple(variables)))
