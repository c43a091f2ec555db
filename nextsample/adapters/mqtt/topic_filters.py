"""MQTT topic filters: looking up by topic, and subscribing without overlap."""

from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

T = TypeVar("T")


class TopicTree(Generic[T]):
    """Values by topic filter. A look-up costs the topic's depth, however many filters there are."""

    __slots__ = ("_children", "_values")

    def __init__(self) -> None:
        self._children: dict[str, TopicTree[T]] = {}
        self._values: list[T] = []

    def add(self, topic_filter: str, value: T) -> None:
        node = self
        for level in topic_filter.split("/"):
            node = node._children.get(level) or node._children.setdefault(level, TopicTree())
        node._values.append(value)

    def match(self, topic: str) -> list[T]:
        found: list[T] = []
        nodes, wild = [self], not topic.startswith("$")
        for level in topic.split("/"):
            deeper = []
            for node in nodes:
                children = node._children
                if level in children:
                    deeper.append(children[level])
                if wild and "+" in children:
                    deeper.append(children["+"])
                if wild and "#" in children:
                    found += children["#"]._values
            nodes, wild = deeper, True
        for node in nodes:
            found += node._values
            if "#" in node._children:  # `a/#` matches `a` too
                found += node._children["#"]._values
        return found

    def overlapping(self, levels: list[str], top: bool = True) -> Iterator[T]:
        """The values of the filters that share some topic with this filter."""
        if not levels:
            yield from self._values
        level = levels[0] if levels else None
        names = list(self._children) if level in ("+", "#") else [level, "+", "#"]
        for name in names:
            child = self._children.get(name) if name is not None else None
            system = top and name != level and "$" in ((name or "")[:1], (level or "")[:1])
            if child is None or system:
                continue
            if name == "#":
                yield from child._values
            elif level == "#":
                yield from child.overlapping(levels, False)
            elif level is not None:
                yield from child.overlapping(levels[1:], False)
        if level == "#":
            yield from self._values


def without_overlap(filters: Iterable[str]) -> list[str]:
    """Filters that cover the same topics, widened until no topic matches two of them.

    A broker may deliver a message once for each subscription that it matches, and equal values
    alone never make a duplicate.
    """
    tree: TopicTree[str] = TopicTree()
    kept: set[str] = set()
    for topic_filter in sorted(set(filters)):
        while clashes := kept.intersection(tree.overlapping(topic_filter.split("/"))):
            kept -= clashes
            for clash in sorted(clashes):
                topic_filter = _widened(topic_filter.split("/"), clash.split("/"))
        kept.add(topic_filter)
        tree.add(topic_filter, topic_filter)
    return sorted(kept)


def _widened(a: list[str], b: list[str]) -> str:
    levels: list[str] = []
    for x, y in zip(a, b, strict=False):
        if "#" in (x, y):
            return "/".join([*levels, "#"])
        levels.append(x if x == y else "+")
    return "/".join(levels if len(a) == len(b) else [*levels, "#"])
