"""What a device's metrics read, and when: a node sends a value only when it changes."""

from bisect import bisect_right
from collections.abc import Collection, Iterator
from operator import itemgetter
from typing import Any

from nextsample.errors import Rejected

Outcome = dict[str, Any]
"""A `value` with any `quality`, or the `reason` and `detail` why there is none. Plain data."""

Timeline = list[tuple[float, Outcome]]

_MOST_LIVE, _MOST_PAST = 16, 1000
_MOST_ITEMS = 10_000
_TIME = itemgetter(0)


def failure(error: Rejected) -> Outcome:
    return {"reason": error.reason.value, "detail": error.detail}


def size(outcome: Outcome) -> int:
    """Its numbers and characters."""
    value = outcome.get("value")
    items = value if isinstance(value, list) else [value]
    return sum(len(item) + 1 if isinstance(item, str) else 1 for item in items) or 1


class HeldValues:
    def __init__(self, live: dict[str, Timeline], past: dict[str, Timeline]) -> None:
        self.live = live
        """By metric, in order of arrival, since the last birth."""
        self.past = past
        """By metric, in order of time: history, and what was live before a death or birth."""
        self.past_changed = False

    def before(self, name: str, time: float, past: bool) -> Iterator[Outcome]:
        """What the metric has read up to a time, latest first."""
        live = self.live.get(name, [])
        earlier = [entry for entry in live if entry[0] <= time]
        if not past:  # a clock that was set back does not undo what has arrived
            return (outcome for _, outcome in reversed(earlier or live))
        history = self.past.get(name, [])
        end = bisect_right(history, time, key=_TIME)
        merged = sorted(history[max(0, end - _MOST_LIVE) : end] + earlier, key=_TIME)
        return (outcome for _, outcome in reversed(merged))

    def add(self, name: str, entries: Timeline, past: bool) -> None:
        if past:
            timeline = sorted(self.past.get(name, []) + entries, key=_TIME)
            self.past[name], self.past_changed = _newest(timeline, _MOST_PAST), True
            return
        timeline = self.live.get(name, [])
        for entry in entries:
            if not timeline or entry[1] != timeline[-1][1] or entry[0] < timeline[-1][0]:
                timeline.append(entry)
        self.live[name] = _newest(timeline, _MOST_LIVE)

    def retire(self) -> None:
        """The history that follows a birth goes on from the values before it."""
        for name, timeline in self.live.items():
            self.add(name, timeline[-1:], past=True)
        self.live = {}

    def distrust(self, why: Rejected) -> None:
        """Each value may have changed unheard, at any time since it came."""
        for name, timeline in self.live.items():
            time = timeline[-1][0]  # for all, so that no earlier time looks past the loss
            self.live[name] = [(time, outcome) for _, outcome in timeline]
            self.add(name, [(time, failure(why))], past=False)
        for name, timeline in self.past.items():
            if timeline[-1][1] != failure(why):
                self.add(name, [(timeline[-1][0], failure(why))], past=True)

    def keep_only(self, names: Collection[str]) -> None:
        """A metric that no chart follows any longer would go stale."""
        for timelines in (self.live, self.past):
            for name in timelines.keys() - names:
                del timelines[name]
                self.past_changed = True


def _newest(timeline: Timeline, most: int) -> Timeline:
    kept, items = timeline[-most:], 0
    for start in range(len(kept) - 2, -1, -1):
        items += size(kept[start][1])
        if items > _MOST_ITEMS:
            return kept[start + 1 :]
    return kept
