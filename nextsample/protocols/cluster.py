"""What the nodes of one database know of each other."""

from dataclasses import dataclass, field
from typing import NamedTuple

from pydantic import BaseModel


class Report(BaseModel):
    """A node's word on itself. Nodes of other releases read it, so keys are only ever added."""

    id: str
    name: str
    fingerprint: str
    named: list[str]
    """The shards of its plant file."""
    can_run: list[str]
    reaches_broker: bool
    epochs: dict[str, int]
    """Of the shards that it has taken."""
    problems: dict[str, list[str]]
    """Why a shard is not charting, or not sending."""
    warnings: list[str]
    calm: list[str]
    """The shards that are connected, and not behind."""
    reloaded: str | None
    """The request that it has last obeyed."""
    reload_problem: str | None
    reload_outcome: str


class ShardRow(NamedTuple):
    epoch: int
    """Rises with each new owner, and when charts move."""
    is_locked: bool
    has_session: bool
    """At the broker."""
    awaits: str | None
    """The shard from which it is about to get charts, and its plant's fingerprint."""


@dataclass(frozen=True)
class Cluster:
    nodes: list[Report] = field(default_factory=list)
    """Those that have reported within `takeover`, ordered by id."""
    shards: dict[str, ShardRow] = field(default_factory=dict)

    def owner(self, shard: str) -> Report | None:
        row = self.shards.get(shard)
        owners = (
            x for x in self.nodes if row and row.is_locked and x.epochs.get(shard) == row.epoch
        )
        return next(owners, None)

    def standbys(self, shard: str) -> list[Report]:
        owner = self.owner(shard)
        return [x for x in self.nodes if x is not owner and x.reaches_broker and shard in x.can_run]

    def problems(self, shard: str) -> list[str]:
        if owner := self.owner(shard):
            return [f"Shard {shard}, on {owner.name}: {x}" for x in owner.problems.get(shard, ())]
        return [f"Shard {shard} has no owner, and its samples wait with the broker"]

    def unserved(self) -> str | None:
        named = {shard for node in self.nodes for shard in node.named}
        left = sorted(named - {shard for node in self.nodes for shard in node.can_run})
        return f"No running node may take {', '.join(left)}: see their --shard" if left else None

    def disagreement(self) -> str | None:
        groups: dict[str, list[str]] = {}
        for node in self.nodes:
            groups.setdefault(node.fingerprint, []).append(node.name)
        if len(groups) < 2:
            return None
        sides = " against ".join(sorted(" and ".join(sorted(names)) for names in groups.values()))
        return (
            f"The nodes' plant or design files differ: {sides}. A takeover would put the other "
            "file in force. Give them the same files, and reload"
        )
