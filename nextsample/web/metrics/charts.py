"""The metrics of each chart, as Prometheus text.

The client library's renderer takes over a second for 10,000 charts and cannot be interrupted. So
these lines are kept as text, renewed only for the charts that have changed, and written in slices.
"""

from collections.abc import AsyncIterator, Callable, Mapping
from sys import intern
from typing import Any, NamedTuple

from nextsample.daemon.time_slices import TimeSlices
from nextsample.errors import Reason
from nextsample.monitor.status import ChartView, Figures

_CHARTS_A_CHUNK = 250
_REASONS = [reason.value for reason in Reason]


class Family(NamedTuple):
    name: str
    help: str
    read: Callable[[Figures], Any]
    """A number, or numbers by the value of `label`. A slash parts the values of two labels."""
    label: str | None = None


def _count(what: str) -> Callable[[Figures], int]:
    return lambda chart: chart.counts.get(what, 0)


_PER_SAMPLE = (
    Family("samples_total", "Samples charted.", lambda chart: chart.samples),
    Family("received_total", "Readings, and messages without one.", lambda chart: chart.received),
    Family("outcomes_total", "What became of those received.", lambda c: c.outcomes, "outcome"),
    Family("statistic", "The latest point; NaN at first.", lambda c: c.statistics, "statistic"),
    Family(
        "last_sample_timestamp_seconds",
        "When the latest sample was taken; 0 before the first.",
        lambda chart: chart.last_time,
    ),
    Family(
        "next_sample_timestamp_seconds",
        "When the next sample is due; NaN while paused.",
        lambda chart: chart.due,
    ),
    Family(
        "observed_ats0_seconds",
        "Running time between signals without a known cause; NaN before the first.",
        lambda chart: chart.observed_ats0,
    ),
)
_STEADY = (
    Family("limit", "The limits in force.", lambda chart: chart.limits, "limit"),
    Family(
        "promised_ats0_seconds",
        "The design's time between false alarms; NaN if it states none.",
        lambda chart: chart.promised_ats0,
    ),
    Family("promise_broken", "1 while false alarms exceed that.", lambda c: +c.promise_broken),
    Family("signals_total", "Points that signalled.", _count("signal")),
    Family("bad_parts_total", "Alarm events for readings out of tolerance.", _count("bad_part")),
    Family("corrections_total", "Points voided or corrected.", _count("correction")),
    Family(
        "rejected_total",
        "Input that could not be charted.",
        lambda chart: {reason: chart.counts.get(reason, 0) for reason in _REASONS},
        "reason",
    ),
    Family("duplicates_total", "Readings dropped as already seen.", _count("duplicate")),
    Family(
        "passed_over_total", "Readings not meant for the chart or not due.", _count("passed_over")
    ),
    Family("late_total", "Samples older than the one before.", _count("late")),
    Family("implausible_time_total", "Samples dated by arrival instead.", _count("clock")),
    Family("missing_messages_total", "Messages missing in sequence gaps.", _count("missing")),
    Family("alarm_active", "1 from a signal until the alarm is cleared.", lambda c: +bool(c.alarm)),
    Family(
        "alarm_acknowledged",
        "1 while the standing alarm is acknowledged.",
        lambda chart: +(chart.alarm == "acknowledged"),
    ),
    Family("alarm_tolerance", "1 while the standing alarm has a bad part.", lambda c: +c.bad_part),
    Family("unused_total", "Readings that gave no sample.", lambda c: c.reasons, "outcome/reason"),
    Family("bad_input", "1 while it hears only what it cannot use.", lambda c: +c.bad_input),
    Family("shelved", "1 while alarms are shelved.", lambda chart: +chart.shelved),
    Family("overdue", "1 while a sample is overdue.", lambda chart: +chart.overdue),
    Family("paused", "1 while the chart is paused.", lambda chart: +chart.paused),
)
_FAMILIES = _PER_SAMPLE + _STEADY


def _escaped(text: str) -> str:
    return text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")


def _lines(family: Family, chart: Figures) -> str:
    """With a NUL for the name and the chart, so that most are the same for most charts."""
    value = family.read(chart)
    if family.label is None:
        return intern(f"\0}} {value if value == value else 'NaN'}\n")
    first, _, second = family.label.partition("/")
    keys = [key.replace("/", f'",{second}="') for key in value] if second else value
    pairs = zip(keys, value.values(), strict=True)
    return intern("".join([f'\0,{first}="{k}"}} {v if v == v else "NaN"}\n' for k, v in pairs]))


class _Text:
    __slots__ = ("label", "lines", "revision", "steady")

    def __init__(self, chart: ChartView) -> None:
        self.label = f'{{chart="{_escaped(chart.spec.name)}"'
        self.lines = [""] * len(_FAMILIES)
        self.revision = -1
        self.steady: object = None

    def renew(self, chart: ChartView) -> None:
        self.revision, figures = chart.revision, chart.figures()
        steady = (*figures.limits.values(), sum(figures.counts.values()), *figures[-8:])
        families = _PER_SAMPLE if steady == self.steady else _FAMILIES
        self.steady = steady
        self.lines[: len(families)] = [_lines(family, figures) for family in families]


class ChartMetrics:
    def __init__(self) -> None:
        self._charts: Mapping[str, ChartView] = {}
        self._texts: dict[str, _Text] = {}

    async def render(self, charts: Mapping[str, ChartView]) -> AsyncIterator[bytes]:
        if charts is not self._charts:
            self._charts, self._texts = charts, {}
        cache, slices = self._texts, TimeSlices()
        for name, chart in charts.items():
            text = cache.get(name) or cache.setdefault(name, _Text(chart))
            if text.revision != chart.revision:
                text.renew(chart)
                await slices.pause()
        texts = list(cache.values())
        for i, family in enumerate(_FAMILIES):
            name = f"nextsample_{family.name}"
            kind = "counter" if name.endswith("_total") else "gauge"
            yield f"# HELP {name} {family.help}\n# TYPE {name} {kind}\n".encode()
            for start in range(0, len(texts), _CHARTS_A_CHUNK):
                chunk = texts[start : start + _CHARTS_A_CHUNK]
                if lines := "".join([text.lines[i].replace("\0", text.label) for text in chunk]):
                    yield (name + lines.replace("\n{", f"\n{name}{{")).encode()
                await slices.pause()
