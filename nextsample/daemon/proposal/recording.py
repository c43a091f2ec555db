"""The first messages of each topic and shape, and what the plant's charts made of them."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from nextsample.adapters.payloads.message import Message

_MOST_GROUPS, _MOST_BYTES = 200, 2**25
_MOST_MESSAGES, _MOST_OF_A_NODE = 30, 300


class Heard(NamedTuple):
    topic: str
    payload: bytes
    time: float


@dataclass
class Group:
    """The messages of one topic and shape, or of one Sparkplug node."""

    messages: list[Heard] = field(default_factory=list)
    verdicts: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """By chart of the plant file, one for each message."""


class Recording:
    def __init__(self) -> None:
        self.topics: dict[tuple[str, Hashable], Group] = {}
        self.nodes: dict[tuple[str, str], Group] = {}
        self.read: set[tuple[str, str]] = set()
        """Each chart and topic that has given a reading, in any shape."""
        self.is_full = False
        self._bytes = 0

    def add(self, message: Heard, verdicts: dict[str, str]) -> None:
        """`verdicts` has that of `trial.verdict` for each chart that took the message."""
        topic, levels = message.topic, message.topic.split("/")
        self.read |= {(chart, topic) for chart, verdict in verdicts.items() if verdict == "read"}
        groups: dict[Any, Group]
        key: Any
        if levels[0] != "spBv1.0":
            shape = _shape(Message(topic, message.payload, {}).value)
            groups, key, most = self.topics, (topic, shape), _MOST_MESSAGES
        elif len(levels) in (4, 5) and levels[2][1:] in ("BIRTH", "DATA", "DEATH"):
            groups, key, most = self.nodes, (levels[1], levels[3]), _MOST_OF_A_NODE
        else:
            return
        if self._bytes > _MOST_BYTES or (key not in groups and len(groups) >= _MOST_GROUPS):
            self.is_full = True
            return
        group = groups[key] = groups.get(key) or Group()
        if len(group.messages) < most:
            self._bytes += len(message.payload)
            group.messages.append(message)
            for chart, verdict in verdicts.items():
                group.verdicts[chart].append(verdict)


def _shape(value: Any) -> Hashable:
    """The keys of its objects. What a list holds may differ from one message to the next."""
    if isinstance(value, dict):
        return frozenset((key, _shape(item)) for key, item in value.items())
    return "list" if isinstance(value, list) else None
