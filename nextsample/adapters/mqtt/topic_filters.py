"""MQTT topic filters: looking up by topic, and finding those that cover or overlap others."""

from collections.abc import Iterable, Iterator
from itertools import zip_longest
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


def _with_overlaps(filters: Iterable[str]) -> Iterator[tuple[str, set[str]]]:
    """Each filter, and the others that share a topic with it."""
    tree: TopicTree[str] = TopicTree()
    for name in (names := sorted(set(filters))):
        tree.add(name, name)
    return ((name, set(tree.overlapping(name.split("/"))) - {name}) for name in names)


def overlapping(filters: Iterable[str]) -> list[str]:
    return [name for name, others in _with_overlaps(filters) if others]


def without_covered(filters: Iterable[str]) -> list[str]:
    """The same topics in fewer filters. None is widened."""
    return [
        name
        for name, others in _with_overlaps(filters)
        if not any(_covers(other, name) for other in others)
    ]


def _covers(wide: str, narrow: str) -> bool:
    """Of two filters that overlap."""
    for outer, inner in zip_longest(wide.split("/"), narrow.split("/")):
        if outer == "#":
            return True
        if inner in ("#", None) or outer not in ("+", inner):
            return False
    return True
