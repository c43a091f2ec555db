"""One clock for a station's charts.

A round is finished when each chart that takes part has had a sample. The next is due `short` after
the last of them if any was in doubt, and else `long`. Until then the charts that are done wait for
the time that would follow if it ended now, so one dead gauge does not stop the others.

Only samples and commands change a round, never a timer, so it comes out the same after an outage.
At fixed times the charts agree by themselves, and only a changeover concerns them all.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from nextsample.charts.pace import Pace
from nextsample.charts.schedule import Instruction, to_millisecond
from nextsample.config.sources import DEFAULT_PRODUCT
from nextsample.monitor.chart_state import ChartState
from nextsample.monitor.events import Changes, Payload
from nextsample.monitor.limits.paces import stored_pace


def _is_in_doubt(chart: ChartState) -> bool:
    return chart.last is not None and chart.last["region"] != "central"


class Round:
    def __init__(
        self,
        name: str,
        filed: Pace,
        charts: Sequence[ChartState],
        record: Mapping[str, Any],
        now: float,
        changes: Changes,
    ) -> None:
        self.name, self._filed, self._charts = name, filed, charts
        self._set = stored_pace(filed, record)
        self.product: str | None = record.get("product")
        self.began: float = record.get("began", now)
        """The first sample of the last finished round."""
        self.ended: float | None = record.get("ended")
        """Its last sample. Without one, a round is due at `began`."""
        self.doubts: list[str] = record.get("doubts", [])
        """The charts that make the standing round a short one."""
        self.done: dict[str, float] = record.get("done", {})
        self.since: float | None = record.get("since")
        """The time of the last changeover."""
        self._undo: dict[str, Any] | None = record.get("undo")
        """What one sample has overturned, until the next comes: it may be a typo."""
        self._products = {name for chart in charts for name in chart.products} - {DEFAULT_PRODUCT}
        if self.product not in self._products:
            self.product = None
        for chart in charts:
            chart.round = self
        is_same = record.get("pace") == [*self.pace]
        known = record["designs"] if is_same else {}
        self._follow_product(now, changes)
        if known != self._designs:
            self._settle(now, changes, [x for x in charts if known.get(x.name) != x.spec.hash])

    @property
    def _designs(self) -> dict[str, str]:
        return {chart.name: chart.spec.hash for chart in self._charts}

    @property
    def pace(self) -> Pace:
        pace = self._charts[0].spec.pace
        assert pace is not None
        return pace

    @property
    def _members(self) -> list[ChartState]:
        return [chart for chart in self._charts if not (chart.paused or chart.is_idle)]

    def _wait(self, in_doubt: object) -> float:
        return self.pace.short if in_doubt else self.pace.long

    @property
    def _due(self) -> float:
        return self.began if self.ended is None else self.ended + self._wait(self.doubts)

    def _new_doubts(self) -> list[str]:
        return [x.name for x in self._charts if x.name in self.done and _is_in_doubt(x)]

    def sampled(
        self, chart: ChartState, product: str | None, time: float, now: float, changes: Changes
    ) -> None:
        before, self._undo = {"chart": chart.name, "time": time, "state": self._state()}, None
        changes.rounds[self.name] = None
        if product in self._products and product != self.product:
            if self.since is not None and time < self.since:  # a straggler of the part before
                self._follow_product(now, changes)
                return
            self._change_over(chart, product, time, now, changes)
            self._undo = before
        elif chart.is_idle:
            return
        if self.pace.slots:
            return
        self._pass_lapsed_round(chart, time)
        self.done[chart.name] = time
        margin = self._wait(self.doubts) / 2
        # A sample between rounds belongs to the next one only if the others follow soon.
        self.done = {x: t for x, t in self.done.items() if t >= min(self._due, time) - margin}
        is_pulled = time < self._due - margin and _is_in_doubt(chart)
        if is_pulled := is_pulled and time + self.pace.short < self._due:
            self.began, self.ended, self.doubts = time, time, [chart.name]
            self._undo = before
        self._settle(
            now, changes, [x for x in self._charts if is_pulled and x.instruction.due > self._due]
        )

    def _pass_lapsed_round(self, chart: ChartState, time: float) -> None:
        """The next round has begun, though this one was never finished."""
        latest = max(self.done.values(), default=self._due)
        if latest >= self._due - self._wait(self.doubts) / 2:
            is_again = chart.name in self.done
            if time >= latest + self.pace.long:
                self._start_at(time)
            elif is_again and time >= latest + self._wait(self._new_doubts()) / 2:
                self._finish()

    def _start_at(self, time: float) -> None:
        self.began, self.ended, self.doubts, self.done = time, None, [], {}

    def _finish(self) -> None:
        self.began, self.ended = min(self.done.values()), max(self.done.values())
        self.doubts, self.done = self._new_doubts(), {}

    def _settle(self, now: float, changes: Changes, moved: Iterable[ChartState] = ()) -> None:
        """Give their instruction to the `moved` charts, and to those that are done.

        The others keep theirs, so one that has missed a round stays overdue.
        """
        changes.rounds[self.name] = None
        members, names = self._members, {chart.name for chart in moved}
        self.done = {x.name: self.done[x.name] for x in members if x.name in self.done}
        if self.pace.slots:
            return
        names |= self.done.keys()
        if self.done and len(self.done) == len(members):
            self._finish()
        doubts, earliest = self._new_doubts(), self._due - self._wait(self.doubts) / 2
        following = max(self.done.values(), default=0) + self._wait(doubts)
        for chart in (x for x in members if x.name in names and not x.confirming):
            is_done = chart.name in self.done and self.done[chart.name] >= earliest
            due, in_doubt = (following, doubts) if is_done else (self._due, self.doubts)
            product, standing = chart.product, chart.instruction
            routine = product.design.routine
            request = self.pace.request(routine, routine, bool(in_doubt))
            product.stepper.instruction = Instruction(to_millisecond(due), request)
            product.keep_to_hours()
            if chart.instruction != standing:
                chart.mark_next_changed(now, changes)

    def _change_over(
        self, sampled: ChartState, product: str, time: float, now: float, changes: Changes
    ) -> None:
        """A new part is checked whole and at once. The first part of all only joins its round."""
        is_first, self.product, self.since = self.product is None, product, time
        switched = self._follow_product(now, changes)
        if not is_first:
            self._start_at(time)
        for chart in switched if is_first else self._members:
            if chart is not sampled and (self.pace.slots is None or not is_first):
                chart.product.ask_at_once(min(time, self._due))
                chart.mark_next_changed(now, changes)

    def _follow_product(self, now: float, changes: Changes) -> list[ChartState]:
        """A chart without a design for it sits out. Returns those that have switched to it."""
        switched = []
        for chart in self._charts:
            is_for_all = self.product is None or list(chart.products) == [DEFAULT_PRODUCT]
            wanted = chart.product if is_for_all else chart.products.get(self.product or "")
            was_idle, chart.is_idle = chart.is_idle, wanted is None
            if wanted and wanted is not chart.product:
                chart.product, chart.last = wanted, None
                switched.append(chart)
                chart.mark_next_changed(now, changes)
            elif was_idle != chart.is_idle:
                chart.mark_next_changed(now, changes)
        return switched

    def commanded(self, chart: ChartState, verb: str, now: float, changes: Changes) -> None:
        moved = []
        if verb == "resume":
            if self._members == [chart]:
                self._start_at(now)
            moved = [chart]
        elif verb == "rebaseline":
            moved = [chart]
        elif verb in ("void", "correct"):
            is_undone = self._take_back(chart)
            self._follow_product(now, changes)
            moved = [*self._charts] if is_undone else self._revise(chart, now, changes)
        elif verb != "pause":
            return
        self._settle(now, changes, moved)

    def _take_back(self, chart: ChartState) -> bool:
        """A changeover or a short round that rested on this chart's latest sample alone."""
        undo = self._undo
        if not undo or undo["chart"] != chart.name:
            return False
        is_there = chart.last is not None and chart.last["time"] >= undo["time"]
        if is_there and (_is_in_doubt(chart) or self.product != undo["state"]["product"]):
            return False
        vars(self).update(undo["state"], _undo=None)
        return True

    def _revise(self, chart: ChartState, now: float, changes: Changes) -> list[ChartState]:
        """A chart whose sample was voided is due again. Its doubt may have come, or gone."""
        time = chart.last["time"] if chart.last else -1.0
        if time < self.done.get(chart.name, time):
            del self.done[chart.name]
        if chart.name in self.done or self.ended is None:
            return []
        has_sample, was_due = time >= self.began - self.pace.short / 2, self._due
        if not (has_sample or self.pace.slots) and chart.instruction.due > self.began:
            chart.product.ask_at_once(self.began)
            chart.mark_next_changed(now, changes)
        self.doubts = [name for name in self.doubts if name != chart.name]
        self.doubts += [chart.name] * (has_sample and _is_in_doubt(chart))
        waiting = (
            x for x in self._charts if x is not chart and x.instruction.due >= was_due - 0.001
        )
        return [*waiting, *[chart] * has_sample]

    def repace(self, pace: Pace, approval: Payload, now: float, changes: Changes) -> None:
        self._set = {"over": [*self._filed], "pace": [*pace], "approval": approval}
        for chart in self._charts:
            chart.repace(pace, now, changes)
        self._settle(now, changes, [chart for chart in self._charts if not chart.overdue])

    def follow_clock(self, step: float, changes: Changes) -> None:
        if all(chart.heard is None for chart in self._charts):
            self.began, self.ended = self.began + step, self.ended and self.ended + step
            self.done = {name: time + step for name, time in self.done.items()}
            self.since, self._undo = self.since and self.since + step, None
            changes.rounds[self.name] = None

    def _state(self) -> dict[str, Any]:
        state = {
            key: getattr(self, key) for key in ("product", "since", "began", "ended", "doubts")
        }
        return state | {"done": dict(self.done)}

    def save(self) -> dict[str, Any]:
        return self._state() | {
            "set": self._set,
            "undo": self._undo,
            "pace": [*self.pace],
            "designs": self._designs,
        }
