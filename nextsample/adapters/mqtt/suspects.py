"""What the broker may be hanging up on, remembered from one connection to the next.

    unconfirmed at two hang-ups --> suspect, sent alone --> passes --> forgotten
                                        |
                          the broker hangs up at once: a strike
                                        |
                 four strikes --> banned for a while, which doubles each time

The ban is long, and an event is set aside, only if the broker took another packet on the connection
of the last strike. Otherwise it may be failing at everything, and the packet is tried again soon.
An event is judged by itself. Only after three in a row does the ban extend to their topic.
"""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from nextsample.adapters.mqtt.packets import HUNG_UP, HUNG_UP_FOR_NOW

Kind = Literal["event", "retained", "message", "filter", "ping"]
"""An event is a message whose sender awaits the answer. A filter is subscribed to, or left."""
Sent = tuple[int, Kind, str, int]
"""The packet id or 0, the kind, the topic or the filters joined by NUL, and the size."""

_STRIKES, _EVENTS_IN_A_ROW = 4, 3
_BANS = {HUNG_UP: (300.0, 3600.0), HUNG_UP_FOR_NOW: (5.0, 60.0)}
"""The first and the longest, in seconds."""


@dataclass
class _Suspect:
    untried: int = 0
    """How many of its packets were unconfirmed, and have not passed since."""
    largest: int = 0
    passed: int = 0
    """The largest size that has passed."""
    strikes: int = 0
    struck: int = 0
    """The size at the last strike."""
    set_aside: int = 0
    """How many events in a row."""
    banned_from: int = 0
    """A size."""
    banned_until: float = 0.0
    code: int = 0


class Suspects:
    def __init__(self) -> None:
        self.known: dict[tuple[Kind, str], _Suspect] = {}
        self.strikes = 0
        self.retain_works = True
        self._seen_once: set[tuple[Kind, str]] = set()
        self._largest_confirmed = 0

    def ban(self, kind: Kind, name: str, size: int) -> int:
        """The reason code with which to refuse a packet, or 0."""
        suspect = self.known.get((kind, name))
        if suspect and size >= suspect.banned_from and time.monotonic() < suspect.banned_until:
            return suspect.code
        return 0

    def strikes_of(self, kind: Kind, name: str, size: int) -> int | None:
        """None for a packet that need not be sent alone."""
        suspect = self.known.get((kind, name))
        if suspect is None or (kind != "event" and size <= suspect.passed):
            return None
        return suspect.strikes

    def passed(self, kind: Kind, name: str, size: int) -> None:
        if suspect := self.known.get((kind, name)):
            suspect.untried, suspect.passed = suspect.untried - 1, max(suspect.passed, size)
            suspect.set_aside = 0
            if size >= suspect.struck:
                suspect.strikes = 0
            if suspect.untried <= 0 if kind == "event" else size >= suspect.largest:
                del self.known[kind, name]
                self._seen_once.discard((kind, name))

    def suspect(self, unconfirmed: Sequence[Sent]) -> None:
        """After a hang-up. With nothing unconfirmed it was the network, or the broker itself."""
        if not unconfirmed:
            self.known = {key: suspect for key, suspect in self.known.items() if suspect.code}
        counts: Counter[tuple[Kind, str]] = Counter()
        for _, kind, names, size in unconfirmed:
            for name in names.split("\0"):
                counts[key := (kind, name)] += 1
                if key in self._seen_once:
                    suspect = self.known.setdefault(key, _Suspect())
                    suspect.untried, suspect.passed = max(suspect.untried, counts[key]), 0
                    suspect.largest = max(suspect.largest, 0 if kind == "filter" else size)
        self._seen_once.update(counts)

    def strike(self, kind: Kind, name: str, size: int, confirmed: Sequence[Sent]) -> bool:
        """Returns whether the broker will never take this packet."""
        suspect = self.known[kind, name]
        others = [sent for sent in confirmed if (sent[1] == "filter") == (kind == "filter")]
        self._largest_confirmed = max([self._largest_confirmed, *(sent[3] for sent in confirmed)])
        self.strikes += 1
        suspect.strikes, suspect.struck = suspect.strikes + 1, size
        suspect.largest = max(suspect.largest, size)
        if suspect.strikes < _STRIKES:
            return False
        if kind == "retained" and any(sent[1:3] == ("message", name) for sent in others):
            self.retain_works = False
            self.known = {key: each for key, each in self.known.items() if key[0] != "retained"}
            return False
        suspect.set_aside += bool(others)
        if others and kind == "event" and suspect.set_aside < _EVENTS_IN_A_ROW:
            suspect.strikes = 0
            return True
        suspect.code = HUNG_UP if others else HUNG_UP_FOR_NOW
        first, longest = _BANS[suspect.code]
        seconds = min(first * 2 ** min(suspect.strikes - _STRIKES, 10), longest)
        suspect.banned_until = time.monotonic() + seconds
        suspect.banned_from = size if size > self._largest_confirmed else 0
        return bool(others)
