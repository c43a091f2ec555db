"""Points as corrections have left them."""

from collections import defaultdict
from collections.abc import Iterator

from nextsample.monitor.events import Payload

_WHO_AND_WHY = ("event", "time", "by", "claimed", "note")


class Revisions:
    """Of one chart. It must have every later correction before it is asked about a point."""

    def __init__(self) -> None:
        self._changes: dict[int, list[Payload]] = defaultdict(list)

    def add_older(self, correction: Payload) -> None:
        for change in correction["points"]:
            if change["seq"] == correction["seq"]:
                remarks = {key: correction[key] for key in _WHO_AND_WHY if key in correction}
                change = change | {"correction": remarks}
            self._changes[change["seq"]].insert(0, change)

    def signals(self, seq: int) -> list[Payload] | None:
        """None where the alarm events still tell them."""
        return self._changes[seq][-1]["signals"] if seq in self._changes else None

    def versions(self, point: Payload) -> Iterator[Payload]:
        """The point as it was published, then each that took its place. All but one are voided."""
        for change in self._changes.get(point["seq"], ()):
            fields = {k: v for k, v in change.items() if k not in ("seq", "signals", "correction")}
            if "correction" not in change:
                point = point | {"recomputed": point.get("recomputed", {}) | fields}
                continue
            voided = point | {"voided": True, "correction": change["correction"]}
            if "sample" not in fields:
                point = voided
                break
            yield voided
            kept = {key: value for key, value in point.items() if key != "recomputed"}
            point = kept | fields | {"corrected": True}
        yield point

    def current(self, point: Payload) -> Payload:
        """With its recomputed figures in place."""
        *_, latest = self.versions(point)
        return latest | latest["recomputed"] if "recomputed" in latest else latest
