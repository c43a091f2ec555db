"""JSON Lines: flat row objects, and the sample payloads that the daemon takes."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

import orjson

from nextsample.adapters.tables.header import check_width, key_of
from nextsample.adapters.tables.lines import encoding_of, first_bytes, lines
from nextsample.adapters.tables.options import Cell, Row, Table, TableOptions
from nextsample.adapters.tables.own_exports import is_own
from nextsample.errors import UserError

_PAYLOAD_KEYS = {"value", "values", "n", "id", "time", "seq", "context"}
_OBJECT = re.compile(r'\{\s*"[^"]*"\s*:')
_DOCUMENT = re.compile(r"[\[{]$|\[\s*\{")
_Records = Callable[[], Iterator[tuple[int, dict[str, Any] | None]]]


def json_lines(path: Path, options: TableOptions) -> Iterator[tuple[int, str]] | None:
    """The numbered non-blank lines of a `spooled` JSON Lines file, unless it is our own export."""
    if first_bytes(path).startswith(b"PK\x03\x04"):
        return None
    try:
        encoding = encoding_of(path, str(path), options)
    except UserError:
        if options.encoding:
            raise
        encoding = "utf-8"  # one line of noise in a capture is that line's fault, not the file's
    if not is_json_lines(path, str(path), encoding):
        return None
    source = partial(_numbered, path, str(path), encoding, "replace")
    return None if any(is_own(_record(x) or ()) for _, x in islice(source(), 1)) else source()


def is_json_lines(path: Path, name: str, encoding: str) -> bool:
    if path.suffix.lower() in (".jsonl", ".ndjson"):
        return True
    head = islice(_numbered(path, name, encoding, "replace"), 5)
    return any(_OBJECT.match(line) or _DOCUMENT.match(line) for _, line in head)


def _numbered(path: Path, name: str, encoding: str, errors: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(lines(path, name, encoding, errors), 1):
        if text := line.strip():
            yield number, text


def json_records(path: Path, name: str, encoding: str) -> _Records:
    """None stands for a line that is not JSON."""
    source = partial(_numbered, path, name, encoding, "strict")
    if any(_DOCUMENT.match(line) for _, line in islice(source(), 1)):
        raise UserError(
            f"{name} is one JSON document, not JSON Lines: put each object on a line of its own, "
            "as jq -c '.[]' does"
        )
    return lambda: ((number, _record(line)) for number, line in source())


def json_table(name: str, source: _Records, options: TableOptions) -> tuple[Table, TableOptions]:
    """The table, and the options completed with what sample payloads say of themselves."""
    fields: dict[str, str] = {}
    measured: dict[str, str] = {}
    payloads = True
    wanted = set(map(key_of, options.columns))
    for number, record in source():
        if record is None:
            continue
        if {"mean", "sd"} <= record.keys() and not wanted & record.keys():
            raise UserError(
                f"{name}, row {number} is a summary (mean, sd, n), but a design needs the "
                'readings themselves, as in {"values": [74.01, 73.99]}'
            )
        readings = _readings(record)
        payloads &= bool(readings) or record.keys() <= _PAYLOAD_KEYS or "chart" in record
        for names, found in ((measured, readings), (fields, _flat(record))):
            for key in found:
                names.setdefault(key_of(key), key.strip())
        check_width(name, number, len(fields) + len(measured))
    if not fields and not measured:
        raise UserError(f"{name} holds no JSON Lines: each line must be one whole object")

    if "value" in fields and payloads:
        measured["value"] = fields.pop("value")
    fields = {key: field for key, field in fields.items() if key not in measured}
    header = [*measured.values(), *fields.values()]
    if measured:
        if list(measured) == ["value"] and len(wanted) == 1 and not wanted & fields.keys():
            header[0] = options.columns[0].strip()
        options = replace(
            options,
            columns=options.columns or tuple(measured.values()),
            time=options.time or fields.get("time"),
            size=options.size or fields.get("n"),
            product=options.product or fields.get("product"),
        )
    keys = [*measured, *fields]
    return Table(name, header, lambda: _rows(source, keys), ",", bool(measured)), options


def _record(line: str) -> dict[str, Any] | None:
    try:
        parsed = orjson.loads(line)
    except orjson.JSONDecodeError:
        try:
            # Python writes NaN, which is no JSON, but whose column deserves to be named.
            parsed = json.loads(line, parse_constant=str)
        except (ValueError, RecursionError):
            return None
    if isinstance(parsed, dict):
        return {key_of(k) if key_of(k) in _PAYLOAD_KEYS else k: v for k, v in parsed.items()}
    return {"values": parsed} if isinstance(parsed, list) else {"value": parsed}


def _readings(record: dict[str, Any]) -> dict[str, list[Any]]:
    if "values" not in record:
        return {}
    values = record["values"]
    named = values if isinstance(values, dict) and values else {"value": values}
    return {key: given if isinstance(given, list) else [given] for key, given in named.items()}


def _flat(record: dict[str, Any], prefix: str = "", depth: int = 0) -> dict[str, Any]:
    """Nested objects become columns such as `gauge.bore`; a payload's context needs no prefix."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if not prefix and key == "values":
            continue
        if isinstance(value, dict) and depth < 8:
            inner = _flat(value, "" if key == "context" else f"{prefix}{key}.", depth + 1)
            flat = inner | flat
        else:
            flat[prefix + key] = value
    return flat


def _rows(source: _Records, keys: list[str]) -> Iterator[Row]:
    for number, record in source():
        if record is None:
            yield Row(number, [""] * len(keys), "is not valid JSON")
            continue
        shared = {key_of(key): _cell(value) for key, value in _flat(record).items()}
        readings = {key_of(key): given for key, given in _readings(record).items()}
        for values in list(zip_longest(*readings.values())) or [()]:
            cells = shared | dict(zip(readings, map(_cell, values), strict=False))
            yield Row(number, [cells.get(key, "") for key in keys])


def _cell(value: object) -> Cell:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float) or (isinstance(value, int) and abs(value) < 2**64):
        return value
    if isinstance(value, list | dict):
        return "[…]" if isinstance(value, list) else "{…}"
    return str(value).strip()
