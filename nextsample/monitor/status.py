"""A chart as others may see it: on its retained topics, in `status`, the metrics and the page."""

import math
from collections.abc import Mapping
from copy import deepcopy
from typing import NamedTuple

from nextsample.charts.adjusted import plotted_limits
from nextsample.charts.base import AnyChart
from nextsample.config.chart_spec import ChartSpec
from nextsample.errors import Reason
from nextsample.monitor.chart_state import ChartState
from nextsample.monitor.entry_form import entry_form
from nextsample.monitor.events import Payload, optional_time, rfc3339
from nextsample.monitor.product_state import ProductState

CONDITIONS = (
    *("alarm", "overdue", "acknowledged", "bad_input"),
    *("warning", "shelved", "waiting", "ok", "paused"),
)
"""What can be said of a chart in one word, most urgent first."""


class Figures(NamedTuple):
    samples: int
    statistics: Mapping[str, float]
    last_time: float
    due: float
    observed_ats0: float
    limits: Mapping[str, float]
    counts: Mapping[str, int]
    received: int
    outcomes: Mapping[str, int]
    reasons: Mapping[str, int]
    promised_ats0: float
    promise_broken: bool
    bad_input: bool
    alarm: str | None
    bad_part: bool
    shelved: bool
    overdue: bool
    paused: bool


def _without_diagnosis(signal: Payload) -> Payload:
    return {key: value for key, value in signal.items() if key != "diagnosis"}


