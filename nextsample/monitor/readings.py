"""What the engine consumes: readings, already taken out of whatever message carried them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from nextsample.config.sources import Source
from nextsample.errors import Rejected

MOST_READINGS_A_MESSAGE = 20_000
_SMALL_CONTEXT, _CONTEXT_A_MESSAGE = 2**10, 2**20
_PLAIN_SOURCE = Source()


@dataclass(slots=True)
class Reading:
    measurement: dict[str, Any]
    time: float | None = None
    repeated_time: float | None = None
    """The later of two instants, where a wall time without an offset occurs twice in autumn."""
    id: str | int | None = None
    product: str | None = None
    context: Any = None
    position: int = 0
    """Tells apart the readings of one message that share its time or id."""
    flags: tuple[str, ...] = ()
    problem: Rejected | None = None
    context_size: int = 0
    machine: str | None = None
    repeat: int = 0
    """How many readings before it in the message are the same in everything."""
    identity: int | None = None
    """If its time is believed. Set by `duplicates.first_identities`."""


class Report(NamedTuple):
    """Something that the transport itself tells of a source, such as its death."""

    event: str
    detail: str
    missing: int = 0


@dataclass(slots=True)
class Delivery:
    """What one message holds for one chart. With neither readings nor reports it is passed over."""

    chart: str
    topic: str
    payload: bytes
    readings: list[Reading]
    seq: int | None = None
    reports: tuple[Report, ...] = ()
    passed_over: str = "other_values"
    retained: bool = False
    settings: Source = _PLAIN_SOURCE
    source: int = 0
    """Tells apart the chart's sources that take different values from one message."""
    trigger: list[Any] | None = None
    """Holds the trigger's value, where the source has one."""
    template: str | None = None
    """The chart whose `per` gave the name `chart`."""
    continues: bool = False
    """Whether the delivery before it has another machine's part of the same message."""
    by: str | None = None
    """Who has entered it, where a login shows that."""
    is_whole: bool = False
    """Whether it is one sample, whatever the chart's `sampling`."""


class ContextBudget:
    """A large context is not stored with each of the many points that one message may give."""

    left = _CONTEXT_A_MESSAGE

    def charge(self, reading: Reading) -> None:
        if reading.context_size > _SMALL_CONTEXT:
            self.left -= reading.context_size
            if self.left < 0:
                reading.context, reading.context_size = None, 0
                reading.flags += ("no_context",)
