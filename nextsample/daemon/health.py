"""How the daemon itself is doing."""

from collections import Counter
from dataclasses import dataclass, field

from prometheus_client import Histogram

_LATENCY_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)


def _latency() -> Histogram:
    return Histogram(
        "nextsample_processing_seconds",
        "From reading a batch of messages to committing and acknowledging it.",
        buckets=_LATENCY_BUCKETS,
        registry=None,
    )


@dataclass
class Health:
    connected: bool = False
    broker_problem: str | None = "not connected to the broker yet"
    store_problem: str | None = None
    reload_problem: str | None = None
    behind_since: float | None = None
    """On the monotonic clock: since when input has been waiting without a break."""
    waiting: int = 0
    counts: Counter[str] = field(default_factory=Counter)
    latency: Histogram = field(default_factory=_latency)

    @property
    def problems(self) -> list[str]:
        """Why the daemon is not ready. A failed reload is none: the old plant runs on."""
        return [problem for problem in (self.store_problem, self.broker_problem) if problem]
