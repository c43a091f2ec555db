"""What one receiver has yet to be told, and what it has been told of each standing alarm.

It is told of an alarm once, and again of its first bad part and of one after an acknowledgement.
Each chart has a record, which is committed together with the position in the journal.
"""

from collections.abc import Iterable, Mapping
from hashlib import sha256
from typing import Any

from nextsample.config.notify import Receiver
from nextsample.monitor.events import Payload, rfc3339
from nextsample.monitor.status import ChartView
from nextsample.protocols.context import Context

RECORDS = "$notify/"
_MOST_FOR_A_CHART = 10


def key_of(receiver: Receiver) -> str:
    """Its place in the list may change. The hash is too short to give the URL away."""
    address = receiver.url or receiver.url_env or (receiver.url_file and receiver.url_file.name)
    settings = (address, receiver.after, receiver.stations, receiver.kinds)
    return f"{RECORDS}{sha256(repr(settings).encode()).hexdigest()[:8]}/"


class Notes:
    def __init__(self, receiver: Receiver, records: Mapping[str, Any], context: Context) -> None:
        self._receiver, self._context, self._key = receiver, context, key_of(receiver)
        self._charts: dict[str, Payload] = {
            key.removeprefix(self._key): record
            for key, record in records.items()
            if key.startswith(self._key)
        }

    def hear(self, event: Payload, title: str, now: float) -> None:
        name, kind = event["chart"], event.get("kind", "control")
        record = self._record(name)
        if event["event"] in ("raised", "repeated"):
            is_new = record["told"] != event["alarm_id"]
            if kind not in self._receiver.kinds or not (
                is_new or (kind == "tolerance" and not record["bad_part"])
            ):
                return
            record.update(told=event["alarm_id"], bad_part=kind == "tolerance")
            fields = {key: event[key] for key in ("alarm_id", "time", "summary")}
            self._add(record, {"chart": name, "title": title, "kind": kind, **fields}, now)
        else:
            told = event["alarm_id"] if event["event"] == "acknowledged" else None
            record.update(told=told, bad_part=False)
            if self._receiver.after:
                record["notes"] = [note for note in record["notes"] if not note["alarm_id"]]
        self._save(name, record)

    def watch_due(self, chart: ChartView, now: float) -> None:
        name, is_overdue = chart.spec.name, chart.state_payload()["overdue"]
        record = self._record(name)
        if "overdue" not in self._receiver.kinds or record["overdue"] == is_overdue:
            return
        record["overdue"] = is_overdue
        record["notes"] = [note for note in record["notes"] if note["alarm_id"]]
        if is_overdue:
            due = chart.next_payload()["due"] or rfc3339(now)
            note = {"chart": name, "title": chart.spec.title, "kind": "overdue", "alarm_id": None}
            self._add(
                record, note | {"time": due, "summary": "The sample due then has not come."}, now
            )
        self._save(name, record)

    def due(self, charts: Mapping[str, ChartView], by: float) -> list[Payload]:
        """An escalation lapses if a shelf mutes the alarm. The end of the shelf starts it again."""
        found = [n for record in self._charts.values() for n in record["notes"] if n["due"] <= by]
        if not self._receiver.after:
            return found
        lapsed = [note for note in found if not _is_unanswered(note, charts.get(note["chart"]))]
        for note in lapsed:
            self._charts[note["chart"]]["told"] = None
        self.remove(lapsed)
        return [note for note in found if _is_unanswered(note, charts.get(note["chart"]))]

    def remove(self, notes: Iterable[Payload]) -> None:
        for note in notes:
            record = self._record(note["chart"])
            record["notes"] = [other for other in record["notes"] if other is not note]
            self._save(note["chart"], record)

    def records(self) -> dict[str, Payload]:
        return {self._key + name: record for name, record in self._charts.items()}

    def _record(self, name: str) -> Payload:
        return self._charts.get(name) or {
            "told": None,
            "bad_part": False,
            "overdue": False,
            "notes": [],
        }

    def _add(self, record: Payload, note: Payload, now: float) -> None:
        notes = record["notes"]
        notes.append(note | {"due": now + (self._receiver.after or 0), "count": 1})
        if len(notes) > _MOST_FOR_A_CHART:
            dropped = notes.pop(next((i for i, n in enumerate(notes) if n["kind"] == "control"), 0))
            notes[-1]["count"] += dropped["count"]

    def _save(self, name: str, record: Payload) -> None:
        if any(record.values()):
            self._charts[name] = self._context.records[self._key + name] = record
        elif self._charts.pop(name, None):
            self._context.records[self._key + name] = None


def _is_unanswered(note: Payload, chart: ChartView | None) -> bool:
    return chart is not None and (not note["alarm_id"] or chart.condition() == "alarm")
