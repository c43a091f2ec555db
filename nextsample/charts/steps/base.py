"""What every step provides.

A step changes the values of a sample, by name, and can change them back. A value is a number in the
daemon, and an array of many runs at once where the design tool simulates.
"""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel, ConfigDict

Values = dict[str, Any]
Memory = Mapping[str, Sequence[Any]]


@dataclass
class Moment:
    """What a step may know of a sample besides its values."""

    time: Any
    memory: Memory
    """What the samples before it left, by the name of the value."""
    whiten: Callable[[Values], tuple[Values, Any]]
    """From the values of several variables to their usual ones, and their T²."""
    is_simulated: bool = False
    """Whether the steps are run backwards to make up a process, and not to chart one."""
    remembered: dict[str, Sequence[Any]] = field(default_factory=dict)


class DataStep(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @abstractmethod
    def forward(self, values: Values, moment: Moment) -> Values:
        """The values that it changes, as the chart is to see them."""

    @abstractmethod
    def backward(self, values: Values, moment: Moment) -> Values:
        """The values that `forward` would turn into these."""
