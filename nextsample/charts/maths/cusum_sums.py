"""The two cumulative sums of a CUSUM, and the runs that date a change."""

from typing import NamedTuple

from nextsample.charts.base import Signal


class Change(NamedTuple):
    risen: bool
    run: int
    """For how many samples the larger sum has been above zero."""
    since: float
    deviation: float
    """The mean deviation from the target over those samples."""

    @property
    def when(self) -> str:
        return f" over the last {self.run} samples" if self.run > 1 else ""

    def signal(self, finding: str, figures: str, **estimates: float) -> Signal:
        side = "high" if self.risen else "low"
        return Signal(
            finding, figures, {"side": side, "run_length": self.run, **estimates}, self.since
        )


class Sums(NamedTuple):
    upper: float
    lower: float
    upper_run: int = 0
    """For how many samples the upper sum has been above zero."""
    lower_run: int = 0
    upper_since: float = 0.0
    """The time of the first of those samples."""
    lower_since: float = 0.0
    samples: int = 0
    """Since the start. A run of this length still holds the head start."""

    def add(self, deviation: float, allowance: float, time: float) -> "Sums":
        upper = max(0.0, self.upper + deviation - allowance)
        lower = max(0.0, self.lower - deviation - allowance)
        return Sums(
            upper,
            lower,
            self.upper_run + 1 if upper else 0,
            self.lower_run + 1 if lower else 0,
            self.upper_since if self.upper_run else time,
            self.lower_since if self.lower_run else time,
            self.samples + 1,
        )

    def change(self, allowance: float, head: float) -> Change:
        """What the run of the larger sum shows. That sum began at `head` or at zero."""
        risen = self.upper > self.lower
        run = self.upper_run if risen else self.lower_run
        since = self.upper_since if risen else self.lower_since
        gained = max(self.upper, self.lower) - (head if run == self.samples else 0.0)
        distance = allowance + gained / run
        return Change(risen, run, since, distance if risen else -distance)
