"""Which chart and design file each characteristic gets, and the plant file that says so.

A chart is a characteristic at a station, and the parts that have it are its products.
"""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

from nextsample.adapters.tables.header import key_of
from nextsample.config.stations import MOST_CHARTS
from nextsample.parsing.durations import format_duration
from nextsample.planning.control_plan.rows import Characteristic

NEVER = "3650d"
_NO_STATION = "Inspection"


@dataclass(frozen=True)
class Placed:
    characteristic: Characteristic
    chart: str
    product: str
    file: str

    @property
    def key(self) -> tuple[str, str]:
        return self.chart, self.product


def slug(text: str) -> str:
    """Fit for a topic, and for a file on any system."""
    words = re.findall(r"[^\W_]+(?:[.-][^\W_]+)*", unicodedata.normalize("NFKC", text).lower())
    return "_".join(words).encode()[:60].decode(errors="ignore").rstrip("._-")


def _unused(name: str, taken: Collection[str]) -> str:
    return next(x for i in count(1) if (x := name + f"_{i}" * (i > 1)) not in taken)


def _group(each: Characteristic) -> tuple[str, bool, str]:
    return key_of(each.name), each.is_counted, key_of(each.station)


def place(plan: Sequence[Characteristic], before: Sequence[Placed], folder: str) -> list[Placed]:
    """What was imported before keeps its names, also where its station has a new one."""
    groups = {_group(each): each for each in plan}
    known = {_group(x.characteristic): x.chart for x in before}
    charts = {group: known[group] for group in groups if group in known}
    for group, each in groups.items():
        moved = (x for old, x in known.items() if old[:2] == group[:2] and x not in charts.values())
        is_shared = sum(other[0] == group[0] for other in groups) > 1
        name = slug(f"{each.station * is_shared} {each.name}") or "characteristic"
        taken = {*charts.values(), *known.values()}
        charts[group] = charts.get(group) or next(moved, None) or _unused(name, taken)
    earlier = {(x.chart, key_of(x.product)): x for x in before}
    stems, placed = {x.file.rpartition(".")[0] for x in before}, []
    for each in plan:
        chart = charts[_group(each)]
        if old := earlier.get((chart, key_of(each.part))):
            placed.append(Placed(each, chart, old.product, old.file))
        else:
            stems.add(stem := _unused(f"{folder}/{chart}-{slug(each.part)}".rstrip("-"), stems))
            placed.append(Placed(each, chart, each.part, f"{stem}.yaml"))
    return placed


def plant_keys(placed: Iterable[Placed]) -> dict[str, Any]:
    by_chart: dict[str, list[Placed]] = {}
    for each in placed:
        by_chart.setdefault(each.chart, []).append(each)
    stations: dict[str, Any] = {}
    for chart, own in by_chart.items():
        title = own[0].characteristic.station or _NO_STATION
        full = [name for name, x in stations.items() if len(x["charts"]) == MOST_CHARTS]
        name = _unused(slug(title) or "station", full)
        stations.setdefault(name, {"title": title, "charts": []})["charts"].append(chart)
    return {"stations": stations, "charts": {name: _chart(own) for name, own in by_chart.items()}}


def _chart(own: Sequence[Placed]) -> dict[str, Any]:
    keys: dict[str, Any] = {"title": own[0].characteristic.name}
    files = {each.product: each.file for each in own}
    keys |= {"design": files.pop("")} if "" in files else {}
    keys |= {"products": files} if files else {}
    for key in ("gauge", "reaction"):
        keys |= _by_product(key, {each.product: getattr(each.characteristic, key) for each in own})
    waits = {x.product: (t := x.characteristic.interval) and format_duration(t) for x in own}
    keys["budget"] = _by_product("least_n", {each.product: each.characteristic.n for each in own})
    keys["budget"] |= _by_product("longest_interval", waits)
    if all(each.characteristic.interval is None for each in own):
        keys["grace"] = NEVER
    return keys


def _by_product(key: str, values: dict[str, Any]) -> dict[str, Any]:
    """One value, where it is that of all."""
    given = {product: value for product, value in values.items() if value}
    return {key: given if len(set(values.values())) > 1 else given.popitem()[1]} if given else {}
