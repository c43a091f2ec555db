"""An input brings messages and commands, and keeps their receipts until they are stored."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from nextsample.monitor.events import Payload


class Message(Protocol):
    @property
    def topic(self) -> str: ...

    @property
    def payload(self) -> bytes: ...

    @property
    def retained(self) -> bool:
        """Whether it may be an old one that is being replayed."""


@dataclass
class Command:
    chart: str
    payload: bytes
    by: str | None = None
    """The person, where the input knows them. It replaces what the payload claims."""
    is_local: bool = False
    """Whether it comes from someone who may write to the store."""
    reply: Payload | None = None
    """Set by the daemon, and true from `acknowledge` on."""


@dataclass
class Sample:
    """The payload of a chart's own sample topic, from someone who waits for its outcome."""

    chart: str
    payload: bytes
    by: str
    is_whole: bool = False
    reply: Payload | None = None
    """Set by the daemon, and true from `acknowledge` on."""


class Input(Protocol):
    async def run(self) -> None:
        """Stay reachable until cancelled. When something comes, set `Context.awake`."""

    def listen(self, filters: list[str]) -> None:
        """The topics that the plant needs. With none, the daemon is stopping."""

    def read(self) -> int:
        """Fetch what has come, without blocking. Returns how much waits to be taken."""

    def take(self) -> Sequence[Message | Command | Sample]:
        """The next few, in order: as many as can be charted without looking at the clock."""

    def acknowledge(self) -> None:
        """All that has been taken is committed."""

    @property
    def has_more(self) -> bool:
        """Whether anything waits, here or with the sender."""
