"""Where a chart's readings come from, and how to find them in a message."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from nextsample.charts.parameters import Real
from nextsample.config.fields import (
    ONE_OR_MORE,
    ByVariable,
    Expression,
    Section,
    TopicFilter,
    Zone,
)
from nextsample.config.sparkplug import Sparkplug
from nextsample.parsing.durations import Duration

Sampling = Literal["subgroup", "collect", "tap"]

DEFAULT_PRODUCT = ""
"""The product of samples that name none."""


class Source(Section):
    topic: TopicFilter | None = None
    sparkplug: Sparkplug | None = None
    items: Expression | None = None
    value: Annotated[dict[str, Expression], ByVariable, Field(min_length=1)] | None = None
    n: Expression | None = None
    time: Expression | None = None
    id: Expression | None = None
    good: Expression | None = None
    good_codes: Annotated[tuple[str, ...], ONE_OR_MORE] = ()
    product: Expression | None = None
    seq: Expression | None = "seq"
    context: dict[str, Expression] | None = None
    scale: Annotated[dict[str, Real], ByVariable] | None = None
    offset: Annotated[dict[str, Real], ByVariable] | None = None
    missing: Annotated[tuple[str, ...], ONE_OR_MORE] = ()
    decimal: Literal[".", ","] = "."
    hex: Literal[False, True, "signed"] = False
    timezone: Zone | None = None
    time_format: str | None = None
    sampling: Sampling | None = None
    timeout: Duration | None = None

    @model_validator(mode="after")
    def _one_transport(self) -> Self:
        paths = {"topic", "items", "value", "n", "time", "id", "good", "product", "seq", "context"}
        clash = sorted(paths & self.model_fields_set)
        if self.sparkplug and clash:
            raise ValueError(f"a sparkplug source selects by metric name: remove {clash[0]}")
        if self.scale and 0 in self.scale.values():
            raise ValueError("a scale of 0 would make every reading the same")
        return self

    @property
    def variables(self) -> tuple[str, ...] | None:
        """The variables that this source supplies; None where the payload names them itself."""
        mapping = self.sparkplug.metric if self.sparkplug else self.value
        return None if mapping is None else tuple(mapping)
