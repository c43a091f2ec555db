"""Reading points from the journal together with what corrections have made of them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import orjson

from nextsample.charts.tolerances import readings_of, side_passed
from nextsample.monitor.alarms.bad_parts import lot_of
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


def readings(point: Payload) -> Iterator[Payload]:
    """A voided point has none, and neither has a summary."""
    sample, numbers = point["sample"], Counter[str]()
    if point.get("voided") or not sample.keys() & {"value", "values"}:
        return
    about = {key: point.get(key) for key in ("chart", "product", "seq", "time", "by")}
    about |= {"lot": lot_of(point.get("context")), "n": sample.get("n")}
    for name, _, value in readings_of(sample):
        numbers[name] += 1
        limits = point.get("tolerance", {})
        lsl, usl = map((limits.get(name, {}) if name else limits).get, ("lsl", "usl"))
        yield about | {
            "variable": name or None,
            "reading": numbers[name],
            "value": value,
            "lsl": lsl,
            "usl": usl,
            "out_of_tolerance": bool(side_passed(value, lsl, usl)),
        }
