"""What the daemon shares with its inputs and outputs."""

import asyncio
import time
from collections import Counter
from dataclasses import dataclass, field
from typing import Any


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

    @property
    def notify_problems(self) -> list[str]:
        problem = "Receiver {} under `notify` cannot be reached, and its messages wait: see the log"
        return [problem.format(number) for number in self.failing_receivers]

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

    def hold_timers(self) -> None:
        """Samples that were queued elsewhere are about to come, and are not overdue."""
        self.timers_from = time.monotonic() + 1
