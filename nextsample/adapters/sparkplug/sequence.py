"""Putting a node's messages in the order of their `seq`, which counts from 0 to 255 and round.

A message that comes before its turn looks the same after a swap as after a loss, so it waits. If
those before it come, nothing is missing. If they do not come soon, there is a gap.
"""

from base64 import b64decode, b64encode
from collections.abc import Iterator
from enum import Enum, auto
from typing import Any, NamedTuple
from zlib import crc32

from nextsample.adapters.payloads.json_payload import LARGEST_PAYLOAD

REORDER_SECONDS = 2.0
_WINDOW = 8
"""How many places a message may be out of order."""
_REMEMBERED = 16


class Message(NamedTuple):
    topic: str
    payload: bytes
    seq: int | None
    time: float

    @property
    def checksum(self) -> int:
        return crc32(self.payload, crc32(self.topic.encode()))


class Turn(Enum):
    NEXT = auto()
    REPEATED = auto()
    LATE = auto()
    """It comes after a gap or a birth has been taken in its place."""


class Released(NamedTuple):
    message: Message
    turn: Turn = Turn.NEXT
    missing: int = 0


class Sequence:
    def __init__(self, saved: dict[str, Any]) -> None:
        self._seq: int | None = saved.get("seq")
        self._time: float = saved.get("time", 0.0)
        self._unread: int = saved.get("unread", 0)
        """Messages since the last whose `seq` could not be read."""
        self._checksums: list[int] = saved.get("checksums", [])
        self._skipped: list[int] = saved.get("skipped", [])
        self._waiting = [
            Message(topic, b64decode(payload), seq, time)
            for topic, payload, seq, time in saved.get("waiting", ())
        ]
        self._waiting_since: float | None = None

    def save(self) -> dict[str, Any]:
        return {
            "seq": self._seq,
            "time": self._time,
            "unread": self._unread,
            "checksums": self._checksums,
            "skipped": self._skipped,
            "waiting": [(m.topic, b64encode(m.payload).decode(), *m[2:]) for m in self._waiting],
        }

    def add(self, message: Message, device_birth: bool) -> Iterator[Released]:
        if message.seq is None:
            yield Released(message)
            return
        if self._seq is None and not self._waiting and not (device_birth and _is_low(message)):
            yield self._advance(message)
            return
        self._waiting.append(message)
        yield from self._release()
        while self._waiting and not self._may_wait():
            yield from self._skip()

    def add_unreadable(self) -> Iterator[Released]:
        self._unread = min(self._unread + 1, 255)
        yield from self._release()

    def add_node_birth(self, birth: Message) -> Iterator[Released]:
        """The count starts over. What has overtaken the birth follows it."""
        overtook = [m for m in self._waiting if _is_low(m) and m.time >= birth.time]
        self._waiting = [m for m in self._waiting if m not in overtook]
        yield from self.end()
        self._waiting = overtook
        yield self._advance(birth)
        yield from self._release()

    def end(self) -> Iterator[Released]:
        while self._waiting:
            yield from self._skip()
        self._skipped = [] if self._seq is None else [(self._seq + 1) % 256]
        self._seq, self._checksums = None, []

    def expire(self, now: float) -> Iterator[Released]:
        if self._waiting and self._waiting_since is None:
            self._waiting_since = now
        if self._waiting_since is not None and abs(now - self._waiting_since) >= REORDER_SECONDS:
            while self._waiting:
                yield from self._skip()

    def _ahead(self, message: Message) -> int:
        """How many should have come before it."""
        return ((message.seq or 0) - (self._seq or 0) - 1) % 256

    def _first(self) -> Message:
        """A count that has started over unheard soon reaches the number that was due."""
        nearest = min(self._waiting, key=self._ahead)
        behind = [m for m in self._waiting if self._ahead(m) > _WINDOW and m.time <= nearest.time]
        return min(behind, key=self._ahead, default=nearest)

    def _may_wait(self) -> bool:
        waiting = self._waiting
        return (
            len(waiting) <= _WINDOW
            and all(self._ahead(m) <= _WINDOW or _is_low(m) for m in waiting)
            and waiting[-1].time - waiting[0].time <= REORDER_SECONDS
            and sum(len(m.payload) for m in waiting) <= LARGEST_PAYLOAD
        )

    def _turn(self, message: Message) -> Turn | None:
        if self._seq is None:
            return None
        first = message is self._first()
        if (first and self._ahead(message) == 0) or message.seq == self._seq == 0:
            return Turn.NEXT  # a node that never counts sends 0 each time
        if message.checksum in self._checksums:
            return Turn.REPEATED
        if message.seq in self._skipped and message.time < self._time:
            return Turn.LATE
        return Turn.NEXT if first and self._ahead(message) <= self._unread else None

    def _release(self) -> Iterator[Released]:
        while due := [(m, turn) for m in self._waiting if (turn := self._turn(m))]:
            message, turn = min(due, key=lambda pair: self._ahead(pair[0]))
            self._waiting.remove(message)
            if turn is Turn.LATE:
                self._skipped.remove(message.seq or 0)
            yield self._advance(message) if turn is Turn.NEXT else Released(message, turn)
        if not self._waiting:
            self._waiting_since = None

    def _skip(self) -> Iterator[Released]:
        """Give up on those before the first that waits."""
        message = self._first()
        self._waiting.remove(message)
        seq, missing = message.seq or 0, 0
        if self._seq is not None:
            started_over = seq <= self._seq and self._ahead(message) >= 128
            missing = max(1, seq if started_over else self._ahead(message) - self._unread)
        yield self._advance(message)._replace(missing=missing)
        yield from self._release()

    def _advance(self, message: Message) -> Released:
        if self._seq is not None and message.seq != self._seq:
            passed = range(self._seq + 1, self._seq + 1 + self._ahead(message))
            self._skipped = [*self._skipped, *(n % 256 for n in passed)][-_REMEMBERED:]
        self._seq, self._time, self._unread = message.seq, message.time, 0
        self._checksums = [*self._checksums[1 - _REMEMBERED :], message.checksum]
        return Released(message)


def _is_low(message: Message) -> bool:
    """Whether it may have overtaken its node's birth."""
    return 0 < (message.seq or 0) <= _WINDOW
