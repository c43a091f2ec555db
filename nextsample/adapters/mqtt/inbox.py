"""The messages that have been read from the broker, until they are acknowledged."""

from collections import deque
from itertools import islice

from nextsample.adapters.mqtt.connection import Connection, Received
from nextsample.adapters.mqtt.copies import Copies
from nextsample.adapters.mqtt.receipts import Receipts
from nextsample.config.shards import status_topic
from nextsample.protocols.context import Context
from nextsample.protocols.input import Command

_SLICE_BYTES = 2**15
_MOST_HELD, _MOST_HELD_BYTES = 10_000, 32 * 2**20


class Inbox:
    def __init__(
        self,
        prefix: str,
        receipts: list[int],
        context: Context,
        copies: Copies | None = None,
        shard: str | None = None,
    ) -> None:
        self.messages: deque[Received] = deque()
        self.overflowed: Connection | None = None
        self.is_gathering = False
        """Whether the first message cannot be judged until more have been read."""
        self._prefix, self._status = prefix + "/", status_topic(prefix, shard)
        self.last_status = b""
        self._context = context
        self._taken: list[Received] = []
        self._uncounted = 0
        self._copies = copies or Copies({})
        self._receipts = Receipts(receipts, context)
        self.new_session = self._receipts.new_session

    def take(self) -> list[Received | Command]:
        taken: list[Received | Command] = []
        messages, copies, is_redelivery = self.messages, self._copies, self._receipts.is_redelivery
        counts, size = self._context.health.counts, 0
        self.is_gathering = False
        while messages and size < _SLICE_BYTES:
            message = messages[0]
            redelivered = message.packet_id and is_redelivery(message, messages)
            if redelivered is None:
                self.is_gathering = True
                break
            self._taken.append(messages.popleft())
            size, topic = size + len(message.payload), message.topic
            if topic == self._status:
                self._uncounted, self.last_status = self._uncounted + 1, message.payload
                copies.echoes += (
                    not (redelivered or message.retained) and b"true" in message.payload
                )
            elif redelivered:
                counts["redelivered"] += 1
            elif topic.endswith("/command") and (chart := self._chart(topic)):
                if message.retained:
                    counts["retained"] += 1
                # An empty one deletes a retained command.
                if copies.is_to_be_obeyed(message) and message.payload:
                    taken.append(Command(chart, message.payload))
            elif copies.filters and copies.is_copy(message):
                self._uncounted += 1
            else:
                if message.retained:
                    counts["retained"] += 1
                taken.append(message)
        if copies.unsaved:
            self._context.records |= copies.save()
        return taken

    def _chart(self, command_topic: str) -> str | None:
        name = command_topic[len(self._prefix) : -len("/command")]
        return name if command_topic.startswith(self._prefix) and "/" not in name else None

    def acknowledge(self) -> None:
        self._context.health.counts["received"] += len(self._taken) - self._uncounted
        self._uncounted = 0
        for message in self._taken:
            if message.packet_id and not message.connection.lost:
                message.connection.acknowledge(message.packet_id)
        self._taken.clear()

    def limit(self, held: int) -> None:
        """Discard all beyond the first `held` if they are too many. The broker still has them."""
        messages = self.messages
        if any(message.dup for message in islice(messages, held, None)):
            self._drop_reminders(held)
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

    def _drop_reminders(self, held: int) -> None:
        """NATS sends a message again on the same connection when its acknowledgement is late."""
        new = [self.messages.pop() for _ in range(len(self.messages) - held)]
        owed = {(m.connection, m.packet_id) for m in (*self._taken, *self.messages)}
        self.messages += (
            m for m in reversed(new) if not (m.dup and (m.connection, m.packet_id) in owed)
        )
