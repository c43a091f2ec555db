"""The latest payload of each topic that an expression or a trigger looks back at."""

from base64 import b64decode, b64encode
from collections.abc import Iterator, Mapping
from typing import Any

from nextsample.errors import Reason, Rejected

_KEY = "$latest/"
_LARGEST, _MOST_TOPICS, _MOST_BYTES = 2**16, 20_000, 2**26


class Latest:
    def __init__(self, records: Mapping[str, Any]) -> None:
        self.payloads = {
            key.removeprefix(_KEY): b64decode(value)
            for key, value in records.items()
            if value and key.startswith(_KEY)
        }
        self._size = sum(map(len, self.payloads.values()))
        self._unsaved: set[str] = set()

    def hold(self, topic: str, payload: bytes) -> None:
        """Raises `Rejected`, and then holds nothing for the topic: the old payload is outdated."""
        if topic in self.payloads:
            self._size -= len(self.payloads.pop(topic))
            self._unsaved.add(topic)
        if len(payload) > _LARGEST:
            raise Rejected(
                Reason.TOO_LARGE, f"a payload that is kept may have {_LARGEST >> 10} KiB"
            )
        if len(self.payloads) >= _MOST_TOPICS or self._size + len(payload) > _MOST_BYTES:
            detail = f"at most {_MOST_TOPICS:,} topics and {_MOST_BYTES >> 20} MiB are kept"
            raise Rejected(Reason.TOO_LARGE, f"{detail}: narrow the source's wildcards")
        if payload:
            self.payloads[topic] = payload
            self._size += len(payload)
            self._unsaved.add(topic)

    def keep_only(self, topics: set[str]) -> None:
        """What is no longer subscribed to would be outdated by the time that it is again."""
        for topic in self.payloads.keys() - topics:
            self.hold(topic, b"")

    def save(self) -> Iterator[tuple[str, str | None]]:
        for topic in self._unsaved:
            yield _KEY + topic, b64encode(self.payloads.get(topic, b"")).decode() or None
        self._unsaved.clear()
