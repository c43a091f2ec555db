"""What the web code may see of a running daemon. Nothing here can change it."""

from collections.abc import Awaitable, Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from typing import NamedTuple

from prometheus_client import Metric

from nextsample.config.plant import Plant
from nextsample.monitor.status import ChartView
from nextsample.protocols.context import Health
from nextsample.protocols.store import Journal


class View(NamedTuple):
    charts: Callable[[], Mapping[str, ChartView]]
    """The same mapping until the plant is reloaded, or a chart of another node changes."""
    own_charts: Callable[[], Mapping[str, ChartView]]
    """Without those that other nodes run."""
    plant: Callable[[], Plant]
    health: Callable[[], Health]
    """A copy."""
    latency: Callable[[], Iterable[Metric]]
    store_size: Callable[[], int]
    journal: Callable[[], AbstractContextManager[Journal]]
    now: Callable[[], float]
    speed: float
    refresh: Callable[[], Awaitable[None]] | None = None
    """Of a node: brings the charts that others run up to date. May raise `Unavailable`."""
