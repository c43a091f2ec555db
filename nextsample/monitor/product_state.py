"""One product on one chart: its track, its unfinished sample, and when the line can sample it."""

from typing import Any

from nextsample.charts.base import AnyChart
from nextsample.charts.schedule import Instruction, to_millisecond
from nextsample.charts.stepper import Track
from nextsample.config.plant import ChartSpec
from nextsample.monitor.partial_sample import Partial

_JOIN_WINDOW = 60.0


class Lane:
    __slots__ = ("chart", "deferred_from", "hours", "partial", "product", "timeout", "track")

    def __init__(self, spec: ChartSpec, product: str, now: float) -> None:
        self.product = product
        self.chart: AnyChart = spec.designs[product]
        self.track = Track(self.chart, now, spec.zone, spec.anchor)
        self.hours = spec.hours
        self.partial: Partial | None = None
        self.deferred_from: float | None = None
        """When the sample would be due if the line never stood."""
        joining = spec.joined and spec.sampling == "subgroup"
        wait = self.chart.routine.wait
        self.timeout = spec.timeout or (_JOIN_WINDOW if joining else max(wait, _JOIN_WINDOW))
        self.keep_to_hours()

    def start_over(self, moment: float) -> None:
        """Ask for a routine sample as early as `moment` allows."""
        self.track.instruction = self.track.schedule.first(moment)
        self.keep_to_hours()

    def keep_to_hours(self) -> None:
        self.deferred_from = None
        if self.hours is None:
            return
        wanted = self.track.instruction.due
        opens, _ = self.hours.period(wanted)
        if opens > wanted:
            self.deferred_from = wanted
            instruction = self.track.schedule.first(opens)
            _, closes = self.hours.period(opens)
            # A shift that holds no fixed time is still sampled, at its start.
            self.track.instruction = (
                instruction if instruction.due < closes else Instruction(opens, instruction.request)
            )

    def shift(self, step: float) -> None:
        """The wall clock has jumped by `step`, and the wait that remains must not."""
        due, request = self.track.instruction
        moved = self.track.schedule.first((self.deferred_from or due) + step)
        if request.reason == "additional":
            moved = Instruction(to_millisecond(due + step), request)
        self.track.instruction = moved
        self.keep_to_hours()
        if self.track.last_time is not None:
            self.track.last_time += step

    def save(self) -> dict[str, Any]:
        record: dict[str, Any] = {"design": self.chart.hash, "track": self.track.save()}
        if self.partial:
            record["partial"] = self.partial.save()
        if self.deferred_from is not None:
            record["deferred_from"] = self.deferred_from
        return record

    def restore(self, record: dict[str, Any], now: float) -> None:
        """Carry on from a record of the same design. The anchor or calendar may have changed."""
        self.track.restore(record["track"])
        self.partial = Partial(*record["partial"]) if "partial" in record else None
        due, request = self.track.instruction
        wanted = record.get("deferred_from")
        if due <= now:
            self.deferred_from = None
        elif wanted is not None:
            self.start_over(max(wanted, now))
        elif request.reason == "routine" and self.track.schedule.first(due).due != due:
            self.start_over(now)
        else:
            self.keep_to_hours()
