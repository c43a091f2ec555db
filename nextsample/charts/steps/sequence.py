"""A design's steps, in order."""

from collections.abc import Collection, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from nextsample.charts.samples import LARGEST
from nextsample.charts.steps.base import Moment, Values
from nextsample.charts.steps.residual import Residual
from nextsample.charts.steps.transformation import Distance, Transformation
from nextsample.charts.wording import listed
from nextsample.errors import quoted

AnyStep = Annotated[Residual | Transformation | Distance, Field(discriminator="step")]


def check_steps(steps: Sequence[AnyStep], names: Collection[str], several: bool) -> None:
    if not names:
        raise ValueError("a chart of counts takes no steps: give it a dispersion instead")
    predicted = [step.of for step in steps if isinstance(step, Residual)]
    if len(set(predicted)) < len(predicted):
        raise ValueError("steps holds two residuals of one value: keep one")
    for step in steps:
        if isinstance(step, Distance):
            if not several:
                raise ValueError("a distance step is for charts of several variables: remove it")
        elif step.of not in names:
            raise ValueError(
                f"a step is of {quoted(step.of)}, but this chart watches {listed(list(names))}"
            )


def forward(steps: Sequence[AnyStep], values: Values, moment: Moment) -> Values:
    values = dict(values)
    for step in steps:
        values.update(_finite(step.forward(values, moment)))
    return values


def backward(steps: Sequence[AnyStep], values: Values, moment: Moment) -> Values:
    values = dict(values)
    for step in reversed(steps):
        values.update(_finite(step.backward(values, moment)))
    return values


def _finite(values: Values) -> Values:
    return {name: np.minimum(np.maximum(x, -LARGEST), LARGEST) for name, x in values.items()}
