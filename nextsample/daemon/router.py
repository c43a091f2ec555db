"""From a message's topic and bytes to the charts that it concerns."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from nextsample.adapters.mqtt.topic_filters import TopicTree
from nextsample.adapters.payloads.json_payload import Parsed
from nextsample.adapters.payloads.mapping import Mapper
from nextsample.config.plant import Plant
from nextsample.config.sources import Source
from nextsample.errors import Rejected
from nextsample.monitor.readings import Delivery, Reading

if TYPE_CHECKING:
    from nextsample.adapters.sparkplug.edge_node import EdgeNode

_OWN_TOPICS = {"point", "next", "alarm", "state", "rejected", "notice", "reply", "command"}


class Route(NamedTuple):
    chart: str
    mapper: Mapper


class Router:
    def __init__(self, plant: Plant, records: Mapping[str, Any]) -> None:
        self._prefix = plant.mqtt.prefix + "/"
        self._exact: dict[str, list[Route]] = {}
        self._wild: TopicTree[Route] | None = None
        self._nodes: dict[tuple[str, ...], EdgeNode] = {}
        self._active_nodes: dict[EdgeNode, None] = {}
        # One filter for all charts also shows up a misspelt chart name.
        filters = [f"{self._prefix}+/command"]
        mappers: dict[int, Mapper] = {}
        for name, spec in plant.charts.items():
            for source in spec.sources:
                if source.sparkplug:
                    filters.append(self._select(name, source, records))
                    continue
                if id(source) not in mappers:
                    mappers[id(source)] = Mapper(source, plant.zone)
                route = Route(name, mappers[id(source)])
                topic = source.topic or f"{self._prefix}{name}/sample"
                filters.append(source.topic or f"{self._prefix}+/sample")
                if "+" in topic or "#" in topic:
                    self._wild = self._wild or TopicTree()
                    self._wild.add(topic, route)
                else:
                    self._exact.setdefault(topic, []).append(route)
        self.filters = sorted(set(filters))

    def _select(self, chart: str, source: Source, records: Mapping[str, Any]) -> str:
        from nextsample.adapters.sparkplug.edge_node import EdgeNode  # protobuf, only where used

        assert source.sparkplug is not None
        key = (source.sparkplug.group, source.sparkplug.node)
        if key not in self._nodes:
            self._nodes[key] = EdgeNode(*key, records)
        self._nodes[key].select(chart, source)
        return self._nodes[key].topic_filter

    def is_own(self, topic: str) -> bool:
        """Whether the daemon publishes here. A wide wildcard brings its output back to it."""
        if not topic.startswith(self._prefix):
            return False
        levels = topic[len(self._prefix) :].split("/")
        return levels in (["status"], ["notice"]) or (len(levels) == 2 and levels[1] in _OWN_TOPICS)

    def deliveries(self, topic: str, payload: bytes) -> list[Delivery] | None:
        """None where no chart listens to the topic."""
        if self._nodes and topic.startswith("spBv1.0/"):
            node = self._nodes.get(tuple(topic.split("/")[1:4:2]))
            if node is not None:
                self._active_nodes[node] = None
                return node.deliveries(topic, payload)
        routes = self.routes(topic)
        return deliver(routes, topic, payload) if routes else None

    def routes(self, topic: str) -> list[Route]:
        routes = self._exact.get(topic, [])
        if self._wild is not None and not self.is_own(topic):
            return routes + self._wild.match(topic)
        return routes

    def records(self) -> Iterator[tuple[str, Any]]:
        """The Sparkplug state that has changed since the last call."""
        for node in self._active_nodes:
            yield from node.save()
        self._active_nodes.clear()

    def rebirth_requests(self, now: float) -> list[tuple[str, bytes]]:
        return [request for node in self._nodes.values() if (request := node.rebirth(now))]


def deliver(routes: list[Route], topic: str, payload: bytes) -> list[Delivery]:
    try:
        message = Parsed(payload)
    except Rejected as error:
        return reject_for_all(routes, topic, payload, error)
    deliveries = []
    for chart, mapper in routes:
        try:
            readings = mapper.readings(message)
        except Rejected as error:
            readings = [Reading({}, problem=error)]
        deliveries.append(Delivery(chart, topic, payload, readings, mapper.seq(message)))
    return deliveries


def reject_for_all(
    routes: list[Route], topic: str, payload: bytes, error: Rejected
) -> list[Delivery]:
    """A message that cannot be read at all is rejected once by each of its charts."""
    charts = dict.fromkeys(route.chart for route in routes)
    return [Delivery(chart, topic, payload, [Reading({}, problem=error)]) for chart in charts]
