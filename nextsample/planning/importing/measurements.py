"""One table of past measurements, shared out among a plan's characteristics."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nextsample.adapters.tables import Findings, TableOptions
from nextsample.adapters.tables.header import find_column, is_value, listed
from nextsample.adapters.tables.options import Row, Table, text_of
from nextsample.adapters.tables.reader import open_table
from nextsample.adapters.tables.samples import SampleReader
from nextsample.design.phase1.history import History
from nextsample.errors import UserError
from nextsample.planning.control_plan.headings import Column, role_of, words_of
from nextsample.planning.control_plan.rows import Characteristic

FEWEST_SAMPLES = 5
_HEADINGS = {
    "value": (
        r"((measured|actual) )?(value|reading|measurement|result|actual|(mess|ist)?wert|x"
        r"|측정값) ?\d*",
        r"measured|count|defects|defectives?|rejects",
    ),
    "subgroup": (
        r"(sub ?group|sample|stichprobe|group|부분군)( (no|nr|id|number))?|seq",
        r"lot|batch|charge|로트",
    ),
    "time": (r"time ?stamp|date ?time|zeitstempel|measured at|일시", r"time|(uhr)?zeit|시간|시각"),
    "date": (r"date|datum|날짜|일자",),
    "size": (r"inspected|n|sample size|size|checked",),
}
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$|[\s_,]+(mm|[µu]m|k?g|°?C|%)$")


class Entry(NamedTuple):
    label: str | None
    time: float | None
    values: list[float]
    size: float | None


@dataclass
class Measurements:
    name: str
    entries: dict[int, list[Entry]] = field(default_factory=lambda: defaultdict(list))
    """By the characteristic's place in the plan."""
    units: dict[int, set[str]] = field(default_factory=lambda: defaultdict(set))
    columns: dict[str, str] = field(default_factory=dict)
    """The headings by role."""
    problems: list[str] = field(default_factory=list)


def _key(text: str) -> str:
    return words_of(text).replace(" ", "") or text


def _unit_key(text: str) -> str:
    return _key(text).replace("μ", "u").removeprefix("deg")


class _Names:
    """Every way in which a history may name a characteristic."""

    def __init__(self, plan: Sequence[Characteristic], charts: Sequence[str]) -> None:
        self._plan, self._places = plan, defaultdict[str, set[int]](set)
        self.parts, self.stations = ({_key(x.part) for x in plan}, {_key(x.station) for x in plan})
        for place, (x, chart) in enumerate(zip(plan, charts, strict=True)):
            for name in (x.name, _UNIT.sub("", x.name), chart):
                for spelling in (name, x.part + name, name + x.part, x.station + name):
                    self._places[_key(spelling)].add(place)
            self._places[f"#{x.number}"].add(place)

    def places(self, name: str, is_heading: bool = False) -> set[int]:
        """A heading may count the readings of a subgroup, and a cell may hold only the number."""
        bare = _UNIT.sub("", name)
        keys = _key(name), _key(bare), _key(bare.rstrip("0123456789")) if is_heading else f"#{name}"
        return next((self._places[key] for key in keys if name and key in self._places), set())

    def matches(self, name: str, is_heading: bool, part: str | None, station: str) -> list[int]:
        found = [
            place
            for place in self.places(name, is_heading)
            if not part or _key(self._plan[place].part) in ("", _key(part))
        ]
        return [x for x in found if _key(self._plan[x].station) == _key(station)] or found


def read_measurements(
    path: Path, options: TableOptions, plan: Sequence[Characteristic], charts: Sequence[str]
) -> Measurements:
    found, names = Measurements(path.name), _Names(plan, charts)
    with open_table(path, replace(options, by_row=True, partial=True)) as (table, options):
        rows = list(table.rows())
        options = _completed(table, rows, options, names)
        station = _column_of(table, rows, names.stations, "station")
        unit = next((i for i, x in enumerate(table.header) if role_of(x) == ("unit", 0)), None)
        stations, units = (
            {} if place is None else {row.number: text_of(row.cells[place]) for row in rows}
            for place in (station, unit)
        )
        stated = Column(0, options.columns[0]).unit if options.variable and options.columns else ""
        flags = ("variable", "product", "subgroup", "time", "size")
        found.columns = {flag: text for flag in flags if (text := getattr(options, flag))}
        matches: dict[tuple[str, str | None, str], list[int]] = {}
        for sample in SampleReader(table, options, Findings()).samples():
            if sample.problem:
                found.problems.append(f"{sample.problem}")
            own: dict[int, list[float]] = defaultdict(list)
            for name, values in sample.values.items():
                key = name, sample.product, stations.get(sample.row, "")
                if values and key not in matches:
                    matches[key] = names.matches(name, not options.variable, *key[1:])
                if values and len(matches[key]) == 1:
                    (place,) = matches[key]
                    own[place] += values
                    found.units[place].add(units.get(sample.row) or Column(0, name).unit or stated)
            for place, values in own.items():
                found.entries[place].append(Entry(sample.label, sample.time, values, sample.size))
    if found.problems[3:]:
        found.problems[3:] = [f"{path.name}: {len(found.problems) - 3:,} more rows cannot be read"]
    for count, what in (
        (0, "the plan has no"),
        (2, "add a column of the part or station, since several have"),
    ):
        keys = [
            f"{p or ''} {n}".strip() for (n, p, _), x in matches.items() if min(len(x), 2) == count
        ]
        found.problems += [f"{path.name}: {what} {listed(keys, 10)}"] if keys else []
    return found


