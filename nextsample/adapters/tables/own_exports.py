"""What `history` and `replay` have written, as the sample payloads that it came from."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from typing import Any

import orjson

from nextsample.adapters.tables.header import key_of, listed
from nextsample.adapters.tables.options import Table, TableOptions, text_of
from nextsample.errors import UserError
from nextsample.parsing.numbers import with_either_mark

Record = dict[str, Any]
Records = Callable[[], Iterable[tuple[int, Record]]]

_OWN_COLUMNS = {"sample", "sample.values", "sample.value", "value"}


def is_own(keys: Iterable[str]) -> bool:
    known = set(keys)
    is_history = {"chart", "seq"} <= known and ("sample" in known or {"reading", "value"} <= known)
    return is_history or known == {"topic", "payload"}


def records_of(table: Table) -> Records:
    names = [key_of(name) for name in table.header]
    return lambda: ((row.number, dict(zip(names, row.cells, strict=True))) for row in table.rows())


def as_payloads(
    name: str, records: Records, options: TableOptions
) -> tuple[Callable[[], Iterator[tuple[int, Record]]], TableOptions]:
    """Voided points are left out. Of several charts, one must be chosen."""
    charts = list(dict.fromkeys(text_of(record["chart"]) for _, record in _counted(records)))
    where = options.where
    if len(charts) > 1 and not options.by_row and "chart" not in (key_of(c) for c, _ in where):
        if options.chart not in charts:
            raise UserError(
                f"{name} holds the charts {listed(charts)}: choose with --where chart=NAME"
            )
        where += (("chart", str(options.chart)),)
    chosen = {key_of(value) for column, value in where if key_of(column) == "chart"}

    def payloads() -> Iterator[tuple[int, Record]]:
        for _, same in groupby(_counted(records), lambda x: (x[1]["chart"], x[1]["seq"])):
            (number, first), *rest = same
            if chosen and key_of(text_of(first["chart"])) not in chosen:
                continue
            sample = (
                _sample(first) if "sample" in first else _joined([first, *(r for _, r in rest)])
            )
            context = first.get("context") if isinstance(first.get("context"), dict) else {}
            about = {key: first.get(key) for key in ("chart", "seq", "time", "product")}
            about["lot"] = (
                first.get("lot") or first.get("context.lot") or (context or {}).get("lot")
            )
            yield number, {key: x for key, x in about.items() if x not in (None, "")} | sample

    columns = [
        c.removeprefix("sample.values.") for c in options.columns if key_of(c) not in _OWN_COLUMNS
    ]
    variable = options.variable if options.by_row else None
    return payloads, replace(options, columns=tuple(columns), where=where, variable=variable)


def _counted(records: Records) -> Iterator[tuple[int, Record]]:
    for number, record in records():
        point = record.get("payload", record)
        is_point = isinstance(point, dict) and is_own(point) and "payload" not in point
        if is_point and str(point.get("voided")).lower() != "true":
            yield number, point


def _sample(point: Mapping[str, Any]) -> Record:
    sample = point["sample"]
    with suppress(orjson.JSONDecodeError):
        sample = orjson.loads(sample) if isinstance(sample, str) else sample
    return sample if isinstance(sample, dict) else {"value": sample}


def _joined(readings: list[Record]) -> Record:
    values: dict[str, list[Any]] = {}
    for reading in readings:
        values.setdefault(text_of(reading.get("variable") or ""), []).append(reading["value"])
    size = with_either_mark(readings[0].get("n") or "")
    return {"values": values.get("", values)} | ({"n": size} if size else {})
