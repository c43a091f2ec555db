"""Events as lines: for people, and as JSON for programs."""

import sys
from datetime import datetime, tzinfo
from typing import Any

import orjson

from nextsample.errors import one_line
from nextsample.monitor.events import Payload


def print_json(value: Any) -> None:
    sys.stdout.buffer.write(orjson.dumps(value, option=orjson.OPT_APPEND_NEWLINE))


def say(text: str = "") -> None:
    print(one_line(text))


def local(time: str | None, zone: tzinfo) -> str:
    if time is None:
        return "-"
    return f"{datetime.fromisoformat(time).astimezone(zone):%Y-%m-%d %H:%M:%S}"


def describe(kind: str, body: Payload) -> str:
    """One event, without its time and chart."""
    if kind == "point":
        body = body | body.get("recomputed", {})
        figures = "  ".join(f"{name} {value:.7g}" for name, value in body["statistics"].items())
        region = "SIGNAL" if body["signal"] else body["region"]
        notes = [*([body["product"]] if "product" in body else []), *body.get("flags", ())]
        notes += [key for key in ("corrected", "recomputed") if key in body]
        if body.get("out_of_tolerance"):
            notes.append(f"{body['out_of_tolerance']} OUT OF TOLERANCE")
        if body.get("voided"):
            region = "VOIDED"
            notes.append(f"{body['correction']['event']}{_remarks(body['correction'])}")
        return f"#{body['seq']:<5} {region:<8} {figures}" + "".join(f"  ({n})" for n in notes)
    if kind == "reading":
        notes = [body[key] for key in ("product", "variable") if body[key]]
        notes += ["OUT OF TOLERANCE"] * body["out_of_tolerance"]
        return f"#{body['seq']:<5} {body['value']:.12g}" + "".join(f"  ({n})" for n in notes)
    if kind == "alarm":
        why = " through a correction" if body.get("revised") else ""
        if body["event"] in ("raised", "repeated"):
            shelved = " (shelved)" if body.get("shelved") else ""
            return f"ALARM {body['event']}{why}{shelved}: {body['summary']}"
        return f"alarm {body['event']}{why}{_remarks(body)}"
    if kind == "rejected":
        return f"rejected ({body['reason']}): {body['detail']}"
    if kind == "reply":
        outcome = body["detail"] if body["ok"] else f"refused, {body['detail']}"
        again = " came again, and was not repeated" if "duplicate" in body else ""
        return f"{body['command']}{_remarks(body)}{again}: {outcome}"
    return f"{body['event']}: {body['detail']}"


def describe_next(body: Payload, zone: tzinfo) -> str:
    if body["due"] is None:
        reasons = {"paused": "none while paused", "idle": "none while another part runs"}
        return next((text for key, text in reasons.items() if key in body), "see its machines")
    variables = body.get("variables", ())
    names = f" of {', '.join(variables)}" if 0 < len(variables) <= 6 else ""
    return f"{local(body['due'], zone)}, {body['reason']}, n = {body['n']}{names}"


def _remarks(body: Payload) -> str:
    who = f" by {body['by']}" if body.get("by") else ""
    who += " (claimed)" if body.get("claimed") else ""
    said = [f"{key}: {body[key]}" for key in ("cause", "action", "note") if body.get(key)]
    return who + (f" ({'; '.join(said)})" if said else "")
