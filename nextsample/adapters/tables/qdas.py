"""Q-DAS transfer files (DFQ): parts, characteristics with their tolerances, and measurements.

A line `Kxxxx/i text` sets a field of part or characteristic i, and of all with i = 0. Any other
line is one measurement of each characteristic, parted by 0x0F, each with its fields parted by 0x14.

The aqdefreader package is not used: it reads 03.04.2026 as March, and prints as it goes.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from nextsample.adapters.tables.header import check_width, key_of
from nextsample.adapters.tables.options import Cell, Row, Table, TableOptions
from nextsample.errors import UserError
from nextsample.parsing.numbers import with_either_mark

_KEY = re.compile(r"K(\d{4})(?:/(\d{1,4}))?(?:/\d+)*(?:[ \t]+(.*))?")
_VALUE, _STATUS, _TIME, _LOT, _SIZE, _DEFECTS = "0001", "0002", "0004", "0006", "0020", "0021"
_OF_A_READING = (_VALUE, _STATUS, _TIME, "0005", _LOT)
_OF_A_COUNT = (_SIZE, _DEFECTS, "", *_OF_A_READING[1:])
_EMPTY = ("255", "256")
_NATURAL_BOUNDARY = "2"


@dataclass
class Characteristic:
    row: int
    part: str
    fields: dict[str, str] = field(default_factory=dict)
    measurements: list[dict[str, Any]] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.fields.get("2002") or self.fields.get("2001") or f"row {self.row}"

    @property
    def is_counted(self) -> bool:
        return self.fields.get("2004") == "1"

    def number(self, key: str) -> float | None:
        """The format has no mark for thousands."""
        return with_either_mark(self.fields.get(key, "").replace(",", "."))

    @property
    def tolerance(self) -> dict[str, Any]:
        """As the keys of a design. A natural boundary, such as a flatness of 0, is no limit."""
        keys: dict[str, Any] = {"nominal": (nominal := self.number("2101"))}
        for key, limit, allowance, kind in (
            ("lsl", "2110", "2112", "2120"),
            ("usl", "2111", "2113", "2121"),
        ):
            keys[key], step = self.number(limit), self.number(allowance)
            if keys[key] is None and step is not None:
                keys[key] = round((nominal or 0) + step, 12)
            if self.fields.get(kind) in ("0", _NATURAL_BOUNDARY):
                keys[key] = None
        keys["unit"] = self.fields.get("2142")
        return {key: value for key, value in keys.items() if value is not None}


def is_qdas(start: bytes) -> bool:
    text = start.replace(b"\0", b"")
    return len(re.findall(rb"(?:^|[\r\n])\W{0,3}K[0-9]{4}[/ ]", text)) >= 3 and b"K0100" in text


def characteristics(name: str, lines: Iterable[str]) -> list[Characteristic]:
    found: dict[int, Characteristic] = {}
    for_all: dict[str, str] = {}
    part, latest = "", list[dict[str, Any]]()
    for number, line in enumerate(lines, 1):
        line = line.rstrip("\n")
        if not (match := _KEY.fullmatch(line.strip(" "))):
            latest = _add_line(found, number, line) if line.strip(" ") else latest
            continue
        key, texts = match[1], (match[3] or "").split("\x0f")
        if key == "1001" or (key == "1002" and not part):
            part = texts[0].strip()
        elif key[0] in "28" and match[2] == "0":
            for_all[key] = texts[0].strip()
        elif key[0] in "28":
            for place, text in enumerate(texts, int(match[2] or 1)):
                check_width(name, number, place)
                found.setdefault(place, Characteristic(number, part)).fields[key] = text.strip()
        elif key < "0100":
            latest = _add_field(found, latest, number, key, match[2], texts)
    if not found:
        raise UserError(f"{name} is a Q-DAS file without characteristics: join its .dfd and .dfx")
    for each in found.values():
        each.fields = for_all | each.fields
    return [found[place] for place in sorted(found)]


def _add_line(found: dict[int, Characteristic], row: int, line: str) -> list[dict[str, Any]]:
    """After several parts, a short line is of the one described last."""
    texts, every = line.rstrip("\x0f").split("\x0f"), [found[place] for place in sorted(found)]
    own = [each for each in every if each.part == every[-1].part]
    added = []
    for each, text in zip(own if len(texts) <= len(own) else every, texts, strict=False):
        keys = _OF_A_COUNT if each.is_counted else _OF_A_READING
        added.append(
            {"row": row, **dict(zip(keys, map(str.strip, text.split("\x14")), strict=False))}
        )
        each.measurements.append(added[-1])
    return added


def _add_field(
    found: dict[int, Characteristic],
    latest: list[dict[str, Any]],
    row: int,
    key: str,
    place: str | None,
    texts: list[str],
) -> list[dict[str, Any]]:
    if place == "0" or (place is None and len(texts) == 1 and key not in (_VALUE, _SIZE)):
        for each in found.values():
            if each.measurements and any(each.measurements[-1] is one for one in latest):
                each.measurements[-1][key] = texts[0].strip()
        return latest
    for number, text in enumerate(texts, int(place or 1)):
        if number not in found:
            continue
        each = found[number]
        if key in (_VALUE, _SIZE):
            is_next = bool(each.measurements) and any(each.measurements[-1] is x for x in latest)
            each.measurements.append({"row": row})
            latest = [*([] if is_next else latest), each.measurements[-1]]
        if each.measurements:
            each.measurements[-1][key] = text.strip()
    return latest


def qdas_table(
    name: str, lines: Iterable[str], options: TableOptions
) -> tuple[Table, TableOptions]:
    """A column for each characteristic, beside `part`, `subgroup`, `time` and `lot`."""
    every = characteristics(name, lines)
    repeats = Counter((each.part, key_of(each.name)) for each in every)
    for place, each in enumerate(every, 1):
        if repeats[each.part, key_of(each.name)] > 1:
            each.fields["2002"] = f"{each.name} {each.fields.get('2001') or place}"
    names = list({key_of(each.name): each.name for each in every}.values())
    wanted = {key_of(column) for column in options.columns} | {key_of(",".join(options.columns))}
    chosen = [each for each in every if key_of(each.name) in wanted] or every
    own = [
        word + " " * (word in map(key_of, names)) + "#" * (word in map(key_of, names))
        for word in ("part", "subgroup", "time", "lot", "inspected")
    ]
    header = [*names, *own]
    parts = {each.part: [x for x in chosen if x.part == each.part] for each in chosen}
    rows = [row for part in parts.values() for row in _rows(part, [*map(key_of, names)])]
    sizes = {each.number("8500") or 1 for each in chosen}
    is_grouped = len(sizes) == 1 and sizes != {1} and not any(x.is_counted for x in chosen)
    options = replace(
        options,
        columns=options.columns or tuple(names),
        product=options.product or (own[0] if all(parts) else None),
        subgroup=options.subgroup or (own[1] if is_grouped else None),
        time=options.time or (own[2] if all(row.cells[-3] for row in rows) else None),
        size=options.size or (own[4] if all(x.is_counted for x in chosen) else None),
        decimal=".",
    )
    tolerances = {(each.part, key_of(each.name)): each.tolerance for each in every}
    return Table(
        name, header, lambda: (Row(r.number, [*r.cells]) for r in rows), tolerances=tolerances
    ), options


def _rows(part: list[Characteristic], names: list[str]) -> Iterator[Row]:
    """A measurement without a time or a lot has those of the one before."""
    size, time, lot = int(part[0].number("8500") or 1), "", ""
    for place in range(max(len(each.measurements) for each in part)):
        cells: dict[str, Cell] = {}
        taken = [
            (each, each.measurements[place])
            for each in part
            if each.measurements[place : place + 1]
        ]
        inspected: Cell = ""
        for each, one in taken:
            text = one.get(_DEFECTS if each.is_counted else _VALUE, "")
            if one.get(_STATUS) not in _EMPTY and text:
                cells[key_of(each.name)] = text.replace(",", ".")
                if thousandths := with_either_mark(one.get(_SIZE, "")):
                    inspected = thousandths / 1000
        time = next((re.sub(r"/(?=\d\d?:)", " ", x[_TIME]) for _, x in taken if x.get(_TIME)), time)
        lot = next((x[_LOT].removeprefix("#") for _, x in taken if x.get(_LOT)), lot)
        if cells:
            own: list[Cell] = [
                part[0].part,
                f"{part[0].part} {place // max(size, 1) + 1}".strip(),
                time,
                lot,
                inspected,
            ]
            yield Row(taken[0][1]["row"], [*(cells.get(name, "") for name in names), *own])
