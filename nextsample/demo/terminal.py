"""What the demo shows in the terminal."""

from collections import defaultdict
from datetime import datetime

from rich.console import Console
from rich.table import Table
from rich.text import Text

from nextsample.config.plant import Plant
from nextsample.config.sources import DEFAULT_PRODUCT
from nextsample.errors import one_line
from nextsample.monitor.events import Payload
from nextsample.parsing.durations import describe_duration

_MARKS = {"central": ("·", "green"), "warning": ("o", "yellow"), "signal": ("X", "bold red")}
_QUIET_AFTER = 3


class Terminal:
    def __init__(self, plant: Plant, console: Console) -> None:
        self._plant = plant
        self._console = console
        self._regions: dict[str, list[str]] = defaultdict(list)
        self._last: dict[str, Payload] = {}
        self._next: dict[str, str] = {}
        self._shifted: dict[str, str] = {}
        self._alarms: dict[str, str] = {}

    def observe(self, chart: str, leaf: str, body: Payload) -> None:
        if leaf == "point":
            self._point(chart, body)
        elif leaf == "next":
            self._instruction(chart, body)
        elif leaf == "alarm":
            self._alarm(chart, body)
        elif leaf == "shift":
            self._shifted[chart] = body["time"]
            self._tell(chart, body["time"], f"SHIFT: unseen by anyone, {body['fault']}.", "cyan")
        else:
            self._tell(chart, body["time"], f"rejected: {body['detail']}", "magenta")

    def _point(self, chart: str, body: Payload) -> None:
        self._regions[chart] = [*self._regions[chart][-23:], body["region"]]
        self._last[chart] = body
        if body["seq"] == _QUIET_AFTER and chart not in self._alarms:
            kind = self._plant.charts[chart].designs[DEFAULT_PRODUCT].kind
            text = f"{kind} runs quietly: {_QUIET_AFTER} samples, no signal."
            self._tell(chart, body["time"], text, "green")
        if body["sample_id"] is not None:
            verdict = "out of tolerance" if body.get("out_of_tolerance") else body["region"]
            self._tell(chart, body["time"], f"your sample is {verdict}.", "magenta")

    def _instruction(self, chart: str, body: Payload) -> None:
        what = f" of {', '.join(body['variables'])}" if "variables" in body else ""
        self._next[chart] = f"{_clock(body['due'])}{what}" if body["due"] else "paused"
        last = self._last.get(chart)
        if body["due"] and body["reason"] == "additional" and last and chart in self._shifted:
            wait = describe_duration(_between(last["time"], body["due"]))
            text = f"looks odd, so sample sooner: an additional sample{what} in {wait}."
            self._tell(chart, last["time"], text, "yellow")

    def _alarm(self, chart: str, body: Payload) -> None:
        event, time = body["event"], body["time"]
        self._alarms[chart] = "acknowledged" if event == "acknowledged" else "ALARM"
        if event == "raised":
            began = self._shifted.pop(chart, None)
            delay = _between(began, time) if began else 0
            after = f" after {describe_duration(delay)}" if delay else ""
            self._tell(chart, time, f"ALARM{after}: {body['summary']}", "bold red")
        elif event == "cleared":
            del self._alarms[chart]
            said = ", ".join(filter(None, map(body.get, ("cause", "action", "note"))))
            self._tell(chart, time, f"cleared: {said}.", "dim")

    def _tell(self, chart: str, time: str, text: str, style: str) -> None:
        line = Text.assemble((f"{_clock(time)}  {chart:<8} ", "dim"), (one_line(text), style))
        self._console.print(line, soft_wrap=True)

    def __rich__(self) -> Table:
        table = Table("chart", "points (· ok, o warning, X signal)", "next sample", "", box=None)
        for chart in self._plant.charts:
            marks = Text.assemble(*(_MARKS[region] for region in self._regions[chart]))
            alarm = Text(self._alarms.get(chart, ""), "bold red")
            table.add_row(chart, marks, Text(self._next.get(chart, "")), alarm)
        return table


def _clock(time: str) -> str:
    return f"{datetime.fromisoformat(time):%H:%M}"


def _between(earlier: str, later: str) -> float:
    return (datetime.fromisoformat(later) - datetime.fromisoformat(earlier)).total_seconds()
