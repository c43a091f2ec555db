"""From a chart's request ("again in 12 minutes") to an instruction ("at 08:12").

Times are seconds since the epoch, kept to the millisecond like the times in payloads.
"""

import math
from datetime import UTC, datetime, tzinfo
from typing import Literal, NamedTuple

Why = Literal["routine", "additional"]

_TICK = 0.001


def to_millisecond(time: float) -> float:
    """Several times faster than `round(time, 3)`, which goes through decimal text."""
    return round(time * 1000) / 1000


class Request(NamedTuple):
    wait: float
    reason: Why
    n: int
    variables: tuple[str, ...] = ()


class Instruction(NamedTuple):
    due: float
    request: Request


class Schedule:
    """Each wait counts from the sample before it."""

    __slots__ = ("routine",)

    def __init__(self, routine: Request) -> None:
        self.routine = routine

    def first(self, now: float) -> Instruction:
        """The earliest routine sample from `now` on."""
        return Instruction(now, self.routine)

    def asked(self, standing: Instruction, time: float) -> Request:
        """What a sample taken at `time` has to hold."""
        return standing.request

    def after(self, standing: Instruction, time: float, request: Request) -> Instruction:
        return Instruction(to_millisecond(time + request.wait), request)


class FixedTimes(Schedule):
    """Routine samples at fixed local times; additional ones on the slots between them."""

    __slots__ = ("_anchor", "_interval", "_slot", "_zone")

    def __init__(self, routine: Request, slots: int, zone: tzinfo, anchor: float) -> None:
        super().__init__(routine)
        self._interval = routine.wait
        self._slot = routine.wait / slots
        self._zone = zone
        self._anchor = anchor

    def first(self, now: float) -> Instruction:
        return Instruction(self._next(now - 2 * _TICK, self._interval), self.routine)

    def asked(self, standing: Instruction, time: float) -> Request:
        if standing.request.reason == "routine":
            return standing.request
        overtaken = time >= self._next(standing.due, self._interval)
        return self.routine if overtaken else standing.request

    def after(self, standing: Instruction, time: float, request: Request) -> Instruction:
        time = self._counted(standing, time)
        fixed = self._next(time, self._interval)
        if request.reason == "additional":
            slot = self._next(time, self._slot)
            if slot < fixed - _TICK:
                return Instruction(slot, request)
        return Instruction(fixed, self.routine)

    def _counted(self, standing: Instruction, time: float) -> float:
        """A sample up to half a slot early counts as taken when it was due.

        So does a second one in that half slot, or it would ask again for the time just served.
        """
        if standing.due - self._slot / 2 <= time < standing.due:
            return standing.due
        fixed = self._next(time, self._interval)
        return fixed if fixed - self._slot / 2 <= time and fixed < standing.due else time

    def _next(self, time: float, step: float) -> float:
        """The first instant after `time` whose wall clock reads the anchor plus whole steps."""
        offset = self._offset(time)
        due = self._on_grid(time + 0.75 * _TICK, step, offset)
        later = self._offset(due)
        if later == offset:
            return due
        change = self._clock_change(time, due)
        if due + offset < change + later:  # that wall time is skipped in spring
            return change
        return self._on_grid(change - _TICK, step, later)

    def _on_grid(self, time: float, step: float, offset: float) -> float:
        origin = self._anchor - offset
        return to_millisecond(origin + (math.floor((time - origin) / step) + 1) * step)

    def _offset(self, time: float) -> float:
        if self._zone is UTC:
            return 0.0
        offset = datetime.fromtimestamp(time, self._zone).utcoffset()
        return offset.total_seconds() if offset else 0.0

    def _clock_change(self, before: float, after: float) -> float:
        low, high = math.floor(before), math.ceil(after)
        offset = self._offset(low)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self._offset(middle) == offset else (low, middle)
        return float(high)
