"""The kinds of number that a design is made of."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from nextsample.charts.samples import LARGEST
from nextsample.parsing.numbers import number_or_text


def _number(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("write a number here, not true or false")
    return number_or_text(value)


Real = Annotated[float, BeforeValidator(_number), Field(ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, BeforeValidator(_number), Field(gt=0, le=LARGEST)]
Scale = Annotated[float, BeforeValidator(_number), Field(ge=1 / LARGEST, le=LARGEST)]
"""A divisor: whatever a sample holds, the quotient is finite."""
Weight = Annotated[float, BeforeValidator(_number), Field(ge=0.001, le=1)]
Probability = Annotated[float, BeforeValidator(_number), Field(gt=0, lt=1)]
Dispersion = Annotated[float, BeforeValidator(_number), Field(gt=1, le=1e12)]
"""The variance of counts over the Poisson or binomial one."""
Whole = Annotated[int, BeforeValidator(_number), Field(ge=0, le=10**12)]
Size = Annotated[int, BeforeValidator(_number), Field(ge=1, le=10**12)]
