"""Which node should run which shard. All work it out alike, and each acts on its own part."""

from collections import Counter

from nextsample.protocols.cluster import Cluster


def share_out(cluster: Cluster) -> dict[str, str]:
    """Node ids by shard. A shard stays, unless its node lacks the broker or has two more."""
    able: dict[str, list[str]] = {}
    for shard in sorted({shard for node in cluster.nodes for shard in node.can_run}):
        nodes = [node for node in cluster.nodes if shard in node.can_run]
        able[shard] = [x.id for x in nodes if x.reaches_broker] or [x.id for x in nodes]
    owners = {shard: cluster.owner(shard) for shard in able}
    plan = {shard: x.id for shard, x in owners.items() if x and x.id in able[shard]}
    loads = Counter(plan.values())
    for shard in sorted(able.keys() - plan.keys(), key=lambda name: (len(able[name]), name)):
        plan[shard] = min(able[shard], key=loads.__getitem__)
        loads[plan[shard]] += 1
    while True:
        lightest = {shard: min(nodes, key=loads.__getitem__) for shard, nodes in able.items()}
        gains = {shard: loads[plan[shard]] - loads[lightest[shard]] for shard in able}
        if max(gains.values(), default=0) < 2:
            return plan
        shard = max(gains, key=gains.__getitem__)
        loads.update({plan[shard]: -1, lightest[shard]: 1})
        plan[shard] = lightest[shard]
