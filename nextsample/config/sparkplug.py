"""Which Sparkplug B metrics a chart takes."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from nextsample.config.fields import ByVariable, Level, Section


class Sparkplug(Section):
    group: Level
    node: Level
    device: Level | None = None
    metric: Annotated[dict[str, str], ByVariable, Field(min_length=1)]
    trigger: str | None = None
    product: str | None = None
    rebirth: bool = False
    primary_host: Level | None = None
    legacy_state: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.legacy_state and not self.primary_host:
            raise ValueError("legacy_state needs primary_host: add it")
        return self
