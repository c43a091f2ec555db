"""What the daemon shares with its inputs and outputs."""

import asyncio
import time
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from prometheus_client import Histogram

_LATENCY_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)


def latency_histogram() -> Histogram:
    return Histogram(
        "nextsample_processing_seconds",
        "From reading a batch of messages to committing and acknowledging it.",
        buckets=_LATENCY_BUCKETS,
        registry=None,
    )


class ShardHealth(NamedTuple):
    is_own: bool
    has_owner: bool
    standbys: int
    problems: list[str]


@dataclass
class Health:
    connected: bool = False
    broker_problem: str | None = None
    store_problem: str | None = None
    reload_problem: str | None = None
    warnings: tuple[str, ...] = ()
    """What has lately been set aside. The daemon is ready all the same."""
    failing_receivers: tuple[int, ...] = ()
    """Their places under `notify`, from 1."""
    behind_since: float | None = None
    """On the monotonic clock: since when input has been waiting without a break."""
    waiting: int = 0
    unsent: int = 0
    counts: Counter[str] = field(default_factory=Counter)
    shards: dict[str, ShardHealth] = field(default_factory=dict)
    """Of a node. So is `disagreement`, on the plant file."""
    disagreement: str | None = None

    @property
    def notify_problems(self) -> list[str]:
        problem = "Receiver {} under `notify` cannot be reached, and its messages wait: see the log"
        return [problem.format(number) for number in self.failing_receivers]

    @property
    def shard_problems(self) -> list[str]:
        """Of those that are not this node's, which is ready all the same."""
        return [problem for shard in self.shards.values() for problem in shard.problems]

    @property
    def problems(self) -> list[str]:
        """Why the daemon is not ready. A failed reload is none: the old plant runs on."""
        return [problem for problem in (self.store_problem, self.broker_problem) if problem]


@dataclass
class Context:
    """Its records, receipts and notices go into the next commit."""

    health: Health = field(default_factory=Health)
    awake: asyncio.Event = field(default_factory=asyncio.Event)
    records: dict[str, Any] = field(default_factory=dict)
    receipts: list[int] = field(default_factory=list)
    notices: list[tuple[str, str, bool]] = field(default_factory=list)
    """For the whole plant: the event, its detail, and whether to publish it."""
    timers_from: float = 0.0
    latency: Histogram = field(default_factory=latency_histogram)

    def hold_timers(self) -> None:
        """Samples that were queued elsewhere are about to come, and are not overdue."""
        self.timers_from = time.monotonic() + 1
