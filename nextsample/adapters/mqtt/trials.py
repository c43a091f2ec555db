"""Sending a suspect packet alone, so that a hang-up can be laid to it and to nothing else.

    ping, answered --> a quiet time --> the packet and a ping --> both answered: it has passed

The quiet time is random and many round trips long, so a network or a broker that fails by itself
fails far more often in it than just after the packet. Other packets wait meanwhile, alarms at the
front. If the broker is slow to answer they all go out, and nothing is learnt.
"""

import random
import time
from collections import deque
from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count

from nextsample.adapters.mqtt.suspects import Kind, Sent, Suspects

Packet = tuple[int, Kind, str, bytes]
"""As `Sent`, with the bytes. A plain tuple, since every message becomes one."""

_PATIENCE = 2.0
_AT_ONCE = 0.5
_REMEMBERED = 12_000
_CURRENT, _URGENT, _ROUTINE = range(3)


class Trials:
    def __init__(
        self,
        suspects: Suspects,
        write: Callable[[Packet], None],
        ping: Callable[[], int],
        is_unanswered: Callable[[int], bool],
    ) -> None:
        self.sent: deque[Sent] = deque(maxlen=_REMEMBERED)
        self.waiting: list[tuple[int, int, Packet]] = []
        """A heap, by rank and then by arrival. A packet stays first until its trial is over."""
        self._suspects = suspects
        self._write, self._send_ping, self._is_unanswered = write, ping, is_unanswered
        self._arrivals = count()
        self._struck = {name for (_, name), s in suspects.known.items() if s.strikes or s.set_aside}
        """Alarms on these topics let other charts' alarms go first."""
        self._ping_id = self._overdue_ping = 0
        self._pinged_at = self._round_trip = 0.0
        self._quiet_until: float | None = None
        self._on_trial = False

    def add(self, packet: Packet) -> int:
        """Returns a reason code if the packet is banned."""
        _, kind, name, data = packet
        if not (code := self._suspects.ban(kind, name, len(data))):
            is_alarm = name.endswith("/alarm") and name not in self._struck
            urgent = is_alarm or kind == "filter" or name.endswith("/status")
            heappush(self.waiting, (_URGENT if urgent else _ROUTINE, next(self._arrivals), packet))
        return code

    def advance(self) -> None:
        while self.waiting:
            _, arrival, packet = self.waiting[0]
            _, kind, name, data = packet
            strikes = self._suspects.strikes_of(kind, name, len(data))
            if strikes is not None:
                self.waiting[0] = _CURRENT, arrival, packet
                if not self._try(packet, strikes):
                    return
            heappop(self.waiting)
            if not self._on_trial:
                self._write(packet)
            self._on_trial, self._quiet_until, self._ping_id = False, None, 0

    def _try(self, packet: Packet, strikes: int) -> bool:
        """One step. Returns whether the trial is over, or given up."""
        packet_id, kind, name, data = packet
        if self._is_unanswered(self._overdue_ping):
            return True
        if not self._ping_id:
            self._ping()
        now = time.monotonic()
        if self._is_unanswered(self._ping_id):
            self._overdue_ping = self._ping_id if now > self._pinged_at + _PATIENCE else 0
            return bool(self._overdue_ping)
        if self._on_trial:
            if self._is_unanswered(packet_id) and self._is_at_once():
                return False
            self._suspects.passed(kind, name, len(data))
            return True
        if self._quiet_until is None:
            self._round_trip = now - self._pinged_at
            quiet = min(random.uniform(1, 3) * (0.1 + 4 * self._round_trip), _PATIENCE)
            self._quiet_until = now + quiet * bool(strikes)
        if now >= self._quiet_until:
            self._on_trial = True
            self._write(packet)
            self._ping()
        return False

    def _ping(self) -> None:
        self._ping_id, self._pinged_at = self._send_ping(), time.monotonic()

    def _is_at_once(self) -> bool:
        return time.monotonic() < self._pinged_at + _AT_ONCE + 2 * self._round_trip

    def judge(self) -> int:
        """After a hang-up. Returns the id of a packet that the broker will never take, or 0."""
        confirmed: list[Sent] = []
        unconfirmed: list[Sent] = []
        was_read = False  # an answer shows that all before it was read
        for sent in reversed(self.sent):
            is_open = self._is_unanswered(sent[0]) if sent[0] else not was_read
            was_read = was_read or not is_open
            if sent[1] != "ping":
                (unconfirmed if is_open else confirmed).append(sent)
        if self._on_trial and self.waiting and len(unconfirmed) == 1 and self._is_at_once():
            packet_id, kind, name, data = self.waiting[0][2]
            if unconfirmed[0] == (packet_id, kind, name, len(data)):
                return packet_id * self._suspects.strike(kind, name, len(data), confirmed)
        self._suspects.suspect(unconfirmed)
        return 0
