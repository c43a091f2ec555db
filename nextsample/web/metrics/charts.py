"""The metrics of each chart, as Prometheus text.

The client library's renderer takes over a second for 10,000 charts and cannot be interrupted. So
these lines are kept as text, renewed only for the charts that have changed, and written in slices.
"""

import math
from collections.abc import AsyncIterator, Callable, Mapping
from typing import Any, NamedTuple

from nextsample.errors import Reason
from nextsample.monitor.chart_state import Station
from nextsample.web.time_slices import Pace

_CHARTS_A_CHUNK = 250
_REASONS = [reason.value for reason in Reason]


class Family(NamedTuple):
    name: str
    help: str
    read: Callable[[Station], Any]
    """A number, or numbers by the value of `label`."""
    label: str | None = None


def _count(what: str) -> Callable[[Station], int]:
    return lambda station: station.counts.get(what, 0)


def _statistics(station: Station) -> Mapping[str, float]:
    if station.last:
        statistics: Mapping[str, float] = station.last["statistics"]
        return statistics
    return dict.fromkeys(station.lane.chart.statistic_names, math.nan)


_PER_SAMPLE = (
    Family("samples_total", "Samples charted.", lambda station: station.seq),
    Family("statistic", "The latest point; NaN before the first.", _statistics, "statistic"),
    Family(
        "last_sample_timestamp_seconds",
        "When the latest sample was taken; 0 before the first.",
        lambda station: station.last["time"] if station.last else 0,
    ),
    Family(
        "next_sample_timestamp_seconds",
        "When the next sample is due; NaN while paused.",
        lambda station: math.nan if station.paused else station.instruction.due,
    ),
)
_STEADY = (
    Family("limit", "The limits in force.", lambda station: station.limits, "limit"),
    Family("signals_total", "Points that signalled.", _count("signal")),
    Family(
        "rejected_total",
        "Input that could not be charted.",
        lambda station: {reason: station.counts.get(reason, 0) for reason in _REASONS},
        "reason",
    ),
    Family("duplicates_total", "Readings dropped as already seen.", _count("duplicate")),
    Family(
        "passed_over_total", "Readings not meant for the chart or not due.", _count("passed_over")
    ),
    Family("late_total", "Samples older than the one before.", _count("late")),
    Family("implausible_time_total", "Samples dated by arrival instead.", _count("clock")),
    Family("missing_messages_total", "Messages missing in sequence gaps.", _count("missing")),
    Family("alarm_active", "1 from a signal until the alarm is cleared.", lambda s: +bool(s.alarm)),
    Family(
        "alarm_acknowledged",
        "1 while the standing alarm is acknowledged.",
        lambda station: +bool(station.alarm and station.alarm.state == "acknowledged"),
    ),
    Family("shelved", "1 while alarms are shelved.", lambda s: +(s.shelved_until is not None)),
    Family("overdue", "1 while a sample is overdue.", lambda station: +station.overdue),
    Family("paused", "1 while the chart is paused.", lambda station: +station.paused),
)
_FAMILIES = _PER_SAMPLE + _STEADY


def _escaped(text: str) -> str:
    return text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")


def _lines(family: Family, station: Station, chart: str) -> bytes:
    value, start = family.read(station), f"nextsample_{family.name}{{{chart}"
    if family.label is None:
        return f"{start}}} {value if value == value else 'NaN'}\n".encode()
    return "".join(
        [f'{start},{family.label}="{k}"}} {v if v == v else "NaN"}\n' for k, v in value.items()]
    ).encode()


class _Text:
    __slots__ = ("chart", "lines", "revision", "steady")

    def __init__(self, station: Station) -> None:
        self.chart = f'chart="{_escaped(station.name)}"'
        self.lines = [b""] * len(_FAMILIES)
        self.revision = -1
        self.steady: object = None

    def renew(self, station: Station) -> None:
        self.revision = station.revision
        steady = (
            sum(station.counts.values()),
            station.alarm and station.alarm.state,
            station.shelved_until,
            station.overdue,
            station.paused,
            station.limits,
        )
        families = _PER_SAMPLE if steady == self.steady else _FAMILIES
        self.steady = steady
        self.lines[: len(families)] = [_lines(family, station, self.chart) for family in families]


class ChartMetrics:
    def __init__(self) -> None:
        self._stations: Mapping[str, Station] = {}
        self._texts: dict[str, _Text] = {}

    async def render(self, stations: Mapping[str, Station]) -> AsyncIterator[bytes]:
        if stations is not self._stations:
            self._stations, self._texts = stations, {}
        cache, pace = self._texts, Pace()
        for name, station in stations.items():
            text = cache.get(name) or cache.setdefault(name, _Text(station))
            if text.revision != station.revision:
                text.renew(station)
                await pace.breathe()
        texts = list(cache.values())
        for i, family in enumerate(_FAMILIES):
            name = f"nextsample_{family.name}"
            kind = "counter" if name.endswith("_total") else "gauge"
            yield f"# HELP {name} {family.help}\n# TYPE {name} {kind}\n".encode()
            for start in range(0, len(texts), _CHARTS_A_CHUNK):
                yield b"".join([text.lines[i] for text in texts[start : start + _CHARTS_A_CHUNK]])
                await pace.breathe()
