"""All charts in order of urgency, taken in slices and shared by every open page.

One sort of 10,000 charts would hold the event loop for milliseconds. So the charts are sorted in
short runs, and the runs are merged only as far as the page that is asked for.
"""

import asyncio
import heapq
import time
from collections import Counter
from collections.abc import Mapping
from itertools import islice
from typing import NamedTuple

from nextsample.daemon.time_slices import TimeSlices
from nextsample.monitor.status import CONDITIONS, ChartView

_RUN = 32
_KEPT_FOR_EACH_CHART = 0.0002
"""Seconds. The work grows with the plant and so does the pause: 2 s for 10,000 charts."""

_Run = list[tuple[int, float, str]]


class Selection(NamedTuple):
    counts: dict[str, int]
    """Of the whole plant, whatever was searched for."""
    matches: int
    charts: list[ChartView]


class Ranking:
    def __init__(self) -> None:
        self._lock = asyncio.Lock()
        self._charts: Mapping[str, ChartView] = {}
        self._runs: list[_Run] = []
        self._counts = dict.fromkeys(CONDITIONS, 0)
        self._good_until = 0.0

    async def select(
        self,
        charts: Mapping[str, ChartView],
        condition: str | None,
        search: str,
        start: int,
        most: int,
        slices: TimeSlices,
    ) -> Selection:
        async with self._lock:
            if charts is not self._charts or time.monotonic() >= self._good_until:
                await self._take(charts, slices)
            runs, counts = self._runs.copy(), self._counts
        words = search.casefold().split()
        if condition or words:
            for i, run in enumerate(runs):
                runs[i] = [r for r in run if _is_wanted(charts[r[2]], r[0], condition, words)]
                await slices.pause()
        matches, chosen = sum(map(len, runs)), []
        await slices.pause()
        for place, (_, _, name) in enumerate(islice(heapq.merge(*runs), start + most)):
            if place >= start:
                chosen.append(charts[name])
            await slices.pause()
        return Selection(counts, matches, chosen)

    async def _take(self, charts: Mapping[str, ChartView], slices: TimeSlices) -> None:
        self._good_until = 0.0
        while self._runs:  # freeing them all at once would take longer than a slice
            self._runs.pop()
            await slices.pause()
        ranks: Counter[int] = Counter()
        remaining = iter(charts.values())
        while run := sorted(map(ChartView.urgency, islice(remaining, _RUN))):
            self._runs.append(run)
            ranks.update([rank for rank, _, _ in run])
            await slices.pause()
        self._charts = charts
        self._counts = {condition: ranks[rank] for rank, condition in enumerate(CONDITIONS)}
        self._good_until = time.monotonic() + len(charts) * _KEPT_FOR_EACH_CHART


def _is_wanted(chart: ChartView, rank: int, condition: str | None, words: list[str]) -> bool:
    names = f"{chart.spec.name} {chart.spec.title}".casefold() if words else ""
    return condition in (None, CONDITIONS[rank]) and all(map(names.__contains__, words))
