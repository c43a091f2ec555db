"""One product on one chart: its chart, its unfinished sample, and when the line can sample it."""

from typing import Any

from nextsample.charts.base import AnyChart
from nextsample.charts.schedule import Instruction, to_millisecond
from nextsample.charts.stepper import Stepper
from nextsample.charts.tolerances import bounds_of
from nextsample.config.chart_spec import ChartSpec
from nextsample.monitor.alarms.bad_parts import Unchecked, marks
from nextsample.monitor.limits.audit import Audit
from nextsample.monitor.partial_sample import Partial

_JOIN_WINDOW = 60.0


class ProductState:
    __slots__ = (
        "audit",
        "bounds",
        "checkpoint_due",
        "deferred_from",
        "design",
        "good_marks",
        "hours",
        "learns",
        "name",
        "partial",
        "sampling",
        "stepper",
        "timeout",
        "tolerances",
        "unchecked",
    )

    def __init__(self, spec: ChartSpec, name: str, now: float) -> None:
        self.name = name
        self.design: AnyChart = spec.designs[name]
        self.stepper = Stepper(self.design, now, spec.zone, spec.anchor, spec.pace)
        self.learns = self.design.progress(self.stepper.state) is not None
        self.hours, self.sampling = spec.hours, spec.sampling
        self.tolerances = spec.tolerances.get(name, {})
        self.bounds, self.good_marks = bounds_of(self.tolerances), marks(self.tolerances, [])
        self.unchecked = Unchecked()
        self.checkpoint_due = 0
        """The chart's `seq` from which its next point is led by a checkpoint."""
        self.partial: Partial | None = None
        self.deferred_from: float | None = None
        """When the sample would be due if the line never stood."""
        joining = spec.joined and spec.sampling == "subgroup"
        wait = self.stepper.schedule.routine.wait
        self.audit = Audit(spec.promises.get(name), wait)
        self.timeout = spec.timeout or (_JOIN_WINDOW if joining else max(wait, _JOIN_WINDOW))
        self.keep_to_hours()

    @property
    def is_learning(self) -> bool:
        seen, needed = self.design.progress(self.stepper.state) or (0, 0)
        return seen < needed

    def audit_sentence(self) -> str:
        return f"{self.name and f'Product {self.name}: '}{self.audit.sentence()}"

    def start_over(self, moment: float) -> None:
        """Ask for a routine sample as early as `moment` allows."""
        self.stepper.instruction = self.stepper.schedule.first(moment)
        self.keep_to_hours()

    def ask_at_once(self, now: float) -> None:
        self.stepper.instruction = Instruction(now, self.stepper.schedule.routine)
        self.keep_to_hours()

    def restart(self, explained: bool) -> bool:
        """Its alarm is cleared. True if the audit's verdict has changed."""
        self.stepper.state = self.design.restart(self.stepper.state)
        return self.audit.clear(explained)

    def is_due(self, time: float) -> bool:
        stepper = self.stepper
        if stepper.last_time is None and self.partial is None and time < stepper.instruction.due:
            # A sensor's clock may be behind the one that gave the first instruction.
            standing = stepper.instruction, self.deferred_from
            self.start_over(time)
            if stepper.instruction.due > standing[0].due:
                stepper.instruction, self.deferred_from = standing
        if self.hours is not None and self.hours.period(time)[0] > time:
            return False
        return time >= stepper.instruction.due

    def keep_to_hours(self) -> None:
        self.deferred_from = None
        if self.hours is None:
            return
        wanted = self.stepper.instruction.due
        opens, _ = self.hours.period(wanted)
        if opens > wanted:
            self.deferred_from = wanted
            instruction = self.stepper.schedule.first(opens)
            _, closes = self.hours.period(opens)
            # A shift that holds no fixed time is still sampled, at its start.
            self.stepper.instruction = (
                instruction if instruction.due < closes else Instruction(opens, instruction.request)
            )

    def shift(self, step: float) -> None:
        """The wall clock has jumped by `step`, and the wait that remains must not."""
        due, request = self.stepper.instruction
        moved = self.stepper.schedule.first((self.deferred_from or due) + step)
        if request.reason == "additional":
            moved = Instruction(to_millisecond(due + step), request)
        self.stepper.instruction = moved
        self.keep_to_hours()
        if self.stepper.last_time is not None:
            self.stepper.last_time += step

    def save(self) -> dict[str, Any]:
        record: dict[str, Any] = {
            "design": self.design.hash,
            "track": self.stepper.save(),
            "audit": self.audit.save(),
        }
        if self.partial:
            record.update(partial=self.partial.save(), sampling=self.sampling)
        if self.deferred_from is not None:
            record["deferred_from"] = self.deferred_from
        if self.tolerances:
            record["unchecked"] = [self.unchecked.since, list(self.unchecked.lots)]
        return record

    def load(self, record: dict[str, Any]) -> None:
        """Exactly as it was saved."""
        self.stepper.restore(record["track"])
        self.audit.restore(record.get("audit", [0.0, 0]))
        self.partial = Partial(*record["partial"]) if "partial" in record else None
        self.unchecked = Unchecked(*record.get("unchecked", ()))
        self.deferred_from = record.get("deferred_from")

    def restore(self, record: dict[str, Any], now: float) -> None:
        """Carry on from a record of the same design. The anchor or calendar may have changed."""
        self.load(record)
        (due, request), wanted = self.stepper.instruction, self.deferred_from
        if (self.stepper.last_time or 0) > now + _JOIN_WINDOW:  # by a clock that was ahead
            self.stepper.last_time = None
            self.start_over(now)
        elif due <= now:
            self.deferred_from = None
        elif wanted is not None:
            self.start_over(max(wanted, now))
        elif request.reason == "routine" and self.stepper.schedule.first(due).due != due:
            self.start_over(now)
        else:
            self.keep_to_hours()
