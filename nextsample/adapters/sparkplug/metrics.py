"""A message's metrics under their full names, and the birth that gives aliases and types meaning.

A template's member is named `Motor/Current`, and a DataSet's column `Results/Torque`.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from nextsample.adapters.sparkplug import protobuf
from nextsample.adapters.sparkplug.protobuf import MOST_VALUES, text
from nextsample.errors import Reason, Rejected, quoted

_DEEPEST = 16
_MOST_NAME_CHARACTERS = 2**22


class Metric(NamedTuple):
    name: str
    time: float
    """0 where neither it nor its message has one."""
    own_time: bool
    historical: bool
    quality: str | None
    wire: Any
    column: int | None = None

    def value(self, declared_type: int) -> Any:
        """A number, boolean or text, a list of them, or None for null. Raises `Rejected`."""
        name, wire = self.name, self.wire
        if wire.is_null:
            return None
        if wire.HasField("dataset_value"):
            return self._cells(wire.dataset_value)
        if wire.HasField("template_value"):
            detail = f"{name} is a template: select a member, as {name}/MEMBER"
            raise Rejected(Reason.NOT_A_NUMBER, detail)
        datatype = wire.datatype or declared_type
        value = protobuf.scalar(name, wire, datatype)
        return protobuf.array(name, wire, datatype) if value is None else value

    def _cells(self, table: Any) -> Any:
        name, column = self.name, self.column
        if column is None:
            numeric = [i for i, kind in enumerate(table.types) if kind in protobuf.NUMERIC_TYPES]
            if len(numeric) != 1:
                columns = quoted([text(heading) for heading in table.columns[:10]], 200)
                detail = f"{name} is a DataSet: select one of {columns}, as {name}/COLUMN"
                raise Rejected(Reason.MALFORMED, detail)
            column = numeric[0]
        if column >= len(table.types) or any(column >= len(row.elements) for row in table.rows):
            detail = f"the DataSet lacks a type or a cell of {name}: send every column in full"
            raise Rejected(Reason.MALFORMED, detail)
        cells = [protobuf.scalar(name, r.elements[column], table.types[column]) for r in table.rows]
        return cells[0] if len(cells) == 1 else cells


@dataclass
class Birth:
    """What a node or device has declared. It is stored state, so its fields are plain data."""

    aliases: dict[str, str] = field(default_factory=dict)
    """To full names. A member's alias has the name of its template before it, as `Motor/7`."""
    types: dict[str, int] = field(default_factory=dict)
    before_gap: bool = False

    def size(self, device: str) -> int:
        """Roughly, in bytes."""
        return sum(len(name) + 50 for name in (device, *self.aliases.values(), *self.types))


class Contents:
    """Raises `Rejected` for a message beyond the limits."""

    def __init__(self, message: Any, aliases: dict[str, str], wanted: Collection[str]) -> None:
        self.has_unknown_alias = False
        self._aliases, self._wanted = aliases, wanted
        self._values = self._characters = 0
        root = Metric("", message.timestamp / 1000, False, False, None, None)
        self.metrics = list(self._members(root, message.metrics, 0))

    def birth(self) -> Birth:
        declared = [metric for metric in self.metrics if metric.column is None]
        outer: dict[str, str] = {}
        members: list[tuple[str, str]] = []
        for metric in declared:
            if metric.wire.HasField("alias"):
                prefix, alias = metric.name.removesuffix(text(metric.wire.name)), metric.wire.alias
                outer[f"{prefix}{alias}"] = metric.name
                if prefix:
                    members.append((str(alias), metric.name))
        # A member whose alias no other has may also be sent without its template around it.
        uses = Counter(alias for alias, _ in members)
        alone = {alias: name for alias, name in members if uses[alias] == 1}
        return Birth(alone | outer, {metric.name: metric.wire.datatype for metric in self.metrics})

    def _members(self, parent: Metric, members: Any, depth: int) -> Iterator[Metric]:
        if depth > _DEEPEST:
            detail = f"templates are nested over {_DEEPEST} deep: flatten them"
            raise Rejected(Reason.TOO_LARGE, detail)
        prefix = parent.name and parent.name + "/"
        for wire in members:
            if wire.name:
                name = prefix + text(wire.name)
            else:
                key = f"{prefix}{wire.alias}"
                name = self._aliases.get(key, "") if wire.HasField("alias") else ""
            self._count(name or prefix)
            if not name:
                self.has_unknown_alias = True
                continue
            metric = Metric(
                name,
                wire.timestamp / 1000 or parent.time,
                wire.timestamp > 0 or parent.own_time,
                wire.is_historical or parent.historical,
                (wire.HasField("properties") and protobuf.quality_of(wire)) or parent.quality,
                wire,
            )
            yield metric
            if wire.is_null:
                yield from self._null_parts(metric)
            elif wire.HasField("template_value"):
                yield from self._members(metric, wire.template_value.metrics, depth + 1)
            elif wire.HasField("dataset_value"):
                yield from self._columns(metric)

    def _null_parts(self, metric: Metric) -> Iterator[Metric]:
        """A null template or DataSet does not list what is null with it."""
        for name in self._wanted:
            if name.startswith(metric.name + "/"):
                self._count(name)
                yield metric._replace(name=name, column=0)

    def _columns(self, metric: Metric) -> Iterator[Metric]:
        table = metric.wire.dataset_value
        self._count("", len(table.rows) * max(1, len(table.columns)))
        for column, heading in enumerate(table.columns):
            name = f"{metric.name}/{text(heading)}"
            self._count(name)
            yield metric._replace(name=name, column=column)

    def _count(self, name: str, values: int = 1) -> None:
        self._values += values
        self._characters += len(name)
        if self._values > MOST_VALUES or self._characters > _MOST_NAME_CHARACTERS:
            detail = f"the message has over {MOST_VALUES:,} values or 4 MiB of names: send fewer"
            raise Rejected(Reason.TOO_LARGE, detail)
