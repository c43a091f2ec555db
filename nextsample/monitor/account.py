"""What has become of all that a chart has received, and whether it hears only what it cannot use.

Each reading ends in one outcome, and a message without a reading counts as one. A rejection is a
problem at once. Duplicates and messages without a value are one when they come in a run: three, or
over twice as many as have lately come between two usable readings. So a device whose heartbeats
share the topic is complained of once, and not after every sample.
"""

from dataclasses import dataclass, field
from typing import Any

OUTCOMES = ("charted", "collected", "rejected", "duplicate", "passed_over")
CHARTED, COLLECTED = OUTCOMES[:2]
"""The others are kept as `outcome/reason`."""

_SHORTEST_RUN = 3
_UNUSABLE = {
    "duplicate/id": "were dropped as duplicates: their ids and readings were known",
    "duplicate/time": "were dropped as duplicates: their times and readings were known",
    "passed_over/no_value": "did not hold the source's value",
    "passed_over/other_values": "did not hold the source's value, and a sample is due",
    "passed_over/not_triggered": "did not change the trigger, and a sample is overdue",
    "passed_over/retained": "were retained, and no id or time showed them to be new",
    "passed_over/old_total": "were older than the running total before them",
}
_SAYS_NOTHING = "passed_over/not_asked"


@dataclass(slots=True)
class Account:
    """It is stored state, so its fields are plain data."""

    received: int = 0
    outcomes: dict[str, int] = field(default_factory=dict)
    run: int = 0
    usual_run: int = 0
    problem: str | None = None

    def add(self, outcome: str, rejection: str | None = None, expected: bool = False) -> str | None:
        """Returns the problem, where a run has just become one. An `expected` one never does."""
        self.outcomes[outcome] = self.outcomes.get(outcome, 0) + 1
        if rejection is not None:
            self.problem = f"Input is being rejected: {rejection}"
        elif outcome in _UNUSABLE:
            self.run += 1
            is_long = self.run >= max(_SHORTEST_RUN, 2 * self.usual_run + 1)
            if is_long and not self.problem and not expected:
                self.problem = f"The latest messages {_UNUSABLE[outcome]}"
                return self.problem
        elif outcome != _SAYS_NOTHING:
            if self.run or self.usual_run:
                self.end_run()
            self.problem = self.problem if outcome == COLLECTED else None
        return None

    def end_run(self) -> None:
        self.usual_run, self.run = max(self.run, self.usual_run * 3 // 4), 0

    def totals(self) -> dict[str, int]:
        totals = dict.fromkeys(OUTCOMES, 0)
        for outcome, count in self.outcomes.items():
            totals[outcome.partition("/")[0]] += count
        return totals

    def reasons(self) -> dict[str, int]:
        return {outcome: count for outcome, count in self.outcomes.items() if "/" in outcome}

    def save(self) -> list[Any]:
        return [self.received, self.outcomes, self.run, self.usual_run, self.problem]
