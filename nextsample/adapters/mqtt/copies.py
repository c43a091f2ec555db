"""Handing on a message once, however many overlapping subscriptions it matches.

A broker may send it once, or once for each. With MQTT 5 every copy names its subscriptions, so an
equal message is a copy only if it names others. Without names, copies are counted off, and only
where the broker has been seen to make them: see `subscriptions`.
"""

from collections.abc import Collection, Mapping
from typing import Any
from zlib import crc32

from nextsample.adapters.mqtt.connection import Received
from nextsample.adapters.mqtt.packets import subscription_id
from nextsample.adapters.mqtt.topic_filters import TopicTree

_MOST_AWAITED = 10_000
_UNNAMED, _UNNAMED_RETAINED = 0, -1


class Copies:
    def __init__(self, records: Mapping[str, Any]) -> None:
        saved = records.get("$copies", {})
        self.are_made: bool | None = saved.get("are_made")
        """Whether the broker sends a copy for each subscription. None until it has been seen."""
        self.filters: Collection[str] = ()
        self.echoes = 0
        """How often the daemon's own status has come back."""
        self.unsaved = False
        self._awaited: dict[str, list[int]] = saved.get("awaited", {})
        """By checksum, while further copies are due: the subscriptions that have had theirs."""
        self._tree: TopicTree[str] = TopicTree()

    def expect(self, filters: Collection[str]) -> None:
        """The subscriptions that overlap."""
        self.filters, self._tree = filters, TopicTree()
        for name in filters:
            self._tree.add(name, name)

    def save(self) -> dict[str, Any]:
        """A crash may fall between two copies."""
        self.unsaved = False
        return {"$copies": {"are_made": self.are_made, "awaited": self._awaited}}

    def is_copy(self, message: Received) -> bool:
        due = len(self._tree.match(message.topic))
        # Every broker replays a retained message for each subscription.
        if due < 2 or not (message.subscriptions or self.are_made or message.retained):
            return False
        names = message.subscriptions or (_UNNAMED,)
        return len(self._count(message, names, due, message.retained)) > len(names)

    def is_to_be_obeyed(self, command: Received) -> bool:
        """Only the commands' own subscription shows the retain flag, so its copy decides."""
        if (due := len(self._tree.match(command.topic))) > 1:
            if command.subscriptions:
                own = command.topic.rsplit("/", 2)[0] + "/+/command"
                is_own = own not in self.filters or subscription_id(own) in command.subscriptions
                return is_own and not command.retained
            if self.are_made:
                name = _UNNAMED_RETAINED if command.retained else _UNNAMED
                return self._count(command, (name,), due, False) == [_UNNAMED] * due
        return not command.retained

    def _count(self, message: Received, names: tuple[int, ...], due: int, seed: int) -> list[int]:
        """The subscriptions that have had a copy of this message, these included."""
        key = str(crc32(message.payload, crc32(message.topic.encode(), seed)))
        had = self._awaited.pop(key, [])
        had = [*names] if any(name in had for name in message.subscriptions) else [*had, *names]
        if len(had) < due:
            self._awaited[key] = had
        if len(self._awaited) > _MOST_AWAITED:
            del self._awaited[next(iter(self._awaited))]
        self.unsaved = True
        return had
