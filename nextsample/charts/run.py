"""Charting from Python, with no broker and no store."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, time
from typing import Any
from zoneinfo import ZoneInfo

from nextsample.charts.base import AnyChart
from nextsample.charts.schedule import to_millisecond
from nextsample.charts.stepper import Stepper


@dataclass(frozen=True)
class Point:
    """A charted sample. `summary` and `diagnosis` are set where it signals."""

    seq: int
    time: datetime
    statistics: dict[str, float]
    limits: dict[str, float]
    region: str
    signal: bool
    summary: str | None
    diagnosis: dict[str, Any] | None
    change_time: datetime | None = None
    """The time of the first sample after the change, where a CUSUM signals."""


@dataclass(frozen=True)
class Next:
    """When and what to sample next. `variables` is empty for a chart of one variable."""

    due: datetime
    reason: str
    n: int
    variables: tuple[str, ...]


class Run:
    """One chart, fed by hand.

    >>> from nextsample import Run, VsiC
    >>> run = Run(VsiC(mean=8.5, lcl=2, lwl=6, uwl=9, ucl=19, short="6m", long="114m"))
    >>> run.add(12).region, run.next.reason
    ('warning', 'additional')

    Times without an offset are in `timezone`. `anchor` is the time of day that fixed sampling
    times count from.
    """

    def __init__(
        self,
        chart: AnyChart,
        *,
        start: datetime | None = None,
        timezone: str = "UTC",
        anchor: time = time(0),
    ) -> None:
        self._zone = ZoneInfo(timezone)
        seconds = anchor.hour * 3600 + anchor.minute * 60 + anchor.second
        self._stepper = Stepper(chart, self._epoch(start or datetime.now(UTC)), self._zone, seconds)
        self._seq = 0

    @property
    def next(self) -> Next:
        due, request = self._stepper.instruction
        when = datetime.fromtimestamp(due, self._zone)
        return Next(when, request.reason, request.n, request.variables)

    def add(self, sample: Any, time: datetime | None = None) -> Point:
        """Chart a sample taken at `time`, by default when it was due. Raises `Rejected`.

        A sample is a number, a list of readings, a mapping of variables to readings, or a payload
        of the sample topic such as `{"mean": 74.0, "sd": 0.01, "n": 5}`.
        """
        taken = self._stepper.instruction.due if time is None else self._epoch(time)
        step = self._stepper.add(self._measurement(sample), taken)
        self._seq += 1
        since = step.signal.since if step.signal else None
        return Point(
            self._seq,
            datetime.fromtimestamp(taken, self._zone),
            step.statistics,
            dict(step.limits),
            step.region.value,
            step.signal is not None,
            step.signal.summary if step.signal else None,
            step.signal.diagnosis if step.signal else None,
            None if since is None else datetime.fromtimestamp(since, self._zone),
        )

    def clear(self) -> None:
        """Restart the chart, as clearing an alarm does."""
        self._stepper.state = self._stepper.chart.restart(self._stepper.state)

    def _measurement(self, sample: Any) -> Mapping[str, Any]:
        if not isinstance(sample, Mapping):
            return {"values": _plain(sample)}
        fields: dict[str, Any] = _plain(sample)
        named = self._stepper.chart.routine.variables and not isinstance(fields.get("values"), dict)
        return {"values": fields} if named else fields

    def _epoch(self, when: datetime) -> float:
        return to_millisecond(when.replace(tzinfo=when.tzinfo or self._zone).timestamp())


def _plain(value: Any) -> Any:
    """NumPy arrays and pandas series as lists, also within mappings."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return value.tolist() if hasattr(value, "tolist") else value