def _column_of(table: Table, rows: Sequence[Row], known: Collection[str], role: str) -> int | None:
    """By its heading, or else by what it holds."""
    scores = {}
    for i, heading in enumerate(table.header):
        held = {text_of(row.cells[i]) for row in rows[:: 1 + len(rows) // 5000]} - {""}
        share = sum(_key(text) in known for text in held) / max(len(held), 1)
        is_named = (role_of(heading) or [""])[0] == role
        if share and (is_named or (share > 0.5 and not all(map(is_value, held)))):
            scores[i] = is_named, share
    return max(scores, key=scores.__getitem__, default=None)


def _completed(
    table: Table, rows: Sequence[Row], options: TableOptions, names: _Names
) -> TableOptions:
    wide = [heading for heading in table.header if names.places(heading, is_heading=True)]
    variable = options.variable or _variable_column(table, rows, names, has_others=bool(wide))
    free = [heading for heading in table.header if variable or heading not in wide]

    def headed(role: str) -> list[str]:
        ranks = (
            [x for x in free if re.fullmatch(p, words_of(_UNIT.sub("", x)))]
            for p in _HEADINGS[role]
        )
        return next(filter(None, ranks), [])

    def filled(role: str) -> list[str]:
        """A column with gaps in it would have its rows refused."""
        places = ((x, find_column(table, x, role)) for x in headed(role)[:1])
        return [
            x
            for x, i in places
            if table.payloads or all(row.cells[i] != "" for row in rows if not row.fault)
        ]

    if not (variable or wide):
        raise UserError(
            f"{table.name} names no characteristic of the plan, in a heading or in a column: it "
            f"has {listed(table.header)}. Spell them as the plan does"
        )
    part = _column_of(table, rows, names.parts, "part")
    return replace(
        options,
        variable=variable,
        columns=options.columns or tuple(headed("value") if variable else wide),
        product=options.product or (None if part is None else table.header[part]),
        subgroup=options.subgroup or next(iter(headed("subgroup")), None),
        time=options.time or ",".join(filled("date") + filled("time")) or None,
        size=options.size or next(iter(filled("size")), None),
        size_of="sample",
    )


def _variable_column(
    table: Table, rows: Sequence[Row], names: _Names, has_others: bool
) -> str | None:
    shares = {}
    for i, heading in enumerate(table.header):
        held = {text_of(row.cells[i]) for row in rows[:: 1 + len(rows) // 5000]}
        is_named = (role_of(heading) or [""])[0] in ("characteristic", "number")
        if is_named or not any(map(is_value, list(held)[:20])):
            shares[heading] = sum(bool(names.places(text)) for text in list(held)[:2000])
    best = max(shares, key=shares.__getitem__, default=None)
    return best if best and shares[best] > has_others else None


def history_of(
    past: Measurements, place: int, wanted: Characteristic
) -> tuple[History | None, list[str]]:
    """In samples of the plan's size where the readings allow it, with what had to be done."""
    name, entries, unit = past.name, past.entries.get(place), wanted.tolerance.get("unit", "")
    if not entries:
        return None, ["The history has no readings of it."]
    for other in past.units[place] - {""} if unit else ():
        if _unit_key(other) != _unit_key(unit) and f"({other})" not in wanted.name:
            return None, [f"The history is in {other} and the plan in {unit}, so it was not used."]
    if all(entry.time is not None for entry in entries):
        entries = sorted(entries, key=lambda entry: entry.time or 0)
    samples, notes = list(_samples(entries, wanted)), []
    usual = Counter(len(sample.values) for sample in samples).most_common(1)[0][0]
    if usual > wanted.n and not wanted.is_counted:
        notes.append(f"The history has samples of {usual}: the first {wanted.n} of each are used.")
        samples = [sample._replace(values=sample.values[: wanted.n]) for sample in samples]
    elif usual == 1 < wanted.n and not wanted.is_counted:
        notes.append(f"The history has single readings: each {wanted.n} in a row make a sample.")
        groups = zip(*[iter(samples)] * wanted.n, strict=False)
        samples = [x[0]._replace(values=[v for each in x for v in each.values]) for x in groups]
    if len(samples) < FEWEST_SAMPLES:
        return None, [f"The history has under {FEWEST_SAMPLES} samples of it."]
    times = [sample.time for sample in samples]
    sizes = [x.size or (len(x.values) if usual > 1 else wanted.n) for x in samples]
    history = History(
        (wanted.name,),
        [
            np.array([[sum(x.values)]] if wanted.is_counted else [[v] for v in x.values])
            for x in samples
        ],
        np.array(sizes, dtype=float) if wanted.is_counted else None,
        name,
        times=None if None in times else np.array(times),
    )
    return history, notes


def _samples(entries: Sequence[Entry], wanted: Characteristic) -> Iterator[Entry]:
    """Readings in a row belong together by their label, or else by their time."""
    is_single = wanted.n == 1 and not wanted.is_counted
    keys: Mapping[int, object] = {
        i: entry.label or (i if entry.time is None or is_single else (entry.time,))
        for i, entry in enumerate(entries)
    }
    for _, places in groupby(keys, keys.__getitem__):
        own = [entries[i] for i in places]
        if len(own) > wanted.n and not len(own) % wanted.n and not wanted.is_counted:
            # A lot or a day holds several samples.
            parts = [own[i : i + wanted.n] for i in range(0, len(own), wanted.n)]
        else:
            parts = [own]
        for part in parts:
            yield part[0]._replace(values=[value for entry in part for value in entry.values])
