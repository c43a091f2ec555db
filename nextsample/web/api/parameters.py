"""Query parameters. A bad one ends the request with 400, an unknown chart with 404."""

import re
from collections.abc import Mapping, Sequence

from aiohttp import web

from nextsample.monitor.status import ChartView
from nextsample.web.assets import refusal

_LARGEST = 10**15 - 1
_LONGEST_TEXT = 200


def whole(request: web.Request, key: str, least: int = 1, most: int = _LARGEST) -> int | None:
    given = request.query.get(key)
    if given is None:
        return None
    if not (re.fullmatch(r"[0-9]{1,15}", given) and least <= int(given) <= most):
        raise refusal(f"{key} must be a whole number from {least} to {most}")
    return int(given)


def choice(request: web.Request, key: str, choices: Sequence[str]) -> str | None:
    given = request.query.get(key)
    if given is not None and given not in choices:
        raise refusal(f"{key} must be one of {', '.join(choices)}")
    return given


def text(request: web.Request, key: str) -> str:
    given = request.query.get(key, "")
    if len(given) > _LONGEST_TEXT:
        raise refusal(f"{key} must be at most {_LONGEST_TEXT} characters")
    return given


def chart(request: web.Request, charts: Mapping[str, ChartView]) -> ChartView:
    name = request.query.get("chart")
    if name is None:
        raise refusal("chart is missing")
    if name not in charts:
        raise refusal("there is no such chart", web.HTTPNotFound)
    return charts[name]
