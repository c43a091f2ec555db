"""What the samples before do not predict: the innovations of an ARMA(1, 1) process.

With the prediction p of a deviation from the centre, persistence φ and gain K:

    e = x − centre − p        next p = φp + Ke

K = φ is an autoregression, and a smaller K a level that wanders under noise. After a wait of w
spacings only d = |φ|^(w−1) of the prediction is left. What is lost adds (1 − d²)K²/(1 − φ²) to its
*doubt*, by which the error's variance exceeds the usual, and Kalman's gain then learns faster until
the doubt is gone. The first sample has waited for ever.

A wait under one spacing counts as one: a prediction that followed the last sample more closely
would follow a shift too, and hide it. The design tool sets the limits with that counted in.
"""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from nextsample.charts.parameters import Real, Scale
from nextsample.charts.steps.base import DataStep, Moment, Values
from nextsample.parsing.durations import Duration

_FOLLOWED = 5
"""Of a larger error, in σ, no more is believed: a typo must not spoil the predictions after it."""


def doubt_after(persistence: Any, gain: Any, doubt: Any, decay: Any) -> Any:
    return decay**2 * doubt + (1 - decay**2) * gain**2 / (1 - persistence**2)


def learn(persistence: Any, gain: Any, doubt: Any) -> tuple[Any, Any]:
    """The gain for a sample that meets this doubt, and the doubt that it leaves."""
    doubt = np.maximum(doubt, 0)
    return (persistence * doubt + gain) / (1 + doubt), doubt * (persistence - gain) ** 2 / (
        1 + doubt
    )


def true_decay(persistence: Any, gain: Any, waits: Any) -> Any:
    """In a simulated process, closer samples are more alike while any error is left to predict."""
    carried = np.maximum(gain**2 / (1 - persistence**2), 1e-3)
    most = np.where(persistence > 0, np.sqrt(1 + 0.95 / carried), 1.0)
    exponent = np.log(np.maximum(np.abs(persistence), 1e-9)) * (waits - 1)
    return np.minimum(np.exp(np.maximum(exponent, -30)), most)


class Residual(DataStep):
    step: Literal["residual"]
    of: str
    centre: Real
    sigma: Scale
    persistence: Annotated[Real, Field(gt=-1, lt=1)]
    gain: Annotated[Real, Field(ge=-2, le=2)]
    spacing: Duration

    def _expected(self, moment: Moment) -> tuple[Any, Any]:
        """The prediction, and the doubt about it."""
        prediction, doubt, then = moment.memory.get(self.of, (0.0, 0.0, -math.inf))
        waits = (moment.time - then) / self.spacing
        if moment.is_simulated:
            decay = true_decay(self.persistence, self.gain, waits)
        else:
            decay = abs(self.persistence) ** np.maximum(waits - 1, 0)
        return decay * prediction, doubt_after(self.persistence, self.gain, doubt, decay)

    def forward(self, values: Values, moment: Moment) -> Values:
        if self.of not in values:
            return {}
        prediction, doubt = self._expected(moment)
        scale, (gain, doubt) = (1 + doubt) ** 0.5, learn(self.persistence, self.gain, doubt)
        error, most = values[self.of] - self.centre - prediction, _FOLLOWED * self.sigma * scale
        believed = np.minimum(np.maximum(error, -most), most)
        following = self.persistence * prediction + gain * believed
        moment.remembered[self.of] = (following, doubt, moment.time)
        return {self.of: self.centre + error / scale}

    def backward(self, values: Values, moment: Moment) -> Values:
        if self.of not in values:
            return {}
        prediction, doubt = self._expected(moment)
        error = (values[self.of] - self.centre) * (1 + doubt) ** 0.5
        return {self.of: self.centre + prediction + error}
