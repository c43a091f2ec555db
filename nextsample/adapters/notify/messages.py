"""The words of a notification."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from urllib.parse import quote

from nextsample.adapters.notify.sender import Message
from nextsample.charts.wording import counted
from nextsample.config.plant import Plant
from nextsample.errors import one_line
from nextsample.monitor.events import Payload, wall_time
from nextsample.monitor.status import ChartView
from nextsample.parsing.durations import describe_duration

_MOST_LINES = 20
_HEADLINES = {"tolerance": "Out of tolerance", "control": "Out of control", "overdue": "Overdue"}


class Wording:
    def __init__(
        self, plant: Plant, charts: Mapping[str, ChartView], after: float | None, now: float
    ) -> None:
        self._plant, self._charts, self._after, self._now = plant, charts, after, now

    def single(self, note: Payload) -> Message:
        title = f"{_HEADLINES[note['kind']]}{self._waited}: {note['title']}"
        link = f"{self._plant.http.link}/#chart={quote(note['chart'], safe='')}"
        return Message(one_line(title), f"{self._line(note)}\n{link}")

    def summary(self, notes: Sequence[Payload]) -> Message:
        """Bad parts first."""
        notes = sorted(notes, key=lambda note: list(_HEADLINES).index(note["kind"]))
        lines = [self._line(note) for note in notes[:_MOST_LINES]]
        if rest := list(dict.fromkeys(note["chart"] for note in notes[_MOST_LINES:])):
            lines.append(f"And more on {', '.join(rest[:100])}{' and others' * (len(rest) > 100)}.")
        total, charts = sum(note["count"] for note in notes), {note["chart"] for note in notes}
        title = f"{counted(total, 'alarm')} on {counted(len(charts), 'chart')}{self._waited}"
        bad_parts = sum(note["count"] for note in notes if note["kind"] == "tolerance")
        title += f", {bad_parts} out of tolerance" if bad_parts else ""
        return Message(title, "\n".join([*lines, f"{self._plant.http.link}/"]))

    @property
    def _waited(self) -> str:
        return f", unanswered for {describe_duration(self._after)}" if self._after else ""

    def _line(self, note: Payload) -> str:
        when = wall_time(
            datetime.fromisoformat(note["time"]).timestamp(), self._now, self._plant.zone
        )
        line = f"{note['title']}, {when}: {note['summary']}"
        if note["count"] > 1:
            line += f" {counted(note['count'] - 1, 'earlier alarm')} of this chart went unsent."
        if note["alarm_id"] and (chart := self._charts.get(note["chart"])):
            state = chart.state_payload()
            if state["alarm_id"] != note["alarm_id"]:
                line += " The alarm has ended since."
            elif state["alarm"] == "acknowledged":
                line += " The alarm has been acknowledged since."
        return one_line(line)


def trial(plant: Plant) -> Message:
    body = f"This is a test from `nextsample check`. Alarms will come here.\n{plant.http.link}/"
    return Message("Test message", body)
