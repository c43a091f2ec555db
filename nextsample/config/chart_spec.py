"""One chart of a plant, with its designs loaded."""

import re
from dataclasses import dataclass, field, fields
from datetime import tzinfo
from hashlib import sha256
from typing import Any

from nextsample.charts.base import AnyChart
from nextsample.charts.pace import Pace
from nextsample.charts.tolerances import Tolerances
from nextsample.config.calendar import WorkingHours
from nextsample.config.design_file import Aim
from nextsample.config.sources import DEFAULT_PRODUCT, Sampling, Source
from nextsample.config.stations import BudgetKeys

_NO_CAUSE = re.compile(
    r"(false|nuisance|spurious)( (alarm|signal|positive).*)?|noise|chance|common cause|unexplained"
    r"|unknown( cause)?|(cause )?not (found|known)|could not reproduce|(re-?\w+ )?ok(ay)?"
    r"|(nothing|no (\w+ )?(cause|fault|problem|issue|defect|reason))( \w+)?|none|no|n/?a|nff|"
)
_NOTHING: dict[str, Any] = {}
"""Shared, and never changed, since a large plant has many empty mappings."""


@dataclass(frozen=True, slots=True)
class ChartSpec:
    name: str
    title: str
    designs: dict[str, AnyChart]
    """By product. `DEFAULT_PRODUCT` is the design for samples that name none."""
    sources: tuple[Source, ...]
    sampling: Sampling
    timeout: float | None
    zone: tzinfo
    anchor: float
    grace: float | None
    hours: WorkingHours | None
    per: str | None = None
    per_limit: int = 0
    template: str | None = None
    """Of a machine's chart: the one whose `per` has found it."""
    promises: dict[str, float] = field(default_factory=dict)
    """By product, the seconds between false alarms that its design states."""
    false_alarm_causes: tuple[str, ...] | None = None
    tolerances: dict[str, Tolerances] = field(default_factory=dict)
    """Of the products that have any."""
    reaction: dict[str, str] = field(default_factory=dict)
    """By product, and under '' for all others. So is `gauge`."""
    gauge: dict[str, str] = field(default_factory=dict)
    rebaselined: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For each product whose design comes from the store: by whom, when and why."""
    confirm: bool = False
    """Whether `clear` asks for a sample at once, unless it says otherwise."""
    pace: Pace | None = None
    """Of the station's round that it is in."""
    budget: BudgetKeys = field(default_factory=BudgetKeys)
    aims: dict[str, Aim] = field(default_factory=dict)
    """By product, what its design was made for."""
    joined: bool = field(init=False)
    """Whether the variables of one sample come in several messages."""
    takes_whole_samples: bool = field(init=False)
    hash: str = field(init=False)

    def __post_init__(self) -> None:
        joined = len({frozenset(x.variables) for x in self.sources if x.variables}) > 1
        hashes = sorted((product, chart.hash) for product, chart in self.designs.items())
        is_lone = list(self.designs) == [DEFAULT_PRODUCT]
        for key, value in (
            ("joined", joined),
            ("takes_whole_samples", self.sampling == "subgroup" and not joined),
            ("hash", hashes[0][1] if is_lone else sha256(repr(hashes).encode()).hexdigest()[:16]),
        ):
            object.__setattr__(self, key, value)
        for key in ("promises", "tolerances", "reaction", "gauge", "rebaselined", "aims"):
            object.__setattr__(self, key, getattr(self, key) or _NOTHING)

    def is_like(self, other: "ChartSpec") -> bool:
        """Designs are known by their hashes."""
        keys = (each.name for each in fields(self) if each.name != "designs")
        is_same = list(self.designs) == list(other.designs)
        return is_same and all(getattr(self, key) == getattr(other, key) for key in keys)

    def is_real_cause(self, cause: str | None) -> bool:
        """Whether an alarm cleared with it was a true one."""
        words = " ".join((cause or "").casefold().replace("_", " ").split())
        if self.false_alarm_causes is None:
            return not _NO_CAUSE.fullmatch(words.strip(".!?- "))
        return (cause or "").strip().casefold() not in (
            "",
            *map(str.casefold, self.false_alarm_causes),
        )
