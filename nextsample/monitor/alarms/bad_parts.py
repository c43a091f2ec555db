"""A reading out of tolerance, and what was made since the last good check."""

import math
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Any

from nextsample.charts.samples import Measurement
from nextsample.charts.tolerances import Tolerances, describe_reading, readings_of
from nextsample.charts.wording import counted, listed
from nextsample.monitor.events import Payload, optional_time, seconds, wall_time

_MOST_LOTS, _MOST_READINGS, _MOST_SAID = 50, 20, 5
_LONGEST_LOT = 60
_HOLD = ". Hold "


def lot_of(context: Any) -> str | None:
    lot = context.get("lot") if isinstance(context, dict) else None
    return str(lot).strip()[:_LONGEST_LOT] or None if type(lot) in (str, int, float) else None


def marks(tolerances: Tolerances, bad: list[Payload]) -> Payload:
    """What a point says of the tolerances that judged it."""
    limits = {name: each.limits for name, each in tolerances.items() if each.limits}
    return {"tolerance": limits.get("", limits), "out_of_tolerance": len(bad)} if limits else {}


@dataclass(slots=True)
class Unchecked:
    """What no good check has vouched for. That check's own lot is in it: its rest came later."""

    since: float | None = None
    lots: list[str] = field(default_factory=list)

    def note(self, lot: str | None) -> None:
        if lot is not None and lot not in self.lots:
            self.lots.append(lot)
            del self.lots[1 : 1 - _MOST_LOTS]

    def note_good(
        self, tolerances: Tolerances, sample: Measurement, lot: str | None, time: float
    ) -> None:
        """A sample vouches only if it holds every variable that has a tolerance."""
        measured = {name for name, _, _ in readings_of(sample)}
        if all(name in measured for name, each in tolerances.items() if each.limits):
            self.vouch(lot, time)

    def vouch(self, lot: str | None, time: float) -> None:
        if time >= (self.since or 0):
            self.since, self.lots = time, [] if lot is None else [lot]

    def explain(
        self, tolerances: Tolerances, bad: list[Payload], time: float, zone: tzinfo
    ) -> tuple[str, Payload]:
        """The sentence and the diagnosis."""
        name, key = bad[0]["variable"] or "", "usl" if "usl" in bad[0] else "lsl"
        reading = describe_reading(tolerances[name], name, bad[0]["place"] or "", bad[0]["value"])
        side = "above the upper" if key == "usl" else "below the lower"
        more = f", with {counted(len(bad) - 1, 'more bad reading')}" if bad[1:] else ""
        hold, unchecked = self._hold(time, zone)
        found = f"{reading} is {side} tolerance of {bad[0][key]:.12g}{more}"
        return f"Out of tolerance: {found}{hold}", {"readings": bad[:_MOST_READINGS], **unchecked}

    def _hold(self, time: float, zone: tzinfo) -> tuple[str, Payload]:
        lots = self.lots
        if len(lots) > _MOST_SAID:
            lots = [f"{lots[0]} to {lots[-1]}"]
        named = f"lot{'s' * (len(self.lots) > 1)} {listed(lots)}" if lots else ""
        if self.since is None:
            what = f"{named or 'what was made'}: no good check is on record"
        else:
            since = f"made since the last good check at {wall_time(self.since, time, zone)}"
            what = f"what was {since}{named and f': {named}'}"
        return f"{_HOLD}{what}.", {"lots": list(self.lots), "last_good": optional_time(self.since)}

    def widened(self, signal: Payload, zone: tzinfo) -> Payload | None:
        """A bad part's signal over again, if there is more to hold than it has said."""
        told = signal["diagnosis"]
        since = seconds(told["last_good"]) if told["last_good"] else -math.inf
        if since - (self.since or -math.inf) > 0.001 or not {*self.lots} <= {*told["lots"]}:
            lots = list(dict.fromkeys([*self.lots, *told["lots"]]))
            hold, unchecked = Unchecked(self.since, lots)._hold(seconds(signal["time"]), zone)
            summary = signal["summary"].partition(_HOLD)[0] + hold
            return signal | {"summary": summary, "diagnosis": told | unchecked}
        return None
