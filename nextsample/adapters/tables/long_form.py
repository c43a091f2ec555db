"""Files with one variable's value in each row, whose rows of one sample may lie apart.

Bringing them together holds the rows in memory.
"""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from itertools import groupby

from nextsample.adapters.tables.header import key_of
from nextsample.adapters.tables.options import Cell, Row, text_of
from nextsample.adapters.tables.subgroups import Labelled


def _name(cells: list[Cell], variable: int) -> str:
    return key_of(text_of(cells[variable]))


def wanted_rows(variable: int, names: Collection[str]) -> Callable[[list[Cell]], bool] | None:
    """Other variables' rows play no part. One without a name stays, to be complained of."""
    return (lambda cells: _name(cells, variable) in {*names, ""}) if names else None


def is_sorted_by_variable(variable: int, rows: Iterable[Row]) -> bool:
    seen = set()
    for name, _ in groupby(_name(row.cells, variable) for row in rows):
        if name in seen:
            return False
        seen.add(name)
    return len(seen) > 1


def by_label(variable: int, rows: Labelled) -> Labelled:
    """Where labels start again, each variable's second run of one goes with the others' second."""
    samples: dict[object, list[tuple[tuple[str, ...], Row]]] = {}
    turns: Counter[object] = Counter()
    for (label, name), run in groupby(rows, lambda x: (x[0], _name(x[1].cells, variable))):
        turns[label, name] += 1
        samples.setdefault((label, turns[label, name]), []).extend(run)
    return (row for sample in samples.values() for row in sample)


def by_time(variable: int, time_of: Callable[[Row], float | None], rows: Labelled) -> Labelled:
    """A logger stamps each tag by itself, so one sample's times may differ a little.

    They are one sample within a tenth of the usual wait between a variable's readings.
    """
    timed = [(time_of(row) or math.inf, label, row) for label, row in rows]
    timed.sort(key=lambda entry: entry[0])
    latest: dict[str, float] = {}
    waits = []
    for time, _, row in timed:
        before = latest.get(name := _name(row.cells, variable), time)
        waits += [time - before] if before < time < math.inf else []
        latest[name] = time
    near = sorted(waits)[len(waits) // 2] / 10 if waits else 0
    began, shared, latest = -math.inf, tuple[str, ...](), {}
    for time, label, row in timed:
        name = _name(row.cells, variable)
        if not time - began <= near or latest.get(name, time) != time:
            began, shared, latest = time, label, {}
        latest[name] = time
        yield shared, row
