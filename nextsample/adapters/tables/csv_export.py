"""Journal entries as CSV that a spreadsheet shows and does not run."""

import csv
import re
from collections.abc import Callable, Iterable
from typing import Any, TextIO

import orjson

from nextsample.monitor.events import Payload

_FLATTENED = ("statistics", "limits", "context", "correction")
_MOST_COLUMNS = 200
# After a semicolon too, which is where a spreadsheet set up for decimal commas splits a line.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@])|^(?=[\t\r])")


def write_csv(entries: Callable[[], Iterable[Payload]], leading: list[str], out: TextIO) -> None:
    """`entries` is called twice: for the columns, which vary with the design, and for the rows."""
    columns = dict.fromkeys(leading)
    for entry in entries():
        for name in _flat(entry):
            if len(columns) < _MOST_COLUMNS or not name.startswith("context."):
                columns[name] = None
            else:
                columns["other"] = None
    writer = csv.writer(out)
    writer.writerow(map(_cell, columns))
    for entry in entries():
        row = _flat(entry)
        row["other"] = {name: value for name, value in row.items() if name not in columns} or None
        writer.writerow(_cell(row.get(name)) for name in columns)


def _flat(entry: Payload) -> Payload:
    row: Payload = {}
    if new := entry.get("recomputed"):  # a filter on a column must find what holds now
        entry = (
            entry | new | {"recomputed": True, "published": {key: entry.get(key) for key in new}}
        )
    for key, value in entry.items():
        if key in _FLATTENED and isinstance(value, dict):
            row |= {f"{key}.{name}": item for name, item in value.items()}
        else:
            row[key] = value
    return row


def _cell(value: Any) -> Any:
    if value is None or type(value) in (int, float):
        return value
    text = value if isinstance(value, str) else orjson.dumps(value).decode()
    return _FORMULA.sub(lambda match: f"{match[1] or ''}'", text.replace("\0", "\ufffd"))
