"""Which Sparkplug B metrics a chart takes."""

from typing import Annotated

from pydantic import Field

from nextsample.config.fields import ByVariable, Level, Section


class Sparkplug(Section):
    group: Level
    node: Level
    device: Level | None = None
    metric: Annotated[dict[str, str], ByVariable, Field(min_length=1)]
    trigger: str | None = None
    product: str | None = None
    rebirth: bool = False
