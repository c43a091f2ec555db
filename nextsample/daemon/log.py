"""The daemon's log: one line for each thing that an administrator would want to know."""

import logging
import os

from nextsample.errors import one_line
from nextsample.monitor.events import Event

log = logging.getLogger("nextsample")

_QUIET_NOTICES = (
    "design",
    "removed",
    "unshelved",
    "reloaded",
    "promise_restored",
    "voided",
    "corrected",
    "learnt",
)


class _Formatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return one_line(super().formatMessage(record))


def configure_log(level: str) -> None:
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "  # systemd adds its own
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(f"{stamp}%(levelname)-7s %(message)s", "%Y-%m-%dT%H:%M:%S%z"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    log.setLevel(level.upper())


def log_event(event: Event) -> None:
    body, chart = event.payload, event.chart or "plant"
    if event.kind == "alarm" and body["event"] in ("raised", "repeated"):
        level = logging.WARNING if body["event"] == "raised" else logging.DEBUG
        log.log(level, "%s: alarm %s: %s", chart, body["event"], body["summary"])
    elif event.kind == "rejected":
        log.warning("%s: rejected (%s): %s", chart, body["reason"], body["detail"])
    elif event.kind == "reply":
        who = body["by"] or "someone unnamed"
        who = f"{who} (claimed)" if body.get("claimed") else who
        outcome = (
            " came again, and was not repeated"
            if "duplicate" in body
            else ""
            if body["ok"]
            else " refused"
        )
        log.info("%s: %s by %s%s: %s", chart, body["command"], who, outcome, body["detail"])
    elif event.kind == "notice":
        level = logging.INFO if body["event"] in _QUIET_NOTICES else logging.WARNING
        log.log(level, "%s: %s: %s", chart, body["event"], body["detail"])
