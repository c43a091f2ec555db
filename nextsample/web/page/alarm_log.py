"""A chart's alarms and what people did about them, newest first. For the store's thread."""

import orjson

from nextsample.monitor.events import Payload
from nextsample.protocols.store import Journal

_LINES = 30
_MOST_READ = 2000
_SHOWN = (
    *("time", "seq", "alarm_id", "kind", "summary", "by", "claimed"),
    *("cause", "action", "note", "until", "shelved", "revised"),
)
_DONE = {"shelve": "shelved", "unshelve": "unshelved", "pause": "paused", "resume": "resumed"}
_DONE |= {"void": "voided", "correct": "corrected", "rebaseline": "rebaselined"}
"""The commands that leave no alarm event."""


def alarm_log(journal: Journal, chart: str, up_to: int | None) -> Payload:
    """Repeats in a row make one line. `older` is the `up_to` of the next page."""
    lines: list[Payload] = []
    entries = journal.entries(chart, ("alarm", "reply"), up_to=up_to, newest_first=True)
    for read, entry in enumerate(entries):
        if read == _MOST_READ:
            return {"lines": lines, "older": entry.id}
        body = orjson.loads(entry.payload)
        if entry.kind == "alarm":
            event = body["event"]
        elif body["ok"] and body["command"] in _DONE and "duplicate" not in body:
            event = _DONE[body["command"]]
        else:
            continue
        before = (lines[-1]["event"], lines[-1]["kind"]) if lines else None
        if event == "repeated" and before == (event, body.get("kind")):
            lines[-1]["times"] += 1
        elif len(lines) == _LINES:
            return {"lines": lines, "older": entry.id}
        else:
            lines.append({"event": event, "times": 1, **{key: body.get(key) for key in _SHOWN}})
    return {"lines": lines, "older": None}
