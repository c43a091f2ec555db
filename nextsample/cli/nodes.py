"""What the command line says of a plant on PostgreSQL."""

from collections.abc import Iterator
from contextlib import closing

from nextsample.adapters.store.postgres import durability
from nextsample.adapters.store.postgres.client import Client
from nextsample.charts.wording import counted
from nextsample.config.plant import Plant
from nextsample.config.shards import shard_of
from nextsample.config.store import Database
from nextsample.daemon.cluster import remote
from nextsample.monitor.events import Payload
from nextsample.monitor.status import ChartView
from nextsample.protocols.store import Unavailable


def database_warnings(database: Database) -> list[str]:
    """It changes nothing, and needs no store there yet."""
    with closing(Client(database, needs_store=False)) as client:
        try:
            return durability.warnings(client)
        except Unavailable as error:
            if "FATAL" in str(error) or "no password" in str(error):  # it is there, and refuses
                raise
            return [f"the database was not checked: {error}"]


class Ownership:
    def __init__(self, plant: Plant, database: Database) -> None:
        self._plant = plant
        self._cluster, self._placed = remote.look(plant, database)

    def of(self, chart: ChartView) -> Payload:
        shard = shard_of(chart.spec.template or chart.spec.name, self._placed)
        owner, standbys = self._cluster.owner(shard), self._cluster.standbys(shard)
        names = {"owner": owner and owner.name, "standbys": [node.name for node in standbys]}
        return {"running": owner is not None, "shard": shard, **names}

    def lines(self) -> Iterator[str]:
        cluster, filed = self._cluster, self._plant.placed
        shards = sorted({*self._placed.values(), *filed.values()})
        yield f"Nodes: {', '.join(sorted(x.name for x in cluster.nodes)) or 'NONE IS RUNNING'}."
        for shard in shards:
            owner, standbys = cluster.owner(shard), [x.name for x in cluster.standbys(shard)]
            own = [name for name, at in self._placed.items() if at == shard]
            leaving = sum(filed[name] != shard for name in own)
            yield (
                f"Shard {shard}, {counted(len(own), 'chart')}"
                f"{f' ({leaving} yet to move away)' if leaving else ''}: "
                f"{f'owner {owner.name}' if owner else 'NO OWNER'}, "
                f"{'standby ' + ', '.join(standbys) if standbys else 'NO STANDBY'}."
            )
            yield from cluster.problems(shard) if owner else ()
        for shard in (
            x for x, row in cluster.shards.items() if row.has_session and x not in shards
        ):
            yield f"Shard {shard} is not in the plant file, and its session at the broker lives on."
        if unserved := cluster.unserved():
            yield unserved + "."
        for node in cluster.nodes:
            problems = [*node.warnings, *["It cannot reach the broker"] * (not node.reaches_broker)]
            problems += [f"Its last reload failed: {node.reload_problem}"] * bool(
                node.reload_problem
            )
            yield from (f"{node.name}: {problem}" for problem in problems)
        if disagreement := cluster.disagreement():
            yield disagreement + "."
        elif cluster.nodes and cluster.nodes[0].fingerprint != self._plant.fingerprint:
            yield f"{self._plant.path} or its designs differ from what the nodes have loaded."
