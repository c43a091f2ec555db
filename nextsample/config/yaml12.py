"""Loading YAML 1.2, in little memory. It extends ruamel's composer, so that version is capped."""

from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.composer import Composer
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode

_ENTRY_DEPTH = 2
_MOST_BITS = 14_000
"""Python refuses to print a longer number, so no message could quote it."""


class _Built(Node):
    """Stands in for a part of the tree that has been turned into its value."""


class _Constructor(SafeConstructor):
    def construct_object(self, node: Any, deep: bool = False) -> Any:
        return node.value if isinstance(node, _Built) else super().construct_object(node, deep)

    def construct_yaml_int(self, node: Any) -> Any:
        value = super().construct_yaml_int(node)
        if value.bit_length() > _MOST_BITS:
            raise ValueError(f"the number on line {node.start_mark.line + 1} is too long")
        return value


_Constructor.add_constructor("tag:yaml.org,2002:int", _Constructor.construct_yaml_int)
# Dates stay the text that they were written in, as in the YAML 1.2 core schema.
_Constructor.add_constructor("tag:yaml.org,2002:timestamp", SafeConstructor.construct_yaml_str)


class _Composer(Composer):
    """Builds each chart's entry at once: the syntax tree of 10,000 charts takes over 200 MB."""

    _level = 0
    _aliases = 0

    def return_alias(self, a: Any) -> Any:
        self._aliases += 1
        return a

    def compose_node(self, parent: Any, index: Any) -> Any:
        aliases = self._aliases
        self._level += 1
        node = super().compose_node(parent, index)
        self._level -= 1
        entry = self._level == _ENTRY_DEPTH and isinstance(index, ScalarNode)
        # What an alias refers to must be built once for all, and a merge needs its tree.
        plain = entry and aliases == self._aliases and index.value != "<<"
        if plain and isinstance(node, MappingNode):
            value = self.loader.constructor.construct_document(node)
            return _Built(node.tag, value, node.start_mark, node.end_mark)
        return node


def load(text: str) -> Any:
    yaml = YAML(typ="safe", pure=True)  # the C parser knows only YAML 1.1
    yaml.Composer, yaml.Constructor = _Composer, _Constructor
    return yaml.load(text)
