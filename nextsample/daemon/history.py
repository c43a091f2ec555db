"""Reading points from the journal together with what corrections have made of them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import orjson

from nextsample.monitor.corrections import REACH
from nextsample.monitor.corrections.revisions import Revisions
from nextsample.monitor.events import Payload
from nextsample.protocols.store import Entry, Journal


def revisions_of(journal: Journal, chart: str, first_id: int, last_seq: int) -> Revisions:
    """For the points from the entry `first_id` to the point `last_seq`."""
    revisions, up_to = Revisions(), journal.point_after(chart, last_seq + REACH)
    kinds = ["correction"]
    for entry in journal.entries(chart, kinds, after=first_id, up_to=up_to, newest_first=True):
        revisions.add_older(orjson.loads(entry.payload))
    return revisions


def every_version(
    journal: Journal, chart: str | None, up_to: int, points: Iterable[Entry]
) -> Iterator[Payload]:
    """Each point as it was published, followed by any that has taken its place."""
    revisions: dict[str, Revisions] = defaultdict(Revisions)
    for entry in journal.entries(chart, ["correction"], up_to=up_to, newest_first=True):
        revisions[entry.chart].add_older(orjson.loads(entry.payload))
    for entry in points:
        yield from revisions[entry.chart].versions(orjson.loads(entry.payload))
