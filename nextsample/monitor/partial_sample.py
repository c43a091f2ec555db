"""Readings on their way to becoming a sample."""

from dataclasses import dataclass, field
from typing import Any

from nextsample.charts.base import AnyChart
from nextsample.charts.samples import Measurement, number
from nextsample.charts.schedule import Request
from nextsample.config.fields import SINGLE_VARIABLE
from nextsample.config.plant_checks import MOST_READINGS
from nextsample.errors import Reason, Rejected
from nextsample.monitor.events import rfc3339

Columns = dict[str, list[float]]


def columns_of(measurement: Measurement, design: AnyChart) -> Columns:
    """A reading's numbers by variable. Those that the chart does not know are left out."""
    given, variables = measurement.get("values", measurement.get("value")), design.routine.variables
    if design.takes_verdicts and isinstance(given, bool | list):
        given = [
            +x if type(x) is bool else x for x in (given if isinstance(given, list) else [given])
        ]
    if given is None or isinstance(given, dict) != bool(variables):
        shape = '{"values": {"NAME": 1.5}}' if variables else '{"value": 1.5}'
        raise Rejected(Reason.MALFORMED, f"readings are gathered one by one here: send {shape}")
    named = {name: given[name] for name in variables if name in given} if variables else None
    if named == {}:
        raise Rejected(Reason.MISSING_VARIABLE, f"the reading has none of {', '.join(variables)}")
    columns = {
        name: [number(x, name or "a value") for x in (xs if isinstance(xs, list) else [xs])]
        for name, xs in (named or {SINGLE_VARIABLE: given}).items()
    }
    if not 0 < max(map(len, columns.values())) <= MOST_READINGS:
        raise Rejected(Reason.WRONG_SIZE, f"a reading holds 1 to {MOST_READINGS:,} values")
    return columns


@dataclass(slots=True)
class Partial:
    """An unfinished sample. It is stored state, so its fields are plain data."""

    time: float
    """Of its first reading."""
    arrived: float
    columns: Columns = field(default_factory=dict)
    flags: list[str] = field(default_factory=list)

    def holds(self, request: Request) -> bool:
        return all(
            len(self.columns.get(name, ())) >= request.n
            for name in request.variables or (SINGLE_VARIABLE,)
        )

    def describe(self, request: Request) -> str:
        return ", ".join(
            f"{len(self.columns.get(name, ()))} of {request.n} readings{name and ' of '}{name}"
            for name in request.variables or (SINGLE_VARIABLE,)
            if len(self.columns.get(name, ())) < request.n
        )

    def abandoned(self, why: str) -> tuple[Rejected, Any]:
        """Its rejection, and the readings that it had."""
        error = Rejected(Reason.INCOMPLETE, f"the sample begun at {rfc3339(self.time)} {why}")
        return error, self.columns.get(SINGLE_VARIABLE, self.columns)

    def save(self) -> list[Any]:
        return [self.time, self.arrived, self.columns, self.flags]
