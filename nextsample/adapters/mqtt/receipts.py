"""Knowing a broker's redelivery, even of a sample that has neither id nor time.

A receipt is a message's packet id above its checksum. Fewer are kept than half of the 65,535 packet
ids, so that each is gone before its id comes round. A broker that counts its ids up, and repeats
them with the DUP flag, is matched by receipt alone.

Others start again from 1, reuse an id at once, or leave out the flag. There a new message can look
just like an old one, and in doubt it is new. But acknowledgements go out in order, so what comes
again is the end of what the last connection brought. A run of messages is taken for that if it
repeats that end, is not one value over and over, and has occurred nowhere else.
"""

import time
from array import array
from collections import deque
from collections.abc import Iterable
from zlib import crc32

from nextsample.adapters.mqtt.connection import Connection, Received
from nextsample.protocols.context import Context
from nextsample.protocols.store import RECEIPTS_KEPT

_NEW_SESSION = 0
"""In place of a receipt: the broker numbers its packets afresh from here."""
_CHECKSUM = 0xFFFFFFFF
_GATHER_FOR = 0.25


def _checksum(message: Received) -> int:
    return crc32(message.payload, crc32(message.topic.encode()))


class Receipts:
    def __init__(self, stored: list[int], context: Context) -> None:
        self._context = context
        self._by_id: dict[int, int] = {}
        """How many came before it, above its checksum."""
        self._checksums: deque[int] = deque(maxlen=RECEIPTS_KEPT)
        self._count = self._last_id = 0
        self._doubt_until = 0
        """A count, up to which ids prove nothing."""
        self._connection: Connection | None = None
        self._earlier = b""
        """The checksums from before this connection."""
        self._run: set[int] | None = None
        """The ids of the repeated run that are still to be taken. None until it is looked for."""
        self._gather_until: float | None = None
        for receipt in stored:
            if receipt == _NEW_SESSION:
                self._forget()
            else:
                self._note(receipt >> 32, receipt & _CHECKSUM)

    def new_session(self) -> None:
        self._forget()
        self._context.receipts.append(_NEW_SESSION)

    def _forget(self) -> None:
        self._by_id.clear()
        self._checksums.clear()
        self._last_id = self._doubt_until = 0

    def _note(self, packet_id: int, checksum: int) -> None:
        if packet_id <= self._last_id < packet_id + 2**15:  # backwards, and not by coming round
            self._doubt_until = self._count + RECEIPTS_KEPT
        self._by_id[packet_id] = self._count << 32 | checksum
        self._checksums.append(checksum)
        self._count += 1
        self._last_id = packet_id

    def is_redelivery(self, message: Received, waiting: Iterable[Received]) -> bool | None:
        """If it is none, its receipt is kept. None: ask again when more may be `waiting`."""
        if message.dup or self._run or message.connection is not self._connection:
            verdict = self._judge(message, waiting)
            if verdict is not False:
                return verdict
        self._note(message.packet_id, checksum := _checksum(message))
        self._context.receipts.append(message.packet_id << 32 | checksum)
        return False

    def _judge(self, message: Received, waiting: Iterable[Received]) -> bool | None:
        is_first = message.connection is not self._connection
        if is_first:
            self._earlier, self._run = array("I", self._checksums).tobytes(), None
        if message.dup:
            starts_over = is_first and message.packet_id == 1 and self._last_id != 2**16 - 1
            in_doubt = starts_over or self._count < self._doubt_until
        else:
            in_doubt = is_first and message.packet_id != 1 and bool(self._age(message))
        if in_doubt and self._run is None and self._earlier:
            run, now = self._repeated_run(message, waiting), time.monotonic()
            self._gather_until = self._gather_until or now + _GATHER_FOR
            if not (run or message.connection.lost) and now < self._gather_until:
                return None
            self._run = {each.packet_id for each in run}
            if message.dup and not (run and all(map(self._age, run))):
                self._doubt_until = self._count + RECEIPTS_KEPT
        self._connection, self._gather_until = message.connection, None
        if self._run and message.packet_id in self._run:
            self._run.remove(message.packet_id)
            return True
        return message.dup and not in_doubt and bool(self._age(message))

    def _age(self, message: Received) -> int:
        """1 if it matches the latest receipt, 2 for the one before, and 0 if it matches none."""
        count, checksum = divmod(self._by_id.get(message.packet_id, -1), 2**32)
        matches = count >= 0 and checksum == _checksum(message)
        return self._count - count if matches and self._count - count <= RECEIPTS_KEPT else 0

    def _repeated_run(self, first: Received, waiting: Iterable[Received]) -> list[Received]:
        others = (each for each in waiting if each.connection is first.connection)
        run = [each for each in others if (each.dup if first.dup else self._age(each))]
        if first.dup and self._count >= self._doubt_until:  # it has id 1, perhaps by right
            age = self._age(first)
            if age and list(map(self._age, run[:age])) == list(range(age, 0, -1)):
                return run[:age]
        checksums = array("I", map(_checksum, run))
        varied = next((i for i, c in enumerate(checksums) if c != checksums[0]), len(run))
        for length in range(varied + 1, len(run) + 1):
            part = checksums[:length].tobytes()
            if self._earlier.endswith(part) and part not in self._earlier[:-1]:
                return run[:length]
        return []
