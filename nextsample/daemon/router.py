"""From a message's topic and bytes to the charts that it concerns."""

from collections.abc import Iterator, Mapping
from datetime import tzinfo
from typing import TYPE_CHECKING, Any

from nextsample.adapters.mqtt.topic_filters import TopicTree
from nextsample.adapters.payloads.latest import Latest
from nextsample.adapters.payloads.mapping import Mapper
from nextsample.adapters.payloads.message import Message, fill, wild_levels
from nextsample.adapters.payloads.routes import Route, deliver, reject_for_all
from nextsample.config.plant import Plant
from nextsample.config.sources import Source
from nextsample.errors import Reason, Rejected
from nextsample.monitor.readings import Delivery, Reading

if TYPE_CHECKING:
    from nextsample.adapters.sparkplug.edge_node import EdgeNode

_OWN_TOPICS = {"point", "next", "alarm", "state", "rejected", "notice", "reply", "command"}
_OWN_GROUPS = (["stations", "next"], ["shards", "status"])


class Router:
    def __init__(
        self, plant: Plant, records: Mapping[str, Any], before: "Router | None" = None
    ) -> None:
        """What `before` has made for a source that is still there is used again."""
        self._prefix = plant.mqtt.prefix + "/"
        self.elsewhere = {f"{self._prefix}{x}/sample" for x in plant.placed.keys() - plant.charts}
        """Other shards' topics. Just after a move their messages still come."""
        self._exact: dict[str, list[Route]] = {}
        self._wild: TopicTree[Route] | None = None
        self._latest = Latest(records)
        self._watched: TopicTree[tuple[Route, str | None]] | None = None
        """The topics to keep: who looks back at each, and by which filter it is a trigger."""
        self._nodes: dict[tuple[str, ...], EdgeNode] = {}
        self._node_charts: dict[tuple[str, ...], list[str]] = {}
        self._active_nodes: dict[EdgeNode, None] = {}
        # One filter for all charts also shows up a misspelt name, but brings other shards' samples.
        filters, is_whole = {f"{self._prefix}+/command"}, len(plant.charts) >= len(plant.placed)
        self._mappers: dict[tuple[int, str | None, tzinfo], Mapper] = {}
        known = before._mappers if before else {}
        for name, spec in plant.charts.items():
            for source in spec.sources:
                if source.sparkplug:
                    filters.add(
                        self._select(
                            name, source, spec.sampling == "collect" or spec.joined, records
                        )
                    )
                    continue
                key = id(source), spec.per, spec.zone
                mapper = self._mappers.get(key) or known.get(key)
                mapper = self._mappers[key] = mapper or Mapper(source, spec.zone, spec.per)
                self._add(Route(name, mapper, spec.per is not None))
                own = f"{self._prefix}{'+' if is_whole else name}/sample"
                filters.update((source.topic or own,), mapper.looks_back)
        self.filters = sorted(filters)
        self._latest.keep_only({topic for topic in self._latest.payloads if self._watchers(topic)})

    def _topic_of(self, route: Route) -> str:
        return route.mapper.source.topic or f"{self._prefix}{route.chart}/sample"

    def _add(self, route: Route) -> None:
        topic, triggers = self._topic_of(route), route.mapper.source.trigger_topics
        for other in route.mapper.looks_back | {topic} if triggers else route.mapper.looks_back:
            self._watched = self._watched or TopicTree()
            self._watched.add(other, (route, other if other in triggers else None))
        if "+" in topic or "#" in topic:
            self._wild = self._wild or TopicTree()
            self._wild.add(topic, route)
        else:
            self._exact.setdefault(topic, []).append(route)

    def _select(self, chart: str, source: Source, gathers: bool, records: Mapping[str, Any]) -> str:
        from nextsample.adapters.sparkplug.edge_node import EdgeNode  # protobuf, only where used

        assert source.sparkplug is not None
        key = (source.sparkplug.group, source.sparkplug.node)
        if key not in self._nodes:
            self._nodes[key] = EdgeNode(*key, records)
        self._nodes[key].select(chart, source, gathers)
        self._node_charts.setdefault(key, []).append(chart)
        return self._nodes[key].topic_filter

    def is_own(self, topic: str) -> bool:
        """Whether the daemon publishes here. A wide wildcard brings its output back to it."""
        if not topic.startswith(self._prefix):
            return False
        levels = topic[len(self._prefix) :].split("/")
        is_own = levels in (["status"], ["notice"]) or levels[::2] in _OWN_GROUPS
        return is_own or (len(levels) == 2 and levels[1] in _OWN_TOPICS)

    def deliveries(
        self, topic: str, payload: bytes, retained: bool = False
    ) -> list[Delivery] | None:
        """None where nothing listens to the topic."""
        if self._nodes and (node := self._nodes.get(_node_key(topic))):
            self._active_nodes[node] = None
            return [] if retained else node.deliveries(topic, payload)  # the standard retains none
        routes = self.routes(topic)
        if watchers := self._watchers(topic):
            deliveries = self._hold(topic, payload, routes, watchers)
        elif routes:
            deliveries = deliver(routes, Message(topic, payload, self._latest.payloads))
        else:
            return None
        for delivery in deliveries if retained else ():
            delivery.retained = True
        return deliveries

    def _watchers(self, topic: str) -> list[tuple[Route, str | None]]:
        return self._watched.match(topic) if self._watched else []

    def _hold(
        self,
        topic: str,
        payload: bytes,
        routes: list[Route],
        watchers: list[tuple[Route, str | None]],
    ) -> list[Delivery]:
        """Keep a message for later, and take the samples that it triggers."""
        message = Message(topic, payload, self._latest.payloads)
        at_once = [route for route in routes if not route.mapper.source.trigger_topics]
        try:
            self._latest.hold(topic, payload)
        except Rejected as error:
            charts = [route.chart for route, _ in watchers]
            return deliver(at_once, message) + reject_for_all(charts, topic, payload, error)
        deliveries = deliver(at_once, message)
        for waiting in deliver([r for r in routes if r.mapper.source.trigger_topics], message):
            waiting.readings, waiting.trigger, waiting.passed_over = [], None, "not_triggered"
            deliveries.append(waiting)
        for route, trigger in watchers:
            if trigger:
                own = fill(self._topic_of(route), wild_levels(trigger, topic))
                deliveries += self._triggered(route, own)
        return deliveries

    def _triggered(self, route: Route, topic: str) -> list[Delivery]:
        """The kept message may serve for many parts, so its id, time and seq say nothing."""
        held = self._latest.payloads
        deliveries = deliver([route], Message(topic, held.get(topic, b""), held))
        for delivery in deliveries:
            delivery.seq = None
            if topic not in held or not delivery.readings:
                problem = Rejected(Reason.MISSING_VARIABLE, f"no value is known on {topic}")
                delivery.readings = [Reading({}, problem=problem)]
            for reading in delivery.readings:
                reading.id = reading.time = reading.repeated_time = None
        return deliveries

    def routes(self, topic: str) -> list[Route]:
        routes = self._exact.get(topic, [])
        if self._wild is not None and not self.is_own(topic):
            return routes + self._wild.match(topic)
        return routes

    def charts_of(self, topic: str) -> list[str]:
        routes = self.routes(topic) + [route for route, _ in self._watchers(topic)]
        return [route.chart for route in routes] + self._node_charts.get(_node_key(topic), [])

    def expired(self, now: float) -> list[Delivery]:
        """Of the Sparkplug messages that have waited in vain for an earlier one."""
        deliveries = []
        for node in self._nodes.values():
            if (released := node.expire(now)) is not None:
                self._active_nodes[node] = None
                deliveries += released
        return deliveries

    def records(self) -> Iterator[tuple[str, Any]]:
        """What has changed since the last call."""
        yield from self._latest.save()
        for node in self._active_nodes:
            yield from node.save()
        self._active_nodes.clear()

    def rebirth_requests(self, now: float) -> list[tuple[str, bytes]]:
        return [request for node in self._nodes.values() if (request := node.rebirth(now))]


def _node_key(topic: str) -> tuple[str, ...]:
    return tuple(topic.split("/")[1:4:2]) if topic.startswith("spBv1.0/") else ()
