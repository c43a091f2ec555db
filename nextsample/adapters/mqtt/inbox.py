"""The messages that have been read from the broker, until they are acknowledged.

A receipt is a message's packet id above its checksum. By it a redelivery is known, even of a
sample that has neither id nor time. Fewer are kept than half of the 65,535 packet ids, so that each
is gone before its id comes round.
"""

from collections import deque
from zlib import crc32

from nextsample.adapters.mqtt.connection import Connection, Received
from nextsample.protocols.context import Context
from nextsample.protocols.input import Command
from nextsample.protocols.store import RECEIPTS_KEPT

_SLICE_BYTES = 2**15
_MOST_HELD, _MOST_HELD_BYTES = 10_000, 32 * 2**20
_NEW_SESSION = 0
"""In place of a receipt: the broker numbers its packets afresh from here."""


class Inbox:
    def __init__(self, prefix: str, receipts: list[int], context: Context) -> None:
        self.messages: deque[Received] = deque()
        self.overflowed: Connection | None = None
        self._prefix = prefix + "/"
        self._context = context
        self._taken: list[Received] = []
        self._receipts: dict[int, int] = {}
        """By packet id: how many came before it, above its checksum."""
        self._count = 0
        for receipt in receipts:
            self._note(receipt)

    def _note(self, receipt: int) -> None:
        if receipt == _NEW_SESSION:
            self._receipts.clear()
        self._receipts[receipt >> 32] = self._count << 32 | receipt & 0xFFFFFFFF
        self._count += 1

    def new_session(self) -> None:
        self._note(_NEW_SESSION)
        self._context.receipts.append(_NEW_SESSION)

    def _is_redelivery(self, message: Received) -> bool:
        """If it is none, its receipt is kept."""
        checksum = crc32(message.payload, crc32(message.topic.encode()))
        if message.dup and message.packet_id in self._receipts:
            count, known = divmod(self._receipts[message.packet_id], 2**32)
            if known == checksum and self._count - count <= RECEIPTS_KEPT:
                return True
        self._note(receipt := message.packet_id << 32 | checksum)
        self._context.receipts.append(receipt)
        return False

    def take(self) -> list[Received | Command]:
        taken: list[Received | Command] = []
        counts, size = self._context.health.counts, 0
        while self.messages and size < _SLICE_BYTES:
            message = self.messages.popleft()
            self._taken.append(message)
            size += len(message.payload)
            if message.retained:
                counts["retained"] += 1
            elif message.packet_id and self._is_redelivery(message):
                counts["redelivered"] += 1
            elif not (message.topic.endswith("/command") and (chart := self._chart(message.topic))):
                taken.append(message)
            elif message.payload:  # an empty one deletes a retained command
                taken.append(Command(chart, message.payload))
        return taken

    def _chart(self, command_topic: str) -> str | None:
        name = command_topic[len(self._prefix) : -len("/command")]
        return name if command_topic.startswith(self._prefix) and "/" not in name else None

    def acknowledge(self) -> None:
        self._context.health.counts["received"] += len(self._taken)
        for message in self._taken:
            if message.packet_id and not message.connection.lost:
                message.connection.acknowledge(message.packet_id)
        self._taken.clear()

    def limit(self, held: int) -> None:
        """Discard all beyond the first `held` if they are too many. The broker still has them."""
        messages = self.messages
        # Once one is discarded all later ones must be, or they would be charted out of order.
        if len(messages) > held and (
            self.overflowed
            or len(messages) > _MOST_HELD
            or sum(len(message.payload) for message in messages) > _MOST_HELD_BYTES
        ):
            while len(messages) > held:
                message = messages.pop()
                self.overflowed = message.connection
                self._context.health.counts["discarded"] += not message.packet_id
