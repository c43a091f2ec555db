"""What must hold across the keys of a plant file. Each raises `UserError`, naming the line."""

from collections.abc import Mapping, Sequence

from nextsample.config.chart_spec import ChartSpec
from nextsample.config.document import Document
from nextsample.config.fields import (
    SINGLE_VARIABLE,
)
from nextsample.config.mqtt import Mqtt
from nextsample.config.notify import Receiver
from nextsample.config.shards import MAIN, listed_as
from nextsample.config.stations import Station
from nextsample.errors import quoted
from nextsample.parsing.mistakes import Place, suggest

MOST_READINGS = 10_000
"""In a partial subgroup, which is saved with every reading."""

Charts = Mapping[str, ChartSpec]
Stations = Mapping[str, Station]


def shards(
    document: Document, charts: Charts, stations: Stations, given: Mapping[str, str]
) -> dict[str, str]:
    """A station's charts stay together: one daemon gives its instruction."""
    placed = dict(given)
    members = {name: [listed_as(x, charts) for x in stations[name].charts] for name in stations}
    for name, own in members.items():
        if shard := stations[name].shard:
            placed |= {chart: placed.get(chart, shard) for chart in own}
    for name, own in members.items():
        found = {placed.get(chart, MAIN) for chart in own} | {stations[name].shard} - {None}
        if len(found) > 1:
            problem = (
                f"its charts are in the shards {' and '.join(sorted(map(str, found)))}, and "
                "must be in one: set `shard` on the station, and on any that shares its charts"
            )
            raise document.error(("stations", name), problem)
    return {name: placed.get(name, MAIN) for name in charts}


def check_nodes(document: Document, charts: Charts, mqtt: Mqtt, placed: dict[str, str]) -> None:
    if mqtt.url is None:
        problem = "nodes on PostgreSQL share a broker, and cannot embed one: set mqtt.url"
        raise document.error(("store",), problem)
    homes: dict[str, str] = {}
    for name, spec in charts.items():
        for host in (x.sparkplug.primary_host for x in spec.sources if x.sparkplug):
            if host and homes.setdefault(host, placed[name]) != placed[name]:
                problem = f"the shard {homes[host]} is the primary host {host}: use that shard"
                raise document.error(("charts", name), problem)


def check_names(
    document: Document, charts: Charts, stations: Stations, notify: Sequence[Receiver]
) -> None:
    machines = tuple(f"{name}_" for name, chart in charts.items() if chart.per)
    for name, station in stations.items():
        for chart in station.charts:
            if chart not in charts and not chart.startswith(machines):
                problem = f"there is no chart {quoted(chart)}: {suggest(chart, list(charts))}"
                raise document.error(("stations", name, "charts"), problem)
    for number, receiver in enumerate(notify):
        for name in set(receiver.stations) - stations.keys():
            hint = suggest(name, list(stations)) if stations else "add it under `stations`"
            problem = f"there is no station {quoted(name)}: {hint}"
            raise document.error(("notify", number, "stations"), problem)


def check_rounds(document: Document, charts: Charts, stations: Stations) -> None:
    homes: dict[str, str] = {}
    for name, station in stations.items():
        for chart in station.charts if station.round else ():
            problem = None
            if chart not in charts or charts[chart].per:
                problem = f"{chart} has machines that come and go, and cannot join a round"
            elif (home := homes.setdefault(chart, name)) != name:
                problem = f"{chart} is in the round of {home} too, and can follow only one"
            elif charts[chart].hours is not charts[station.charts[0]].hours:
                problem = f"{chart} has another calendar than {station.charts[0]}: give them one"
            if problem:
                raise document.error(("stations", name, "round"), problem)


def check_sources(document: Document, spec: ChartSpec, place: Place) -> None:
    requests = [chart.routine for chart in spec.designs.values()]
    needed = {name for request in requests for name in request.variables or (SINGLE_VARIABLE,)}
    supplied = {name for source in spec.sources for name in source.variables or needed}
    converted = {
        name
        for source in spec.sources
        for name in (*(source.scale or ()), *(source.offset or ()))
        if name != SINGLE_VARIABLE
    }
    unknown = sorted((supplied | converted) - needed)
    problem = None
    if SINGLE_VARIABLE in needed and unknown:
        problem = "this chart has one variable: give one expression, not a mapping"
    elif SINGLE_VARIABLE in unknown:
        problem = f"map each of the variables {', '.join(sorted(needed))} to its own value"
    elif unknown:
        hint = suggest(unknown[0], sorted(needed))
        problem = f"the design has no variable {quoted(unknown[0])}: {hint}"
    elif needed - supplied:
        problem = f"nothing supplies {', '.join(sorted(needed - supplied))}: map it too"
    elif spec.per and any(source.sparkplug for source in spec.sources):
        problem = "a sparkplug source names its device: remove per"
    elif any(s.totals for s in spec.sources) and not all(
        d.takes_counts for d in spec.designs.values()
    ):
        problem = "totals are for the charts of counts: p, u, vsi_c and vsi_np"
    elif spec.sampling != "subgroup" and any(
        request.n * max(1, len(request.variables)) > MOST_READINGS for request in requests
    ):
        problem = f"{spec.sampling} gathers at most {MOST_READINGS:,} readings a sample"
    if problem:
        raise document.error(place, problem)
