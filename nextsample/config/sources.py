"""Where a chart's readings come from, and how to find them in a message."""

from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from nextsample.charts.parameters import Real
from nextsample.config.expressions import Expression, compiled
from nextsample.config.fields import (
    ONE_OR_MORE,
    SINGLE_VARIABLE,
    ByVariable,
    Section,
    TopicFilter,
    Zone,
)
from nextsample.config.sparkplug import Sparkplug
from nextsample.parsing.durations import Duration

Sampling = Literal["subgroup", "collect", "tap"]

DEFAULT_PRODUCT = ""
"""The product of samples that name none."""
_Code = Annotated[str, BeforeValidator(lambda v: str(v) if isinstance(v, bool) else v)]


class Source(Section):
    topic: TopicFilter | None = None
    sparkplug: Sparkplug | None = None
    items: Expression | None = None
    value: Annotated[dict[str, Expression], ByVariable, Field(min_length=1)] | None = None
    n: Expression | None = None
    time: Expression | None = None
    id: Expression | None = None
    good: Expression | None = None
    good_codes: Annotated[tuple[_Code, ...], ONE_OR_MORE] = ()
    product: Expression | None = None
    seq: Expression | None = "seq"
    trigger: Expression | None = None
    totals: bool = False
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
        clash = sorted((paths | {"trigger"}) & self.model_fields_set)
        if self.sparkplug and clash:
            raise ValueError(f"a sparkplug source selects by metric name: remove {clash[0]}")
        if self.scale and 0 in self.scale.values():
            raise ValueError("a scale of 0 would make every reading the same")
        if any(compiled(text).is_constant for text in (self.value or {}).values()):
            raise ValueError("the value is a constant: put a key such as 1 in quotes, as '\"1\"'")
        levels = (self.topic or "").split("/")
        if any(topic.split("/").count("+") > levels.count("+") for topic in self.looks_back(None)):
            raise ValueError(
                "each + in latest() stands for a + in the source's topic: add it there"
            )
        if any(
            t.split("/").count("+") != levels.count("+") or "#" in levels
            for t in self.trigger_topics
        ):
            raise ValueError("a trigger's topic needs as many + as the source's, and that one no #")
        return self

    @cached_property
    def is_wild(self) -> bool:
        return "+" in (self.topic or "") or "#" in (self.topic or "")

    @cached_property
    def trigger_topics(self) -> list[str]:
        return compiled(self.trigger).topics if self.trigger else []

    def looks_back(self, per: str | None) -> set[str]:
        """The filters that its expressions, and the chart's `per`, give to `latest`."""
        single = (self.items, self.n, self.time, self.id, self.good, self.product, self.seq)
        mapped = (*(self.value or {}).values(), *(self.context or {}).values())
        texts = filter(None, (*single, *mapped, self.trigger, per))
        return {topic for text in texts for topic in compiled(text).topics}

    def as_summary(self) -> Self:
        """For a chart of one variable, a `value` like {mean: avg, range: r} is one expression."""
        if not (self.value and {"mean"} <= self.value.keys() <= {"mean", "sd", "range", "n"}):
            return self
        parts = ", ".join(f"{key}: ({text})" for key, text in self.value.items())
        return self.model_copy(update={"value": {SINGLE_VARIABLE: f"{{{parts}}}"}})

    @property
    def variables(self) -> tuple[str, ...] | None:
        """The variables that this source supplies; None where the payload names them itself."""
        mapping = self.sparkplug.metric if self.sparkplug else self.value
        return None if mapping is None else tuple(mapping)