class ChartView:
    """Follows its chart, and cannot change it."""

    __slots__ = ("_chart",)

    def __init__(self, chart: ChartState) -> None:
        self._chart = chart

    @property
    def spec(self) -> ChartSpec:
        return self._chart.spec

    @property
    def revision(self) -> int:
        return self._chart.revision

    @property
    def design(self) -> AnyChart:
        return self._chart.product.design

    def condition(self) -> str:
        chart = self._chart
        alarm = None if chart.is_muted else chart.alarm
        if alarm and alarm.state == "active":
            return "alarm"
        if chart.overdue:
            return "overdue"
        if alarm:
            return "acknowledged"
        if chart.paused:
            return "paused"
        if chart.account.problem:
            return "bad_input"
        if chart.shelved_until is not None:
            return "shelved"
        if chart.last is None:
            return "waiting"
        return "warning" if chart.last["region"] == "warning" else "ok"

    def _audited(self) -> ProductState:
        """The product whose promise is broken, or else the current one."""
        chart = self._chart
        if chart.product.audit.broken or "promise_broken" not in chart.counts:
            return chart.product
        return next((x for x in chart.products.values() if x.audit.broken), chart.product)

    def _reaction(self) -> str | None:
        alarm = self._chart.alarm
        product = alarm.main.get("product", "") if alarm else self._chart.product.name
        return self.spec.reaction.get(product, self.spec.reaction.get(""))

    def learnt_products(self) -> list[str]:
        """Those that wait for their first limits."""
        return [name for name, x in self._chart.products.items() if x.learns and not x.is_learning]

    def input_problem(self) -> str | None:
        return None if self._chart.paused else self._chart.account.problem

    def due(self) -> float:
        return self._chart.instruction.due

    @property
    def stands(self) -> bool:
        return self._chart.stands

    @property
    def is_overdue(self) -> bool:
        return self._chart.overdue

    @property
    def is_additional(self) -> bool:
        return self._chart.instruction.request.reason == "additional"

    @property
    def is_in_doubt(self) -> bool:
        """Whether an additional sample is due for its own sake."""
        chart = self._chart
        if chart.round is None or chart.round.pace.slots:
            return self.is_additional
        return chart.name in chart.round.doubts

    def urgency(self) -> tuple[int, float, str]:
        """Sorts the most urgent chart first; among equals, the one due soonest."""
        return CONDITIONS.index(self.condition()), self._chart.instruction.due, self.spec.name

    def next_payload(self) -> Payload:
        chart = self._chart
        due, request = chart.instruction
        payload: Payload = {
            "chart": chart.name,
            "after_seq": chart.seq,
            "due": None if chart.stands else rfc3339(due),
            "reason": request.reason,
            "n": request.n,
        }
        if request.variables:
            payload["variables"] = request.variables
        if chart.product.name:
            payload["product"] = chart.product.name
        if chart.paused:
            payload["paused"] = True
        if chart.is_idle:
            payload["idle"] = True
        if chart.confirming:
            payload["confirming"] = True
        return payload

    def state_payload(self) -> Payload:
        chart, alarm = self._chart, self._chart.alarm
        return {
            "chart": chart.name,
            "alarm": alarm.state if alarm else "normal",
            "alarm_id": alarm.id if alarm else None,
            "alarm_kind": alarm.main["kind"] if alarm else None,
            "summary": alarm.main["summary"] if alarm else None,
            "overdue": chart.overdue,
            "paused": chart.paused,
            "shelved_until": optional_time(chart.shelved_until),
            "design": chart.spec.hash,
            "learning": chart.product.is_learning,
        }

    def summary(self) -> Payload:
        last, account = self._chart.last or {}, self._chart.account
        audited, alarm = self._audited(), self._chart.alarm
        product = self._chart.product
        progress = product.design.progress(product.stepper.state)
        return {
            **self.state_payload(),
            "title": self.spec.title,
            "kind": self.design.kind,
            "condition": self.condition(),
            "samples": self._chart.seq,
            "last_time": optional_time(last.get("time")),
            "region": last.get("region"),
            "next": self.next_payload(),
            "signals": [_without_diagnosis(signal) for signal in alarm.signals] if alarm else [],
            "acknowledged_by": alarm.acknowledged_by if alarm else None,
            "corrections": self._chart.counts.get("correction", 0),
            "learnt": progress and {"samples": progress[0], "needed": progress[1]},
            "rebaselined": self._chart.spec.rebaselined.get(product.name),
            "input_problem": self.input_problem(),
            "promise": audited.audit.payload() | {"summary": audited.audit_sentence()},
            "input": {
                "received": account.received,
                **account.totals(),
                "reasons": account.reasons(),
            },
        }

    def described(self, product: str | None, now: float) -> Payload:
        """For the API."""
        return self.summary() | {
            "reaction": self._reaction(),
            "confirm": self.spec.confirm,
            "entry": entry_form(self._chart, product, now),
        }

    def row(self) -> Payload:
        """For the page's overview."""
        return self.summary() | {"kind_title": f"{self.design.title} chart"}

    def detail(self) -> Payload:
        alarm, counts = self._chart.alarm, self._chart.counts
        return self.row() | {
            "alarm_seq": alarm.main["seq"] if alarm else None,
            "alarm_events": alarm.events if alarm else None,
            "diagnosis": deepcopy(alarm.main["diagnosis"]) if alarm else None,
            "signalled": counts.get("signal", 0),
            "reaction": self._reaction(),
            "confirm": self.spec.confirm,
            "rejected": sum(counts.get(reason.value, 0) for reason in Reason),
            "products": list(self.spec.designs),
        }

    def figures(self) -> Figures:
        """For the metrics."""
        chart, last, audit = self._chart, self._chart.last or {}, self._audited().audit
        return Figures(
            chart.seq,
            dict(last["statistics"])
            if last
            else dict.fromkeys(self.design.statistic_names, math.nan),
            last.get("time", 0),
            math.nan if chart.stands else chart.instruction.due,
            math.nan if audit.observed is None else audit.observed,
            dict(last.get("limits") or plotted_limits(self.design)),
            dict(chart.counts),
            chart.account.received,
            chart.account.totals(),
            chart.account.reasons(),
            audit.promise or math.nan,
            audit.broken,
            self.input_problem() is not None,
            chart.alarm.state if chart.alarm else None,
            bool(chart.alarm and chart.alarm.has_bad_part),
            chart.shelved_until is not None,
            chart.overdue,
            chart.paused,
        )
