"""Whether a chart has the false alarms that its design promised. It never moves a limit.

The evidence is a CUSUM of signals, tuned to four times the promised rate: each signal adds ln 4,
each promised interval of running time takes off 3, and above 5 the promise is broken.

A real fault signals again and again too. So the evidence is also kept without the standing alarm's
signals, for the case that it is cleared with a real cause; and people get some samples' time to do
that before the promise is called broken.
"""

import math
from typing import Any, NamedTuple

from nextsample.charts.wording import counted, rounded
from nextsample.monitor.events import Payload
from nextsample.parsing.durations import describe_duration

_SIGNAL, _INTERVAL, _BROKEN, _MOST = math.log(4), 3, 5, 8
_PATIENCE = 20
"""Samples from an alarm's first signal."""
_LONGEST_GAP = 3
"""In routine waits. For the rest of a longer gap the line has stood."""


class Tally(NamedTuple):
    """Its times are on the audit's clock, which runs only while the line does."""

    signals: int = 0
    evidence: float = 0.0
    at: float = 0.0
    run: int = 0
    """The signals since the evidence was last zero."""
    since: float = 0.0

    def evidence_at(self, running: float, promise: float) -> float:
        return max(0.0, self.evidence - _INTERVAL * (running - self.at) / promise)

    def with_signal(self, running: float, promise: float) -> "Tally":
        left = self.evidence_at(running, promise)
        run, since = (self.run + 1, self.since) if left else (1, running)
        return Tally(self.signals + 1, min(left + _SIGNAL, _MOST), running, run, since)


class Audit:
    __slots__ = ("before", "broken", "first", "promise", "routine", "running", "samples", "tally")

    def __init__(self, promise: float | None, routine: float) -> None:
        self.promise, self.routine = promise, routine
        self.running, self.samples, self.broken = 0.0, 0, False
        self.tally = Tally()
        self.before: Tally | None = None
        """The tally without the standing alarm, if there is one."""
        self.first = 0
        """The sample of that alarm's first signal."""

    def add(self, gap: float, signal: bool) -> bool:
        """Count a sample, so long after the one before. True if the verdict has changed."""
        self.running += min(gap, _LONGEST_GAP * self.routine)
        self.samples += 1
        if signal:
            if self.before is None:
                self.before, self.first = self.tally, self.samples
            self.tally = self.tally.with_signal(self.running, self.promise or math.inf)
        return self.tally.run > 0 and self._judge()

    def clear(self, explained: bool) -> bool:
        """The standing alarm is cleared. True if the verdict has changed."""
        before, self.before = self.before, None
        if explained and before is not None:
            self.tally = before
            if self.broken and before.evidence <= _BROKEN:
                self.broken = False
                return True
        return self._judge()

    def _judge(self) -> bool:
        was, tally = self.broken, self.tally
        if self.promise is None or not tally.evidence_at(self.running, self.promise):
            self.broken = False
        elif tally.evidence > _BROKEN:
            self.broken |= self.before is None or self.samples - self.first >= _PATIENCE
        return self.broken != was

    @property
    def _seen(self) -> tuple[int, float]:
        """Signals and running time: of the run that broke the promise, or else of all."""
        if self.broken:
            return self.tally.run, self.running - self.tally.since
        return self.tally.signals, self.running

    @property
    def observed(self) -> float | None:
        """The running time between signals that have no known cause."""
        signals, running = self._seen
        # A run begins with a signal, so it has one gap fewer.
        return running / (signals - self.broken) if signals > self.broken else None

    def payload(self) -> Payload:
        signals, running = self._seen
        return {
            "promised_ats0": self.promise,
            "observed_ats0": None if self.observed is None else round(self.observed, 3),
            "signals": signals,
            "running": round(running, 3),
            "broken": self.broken,
        }

    def sentence(self) -> str:
        (signals, running), observed = self._seen, self.observed
        promised = f"one every {describe_duration(self.promise)}" if self.promise else "no rate"
        seen = f"{counted(signals, 'signal')} without a known cause in {describe_duration(running)}"
        if not (self.broken and self.promise):
            return f"False alarms: {promised} promised{f'; {seen}' if running else ''}."
        if observed:
            every, times = describe_duration(observed), rounded(self.promise / observed, 2)
            seen = f"one has come every {every}, {times} times as many ({seen})"
        pace = self.running / max(self.samples - 1, 1)
        remedy = "design it again from recent samples, with `nextsample rebaseline`"
        if pace < self.routine / 4:
            remedy = (
                f"note that samples come every {describe_duration(pace)} and the design expects "
                f"{describe_duration(self.routine)}: design it again with --robust and the real "
                "--interval"
            )
        return (
            f"The false-alarm promise is broken: {promised} promised, but {seen}. If the "
            f"process is at fault, clear the alarm with its cause. If not, {remedy}."
        )

    def save(self) -> list[Any]:
        if not self.tally.signals:
            return [self.running, self.samples]
        before = self.before and list(self.before)
        return [self.running, self.samples, list(self.tally), before, self.first, self.broken]

    def restore(self, saved: list[Any]) -> None:
        self.running, self.samples, *rest = saved
        if rest:
            tally, before, self.first, self.broken = rest
            self.tally, self.before = Tally(*tally), before and Tally(*before)
