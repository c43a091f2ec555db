"""A station's waits, which take the place of those of its charts' own designs."""

from datetime import tzinfo
from typing import NamedTuple

from nextsample.charts.schedule import FixedTimes, Request, Schedule


class Pace(NamedTuple):
    short: float
    long: float
    slots: int | None = None
    """With these, routine samples are at fixed times that count from `anchor`."""
    anchor: float = 0

    def request(self, routine: Request, own: Request, in_doubt: bool) -> Request:
        """Between fixed times a T² chart asks for the variables of its choice."""
        if not in_doubt:
            return routine._replace(wait=self.long)
        return (own if self.slots else routine)._replace(wait=self.short, reason="additional")

    def schedule(self, routine: Request, zone: tzinfo) -> Schedule:
        routine = routine._replace(wait=self.long)
        return (
            FixedTimes(routine, self.slots, zone, self.anchor) if self.slots else Schedule(routine)
        )
