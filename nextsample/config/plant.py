"""The plant file: its keys, and the plant that they describe once designs are loaded."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import Field

from nextsample.charts.pace import Pace
from nextsample.config import plant_checks as checks
from nextsample.config.calendar import Calendar, WorkingHours
from nextsample.config.chart_spec import ChartSpec
from nextsample.config.design_file import Promised, load_promised, read_design
from nextsample.config.document import Document, Stamp, stamp
from nextsample.config.excerpt import without_other_charts
from nextsample.config.expressions import Expression
from nextsample.config.fields import (
    ONE_OR_MORE,
    ByVariable,
    Level,
    Section,
    TimeOfDay,
    Zone,
    topic_level,
)
from nextsample.config.http import Http
from nextsample.config.mqtt import Mqtt
from nextsample.config.notify import Receiver
from nextsample.config.shards import ShardName, listed_as
from nextsample.config.sources import DEFAULT_PRODUCT, Sampling, Source
from nextsample.config.stations import BudgetKeys, Station
from nextsample.config.store import SCHEMES, Database, Location
from nextsample.errors import UserError, quoted
from nextsample.parsing.durations import Duration, format_duration
from nextsample.parsing.mistakes import Place, suggest

PLANT_VERSION = 1
MOST_PRODUCTS = 1000

_T = TypeVar("_T")
_Section = TypeVar("_Section", bound=Section)

_ByProduct = Annotated[dict[str, Annotated[str, Field(max_length=4000)]], ByVariable]

_CONTRACT_SOURCE, _NO_BUDGET = (Source(),), BudgetKeys()


class _ChartKeys(Section):
    title: Annotated[str, Field(max_length=200)] | None = None
    design: Any = None
    products: dict[Annotated[str, Field(min_length=1, max_length=200)], Any] | None = None
    source: Annotated[tuple[Source, ...], ONE_OR_MORE, Field(min_length=1)] | None = None
    sampling: Sampling | None = None
    timeout: Duration | None = None
    anchor: TimeOfDay = 0
    grace: Duration | None = None
    calendar: Calendar | None = None
    per: Expression | None = None
    per_limit: Annotated[int, Field(ge=1, le=10_000)] = 100
    reaction: _ByProduct = Field(default_factory=dict)
    gauge: _ByProduct = Field(default_factory=dict)
    confirm: bool = False
    budget: BudgetKeys = Field(default_factory=lambda: _NO_BUDGET)
    shard: ShardName | None = None


class _PlantKeys(Section):
    version: int = PLANT_VERSION
    mqtt: Mqtt = Mqtt()
    http: Http = Http()
    store: Any = None
    timezone: Zone = UTC
    retention: Duration | None = None
    clock_tolerance: Duration = 86400.0
    causes: tuple[str, ...] = ()
    false_alarm_causes: tuple[str, ...] | None = None
    calendar: Calendar | None = None
    stations: dict[Level, Station] = Field({})
    notify: Annotated[tuple[Receiver, ...], ONE_OR_MORE, Field(max_length=100)] = ()
    charts: dict[str, Any]


@dataclass(frozen=True)
class Plant:
    path: Path
    mqtt: Mqtt
    http: Http
    store: Location
    zone: tzinfo
    retention: float | None
    clock_tolerance: float
    causes: tuple[str, ...]
    charts: dict[str, ChartSpec]
    stations: dict[str, Station]
    notify: tuple[Receiver, ...]
    placed: Mapping[str, str]
    """The shard of each chart of the whole plant."""
    fingerprint: str
    """Of all that the nodes of one database must agree on."""
    stamps: Mapping[Path, Stamp]
    """Of the files that it was read from."""
    shard: str | None = None
    """Of a part."""

    def where(self, stored: Mapping[str, str]) -> dict[str, str]:
        """The store knows where a chart is, the file only where it belongs."""
        return {name: stored.get(name, home) for name, home in self.placed.items()}

    def part(self, shard: str, stored: Mapping[str, str]) -> "Plant":
        """What one shard runs."""
        placed = self.where(stored)
        stations = {
            name: station
            for name, station in self.stations.items()
            if all(placed[listed_as(chart, placed)] == shard for chart in station.charts)
        }
        charts = {name: spec for name, spec in self.charts.items() if placed[name] == shard}
        return replace(self, charts=charts, stations=stations, placed=placed, shard=shard)

    def reloaded(self, new: "Plant") -> tuple["Plant", str]:
        """Without the changes that need a restart, and with words for those."""
        fixed = {key: getattr(self, key) for key in ("mqtt", "http", "store")}
        changed = [key for key, value in fixed.items() if getattr(new, key) != value]
        words = "".join(
            f"; the change to {key} takes effect at the next restart" for key in changed
        )
        return replace(new, **fixed), words


def load_plant(path: Path) -> Plant:
    return _Loader(Document(path)).plant()


def load_chart(path: Path, name: str | None) -> Plant:
    """As if the plant had no other chart, which is quick. All, if it has none of this name."""
    return _from_excerpt(path, name, lambda x: _Loader(x).only(name)) if name else load_plant(path)


def load_settings(path: Path) -> Plant:
    """Without any chart."""
    return _from_excerpt(path, None, lambda document: _Loader(document).only(None))


def store_of(path: Path) -> Location:
    """Whatever is wrong with the other keys."""
    return _from_excerpt(path, None, _store)


def _from_excerpt(path: Path, chart: str | None, read: Callable[[Document], _T]) -> _T:
    """An excerpt may lack what an alias refers to, and its lines have other numbers."""
    with suppress(UserError):
        return read(Document(path, lambda text: without_other_charts(text, chart)))
    return read(Document(path))


def _store(document: Document) -> Location:
    given, folder = document.data.get("store", "state"), document.path.parent
    if isinstance(given, str) and not given.startswith(SCHEMES):
        return folder / given
    if not isinstance(given, str | dict):
        raise document.error(("store",), "give a folder's name, or {url: postgresql://…}")
    keys = given if isinstance(given, dict) else {"url": given}
    return _with_paths(document.validate(Database, keys, ("store",)), folder)


def _with_paths(section: _Section, folder: Path) -> _Section:
    """Its paths count from the plant file."""
    paths = {key: folder / path for key, path in section if isinstance(path, Path)}
    parts = {key: _with_paths(part, folder) for key, part in section if isinstance(part, Section)}
    return section.model_copy(update=paths | parts)


class _Loader:
    def __init__(self, document: Document) -> None:
        self._document, path = document, document.path
        self._document.check_version(self._document.data, PLANT_VERSION)
        self._keys = self._document.validate(_PlantKeys, self._document.data)
        self._folder = path.parent
        self._files: dict[str, Promised] = {}
        self._stamps = {path: self._document.stamp}
        self._shards: dict[str, str] = {}
        self._hours: dict[Calendar, WorkingHours] = {}
        stations = self._keys.stations.values()
        self._paces = {name: x.round.pace for x in stations if x.round for name in x.charts}

    def only(self, name: str | None) -> Plant:
        keys = self._keys
        listed = listed_as(name or "", keys.charts)
        entry = keys.charts.get(listed)
        if name is None:
            self._keys = keys.model_copy(update={"charts": {}, "stations": {}, "notify": ()})
        elif listed == name or (isinstance(entry, dict) and entry.get("per")):
            stations = {
                key: station.model_copy(update={"charts": (listed,)})
                for key, station in keys.stations.items()
                if any(listed_as(chart, keys.charts) == listed for chart in station.charts)
            }
            only = {"charts": {listed: entry}, "stations": stations, "notify": ()}
            self._keys = keys.model_copy(update=only)
        return self.plant()

    def plant(self) -> Plant:
        keys = self._keys
        listed = [cause.casefold() for cause in keys.causes]
        for cause in keys.false_alarm_causes or ():
            if listed and cause.casefold() not in listed:
                problem = f"{quoted(cause)} is not among the causes: {suggest(cause, keys.causes)}"
                raise self._document.error(("false_alarm_causes",), problem)
        charts = {name: self._chart(name, data) for name, data in keys.charts.items()}
        checks.check_names(document := self._document, charts, keys.stations, keys.notify)
        checks.check_rounds(document, charts, keys.stations)
        store = _store(document)
        placed = checks.shards(document, charts, keys.stations, self._shards)
        if isinstance(store, Database):
            checks.check_nodes(document, charts, keys.mqtt, placed)
        return Plant(
            self._document.path,
            _with_paths(keys.mqtt, self._folder),
            _with_paths(keys.http, self._folder),
            store,
            keys.timezone,
            keys.retention,
            keys.clock_tolerance,
            keys.causes,
            charts,
            keys.stations,
            tuple(_with_paths(receiver, self._folder) for receiver in keys.notify),
            placed,
            self._fingerprint() if isinstance(store, Database) else "",
            self._stamps,
        )

    def _fingerprint(self) -> str:
        """Addresses and logins may differ from node to node."""
        data, mqtt = self._document.data, self._keys.mqtt
        shared = {key: data[key] for key in sorted(data.keys() - {"http", "mqtt", "store"})}
        files = [(x.chart.hash, *x[1:]) for x in self._files.values()]
        session = mqtt.prefix, mqtt.client_id, mqtt.protocol, mqtt.point_qos, mqtt.retain
        return sha256(repr((shared, files, session)).encode()).hexdigest()[:12]

    def _chart(self, name: str, data: object) -> ChartSpec:
        place: Place = ("charts", name)
        try:
            topic_level(name)
        except ValueError as error:
            raise self._document.error(place, f"the chart name {error}") from None
        keys = self._document.validate(_ChartKeys, data, place)
        if keys.shard:
            self._shards[name] = keys.shard
        pace = self._paces.get(name)
        sources, promised = keys.source or _CONTRACT_SOURCE, self._designs(keys, place, pace)
        designs = {product: design.chart for product, design in promised.items()}
        for design in designs.values():
            design.model_fields_set.clear()  # unused, and a fifteenth of a chart's memory
        if not any(design.routine.variables for design in designs.values()):
            sources = tuple(source.as_summary() for source in sources)
        calendar = keys.calendar if "calendar" in keys.model_fields_set else self._keys.calendar
        if calendar and calendar not in self._hours:
            self._hours[calendar] = WorkingHours(calendar, self._keys.timezone)
        spec = ChartSpec(
            name,
            keys.title or name,
            designs,
            sources,
            self._agreed("sampling", keys, place) or "subgroup",
            self._agreed("timeout", keys, place),
            self._keys.timezone,
            keys.anchor,
            keys.grace,
            self._hours[calendar] if calendar else None,
            keys.per,
            keys.per_limit,
            promises={product: design.ats0 for product, design in promised.items() if design.ats0},
            false_alarm_causes=self._keys.false_alarm_causes,
            tolerances={name: x.tolerances for name, x in promised.items() if x.tolerances},
            reaction=keys.reaction,
            gauge=keys.gauge,
            confirm=keys.confirm,
            pace=pace,
            budget=keys.budget,
            aims={product: design.aim for product, design in promised.items() if any(design.aim)},
        )
        for key, texts in (("reaction", keys.reaction), ("gauge", keys.gauge)):
            for product in texts.keys() - {"", *designs}:
                problem = (
                    f"there is no product {quoted(product)}. Put a text that has a colon in quotes"
                )
                raise self._document.error((*place, key), problem)
        checks.check_sources(self._document, spec, (*place, "source"))
        return spec

    def _agreed(self, key: str, keys: _ChartKeys, place: Place) -> Any:
        """A key that may stand in the chart or in its sources."""
        values = {getattr(holder, key) for holder in (keys, *(keys.source or ()))} - {None}
        if len(values) > 1:
            raise self._document.error(place, f"{key} has several values: set it once")
        return values.pop() if values else None

    def _designs(self, keys: _ChartKeys, place: Place, pace: Pace | None) -> dict[str, Promised]:
        products = keys.products or {}
        if keys.design is None and not products:
            raise self._document.error(place, "the chart has no design: add design, or products")
        if len(products) > MOST_PRODUCTS:
            problem = f"over {MOST_PRODUCTS} products: split the chart"
            raise self._document.error((*place, "products"), problem)
        designs = {}
        if keys.design is not None:
            designs[DEFAULT_PRODUCT] = self._design(keys.design, (*place, "design"), pace)
        for product, design in products.items():
            designs[product] = self._design(design, (*place, "products", product), pace)
        return designs

    def _design(self, design: object, place: Place, pace: Pace | None) -> Promised:
        if isinstance(design, dict):
            if pace and "warning" in design:  # the round's waits need not be repeated
                waits = {"short": pace.short, "long": pace.long}
                design = {key: format_duration(x) for key, x in waits.items()} | design
            return read_design(self._document, design, place)
        if not isinstance(design, str):
            raise self._document.error(place, "give the name of a design file, or its keys")
        if design not in self._files:
            path = self._folder / design.replace("\\", "/")
            if not os.access(path, os.R_OK) or not path.is_file():
                problem = f"there is no file {path} to read: paths are relative to the plant file"
                raise self._document.error(place, problem)
            self._stamps[path] = stamp(path)
            self._files[design] = load_promised(path)
        return self._files[design]
