"""The daemon's own metrics."""

import platform
import time
from collections.abc import Iterator
from importlib.metadata import version

from prometheus_client import PROCESS_COLLECTOR
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from nextsample.daemon.view import View
from nextsample.protocols.context import Health

_COUNTERS = {
    "received": ("messages", "Messages taken from the broker."),
    "unrouted": ("unrouted_messages", "Messages on a topic that no chart listens to."),
    "retained": ("retained_messages", "Messages that came flagged as retained."),
    "redelivered": ("redelivered_messages", "Messages that the broker sent again, dropped."),
    "discarded": ("discarded_messages", "QoS 0 messages lost while the store was failing."),
    "suppressed": ("suppressed_events", "Rejections and notices journalled but not published."),
    "points_shed": ("shed_points", "Points journalled but not published: broker away or slow."),
    "connections": ("broker_connections", "Connections that the broker accepted."),
    "sessions_lost": ("sessions_lost", "Times that the broker had lost the daemon's session."),
    "reload_failures": ("config_reload_failures", "Reloads refused for a bad plant file."),
    "undeliverable": ("undeliverable_events", "Events journalled that an output gave up."),
    "notifications": ("notifications", "Messages that a receiver has taken."),
    "notification_failures": ("notification_failures", "Tries to send one that failed."),
    "internal_errors": ("internal_errors", "Messages that met a fault in nextsample."),
}


_OF_A_SHARD = {
    "is_own": ("owned", "1 on the node that runs the shard."),
    "has_owner": ("has_owner", "1 while this node knows of one that runs the shard."),
    "standbys": ("standbys", "Other nodes that could take the shard over."),
}


def _of_shards(health: Health) -> Iterator[Metric]:
    if not health.shards:
        return
    for key, (name, meaning) in _OF_A_SHARD.items():
        family = GaugeMetricFamily(f"nextsample_shard_{name}", meaning, labels=["shard"])
        for shard, state in health.shards.items():
            family.add_metric([shard], float(getattr(state, key)))
        yield family
    meaning = "1 while the nodes have different plant or design files."
    yield GaugeMetricFamily("nextsample_plant_files_differ", meaning, bool(health.disagreement))


class DaemonMetrics(Collector):
    def __init__(self, view: View) -> None:
        self._view = view
        self._build = [version("nextsample"), platform.python_version()]

    def collect(self) -> Iterator[Metric]:
        view, health = self._view, self._view.health()
        behind = time.monotonic() - health.behind_since if health.behind_since else 0
        for name, meaning, value in (
            ("ready", "1 while /readyz answers 200.", not health.problems),
            ("broker_connected", "1 while connected to the broker.", health.connected),
            ("store_writable", "0 while commits fail.", health.store_problem is None),
            ("store_bytes", "Size of the database and its log.", view.store_size()),
            ("backlog_messages", "Messages read but not yet charted.", health.waiting),
            ("backlog_seconds", "For how long input has been waiting without a break.", behind),
            ("outbox_messages", "Events that the broker has yet to confirm.", health.unsent),
            (
                "failing_receivers",
                "Receivers that cannot be reached.",
                len(health.failing_receivers),
            ),
            ("charts", "Charts that this process runs.", len(view.own_charts())),
            (
                "config_last_reload_successful",
                "0 if the latest reload was refused.",
                health.reload_problem is None,
            ),
        ):
            yield GaugeMetricFamily(f"nextsample_{name}", meaning, value=float(value))
        yield from _of_shards(health)
        for key, (name, meaning) in _COUNTERS.items():
            yield CounterMetricFamily(f"nextsample_{name}", meaning, value=health.counts[key])
        for family in view.latency():
            family.samples = [s for s in family.samples if not s.name.endswith("_created")]
            yield family
        build = GaugeMetricFamily(
            "nextsample_build_info", "The running versions.", labels=["version", "python"]
        )
        build.add_metric(self._build, 1)
        yield build
        yield from PROCESS_COLLECTOR.collect()
