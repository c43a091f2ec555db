"""A node's health, from that of its shards and what it knows of the others."""

from collections import Counter
from collections.abc import Collection, Mapping

from nextsample.protocols.cluster import Cluster
from nextsample.protocols.context import Health, ShardHealth


def joined(own: Mapping[str, Health], ended: Counter[str], probe_problem: str | None) -> Health:
    """`ended` has the counts of the shards that it has given up."""
    healths = own.values()
    problems = [x.broker_problem for x in healths] or [probe_problem]
    return Health(
        connected=all(x.connected for x in healths) if own else probe_problem is None,
        broker_problem=next(filter(None, problems), None),
        warnings=tuple(dict.fromkeys(text for x in healths for text in x.warnings)),
        failing_receivers=tuple(sorted({n for x in healths for n in x.failing_receivers})),
        behind_since=min((x.behind_since for x in healths if x.behind_since), default=None),
        waiting=sum(x.waiting for x in healths),
        unsent=sum(x.unsent for x in healths),
        counts=sum((x.counts for x in healths), ended.copy()),
    )


def of_shards(
    names: Collection[str], in_use: Collection[str], own: Collection[str], cluster: Cluster
) -> dict[str, ShardHealth]:
    return {
        name: ShardHealth(
            name in own,
            name in own or cluster.owner(name) is not None,
            len(cluster.standbys(name)),
            cluster.problems(name) if name in in_use and name not in own else [],
        )
        for name in names
    }
