"""Query parameters. A bad one ends the request with 400, an unknown chart with 404."""

import re
from collections.abc import Mapping, Sequence
from datetime import tzinfo

from aiohttp import web

from nextsample.monitor.status import ChartView
from nextsample.parsing.times import instants, parse_datetime
from nextsample.web.answers import Refusal

_LARGEST = 10**15 - 1
_LONGEST_TEXT = 200


def whole(request: web.Request, key: str, least: int = 1, most: int = _LARGEST) -> int | None:
    given = request.query.get(key)
    if given is None:
        return None
    if not (re.fullmatch(r"[0-9]{1,15}", given) and least <= int(given) <= most):
        raise Refusal(400, f"{key} must be a whole number from {least} to {most}")
    return int(given)


def choice(request: web.Request, key: str, choices: Sequence[str]) -> str | None:
    given = request.query.get(key)
    if given is not None and given not in choices:
        raise Refusal(400, f"{key} must be one of {', '.join(choices)}")
    return given


def text(request: web.Request, key: str) -> str:
    given = request.query.get(key, "")
    if len(given) > _LONGEST_TEXT:
        raise Refusal(400, f"{key} must be at most {_LONGEST_TEXT} characters")
    return given


def moment(request: web.Request, key: str, zone: tzinfo, default: float) -> float:
    """A + that was not encoded arrives as a space."""
    if not (given := re.sub(r"(?<=:\d\d) (?=\d\d:\d\d$)", "+", text(request, key))):
        return default
    try:
        return instants(parse_datetime(given), zone)[0]
    except (ValueError, OverflowError):
        raise Refusal(400, f"{key} must be a time such as 2026-03-02T06:00:00Z") from None


def chart(request: web.Request, charts: Mapping[str, ChartView]) -> ChartView:
    name = request.match_info.get("chart", request.query.get("chart"))
    if name is None:
        raise Refusal(400, "chart is missing")
    if name not in charts:
        raise Refusal(404, "there is no such chart")
    return charts[name]
