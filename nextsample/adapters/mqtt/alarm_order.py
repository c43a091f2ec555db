"""Keeping a chart's `cleared` from overtaking a `raised` that the broker may yet refuse."""

import time
from collections import deque
from collections.abc import Callable, Iterator

import orjson

from nextsample.protocols.store import Entry

_LONGEST_HOLD = 10.0


class AlarmOrder:
    """For one connection. An alarm event waits while another sort from its chart is unanswered."""

    def __init__(self) -> None:
        self.held: dict[str, deque[Entry]] = {}
        self._unanswered: dict[str, dict[int, tuple[Entry, float]]] = {}

    def admit(
        self, entries: list[Entry], hurry: bool, is_blocked: Callable[[Entry], bool]
    ) -> Iterator[Entry]:
        """Those to send now, of the held ones and these. Blocked ones will be offered again."""
        held, self.held = self.held, {}
        for entry in (*(entry for queue in held.values() for entry in queue), *entries):
            if is_blocked(entry):
                continue
            if entry.kind != "alarm":
                yield entry
            elif entry.chart in self.held or not (hurry or self._may_follow(entry)):
                self.held.setdefault(entry.chart, deque()).append(entry)
            else:
                self._unanswered.setdefault(entry.chart, {})[entry.id] = entry, time.monotonic()
                yield entry

    def _may_follow(self, entry: Entry) -> bool:
        if not (earlier := self._unanswered.get(entry.chart)):
            return True
        first, since = next(iter(earlier.values()))
        same = orjson.loads(first.payload)["event"] == orjson.loads(entry.payload)["event"]
        return same or time.monotonic() > since + _LONGEST_HOLD

    def answered(self, entry: Entry) -> None:
        self._unanswered.get(entry.chart, {}).pop(entry.id, None)
