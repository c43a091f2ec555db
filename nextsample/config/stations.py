"""A station's keys, and what a budget needs to know of a chart."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from nextsample.charts.pace import Pace
from nextsample.charts.parameters import Positive, Size
from nextsample.config.fields import ONE_OR_MORE, ByVariable, Section, TimeOfDay
from nextsample.config.shards import ShardName
from nextsample.parsing.durations import Duration

MOST_CHARTS = 500
USUAL_TRIP, USUAL_READING = 60.0, 30.0


class Round(Section):
    short: Duration | None = None
    long: Duration | None = None
    interval: Duration | None = None
    slots: Annotated[Size, Field(le=1000)] | None = None
    anchor: TimeOfDay = 0

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        given = {key for key in ("short", "long", "interval", "slots") if getattr(self, key)}
        if given not in ({"short", "long"}, {"interval", "slots"}, {"interval"}):
            raise ValueError("write {short: 6m, long: 85m}, or {interval: 1h, slots: 5}")
        if self.pace.short > self.pace.long:
            raise ValueError("short is longer than long: swap them")
        if self.pace.short < 0.01:
            raise ValueError("its rounds would be less than 10ms apart")
        if self.anchor and not self.interval:
            raise ValueError("anchor is for fixed times: remove it, or give interval")
        return self

    @property
    def pace(self) -> Pace:
        if self.interval:
            slots = self.slots or 1
            return Pace(self.interval / slots, self.interval, slots, self.anchor)
        return Pace(self.short or 0, self.long or 0)


class Station(Section):
    title: Annotated[str, Field(max_length=200)] | None = None
    charts: Annotated[tuple[str, ...], ONE_OR_MORE, Field(min_length=1, max_length=MOST_CHARTS)]
    round: Round | None = None
    trip_takes: Duration = USUAL_TRIP
    shard: ShardName | None = None

    def has(self, chart: str, template: str | None) -> bool:
        """A chart with `per` stands for all of its machines."""
        return chart in self.charts or template in self.charts


class BudgetKeys(Section):
    least_n: Annotated[dict[str, Size], ByVariable] = Field(default_factory=dict)
    """By product, and under '' for all others. So is `longest_interval`."""
    longest_interval: Annotated[dict[str, Duration], ByVariable] = Field(default_factory=dict)
    reading_takes: Duration = USUAL_READING
    loss_per_hour: Positive | None = None
