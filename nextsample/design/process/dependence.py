"""How samples follow each other: the chance of each ARMA(1, 1) process on a grid.

The recursion is that of `charts/steps/residual.py`. The centre and σ are integrated out, which
leaves the restricted likelihood. Unlike least squares it hardly underrates a high persistence.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import special

from nextsample.charts.diagnosis import Array
from nextsample.charts.steps.residual import doubt_after, learn, true_decay
from nextsample.design.process.base import Draws, chance, in_some

USUALLY_DEPENDENT = 0.25
_FEWEST, _AS_GOOD = 8, 3.0


def _grid() -> tuple[Array, Array, Array]:
    """Persistence, gain and prior. Independence comes first, and most else is an autoregression."""
    plain = np.tanh(
        np.r_[np.arange(-1.1, -0.1, 0.1), np.arange(0.12, 2.6, 0.06), 2.8, 3.1, 3.5, 4.4]
    )
    poles = (-0.6, -0.4, -0.25, -0.12, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.87, 0.93, 0.97)
    slow = np.tanh(np.r_[np.arange(0.3, 2.7, 0.2), 3.1, 3.5, 4.4])
    mixed = np.array([(phi, phi - pole) for phi in slow for pole in poles if pole < phi - 0.02])

    def even(phi: Array, power: float) -> Array:
        """The grid crowds towards 1, and the prior must not, though a slow wander is common."""
        weights = np.where(phi < 0, 0.4, 1) * (1 - phi**2 + 0.01) ** power
        return np.asarray(weights / weights.sum())

    prior = np.r_[0, 0.75 * even(plain, 1), 0.25 * even(mixed[:, 0], 0.5)]
    return np.r_[0, plain, mixed[:, 0]], np.r_[0, plain, mixed[:, 1]], prior


PERSISTENCE, GAIN, _PRIOR = _grid()
_AVERAGED = _PRIOR * (GAIN > PERSISTENCE) * (GAIN < PERSISTENCE + 0.3)
"""Means of readings that follow each other are smoother than an autoregression."""


class Dependence:
    """Of each column of a series. `waits` come before the rows, in spacings, and are 1 or more.

    `averaged` says that the values are means of dependent readings. The arrays have a row for each
    point of the grid, and a column for each of the series.
    """

    def __init__(
        self, series: Array, waits: Array, prior: float = USUALLY_DEPENDENT, averaged: bool = False
    ) -> None:
        self._series, self._waits, count = series, waits, len(series)
        phi, gain = PERSISTENCE[:, None], GAIN[:, None]
        # A last column of ones shows what the recursion leaves of the centre.
        squares = products = logs = np.zeros(1)
        for errors, scale in self._errors(np.c_[series, np.ones(count)], phi, gain):
            squares, products = squares + errors * errors, products + errors * errors[:, -1:]
            logs = logs + np.log(scale)
        weight = squares[:, -1:]
        self.centre: Array = products[:, :-1] / weight
        left = np.maximum(squares[:, :-1] - weight * self.centre**2, 1e-12)
        self.sigma: Array = np.sqrt(left / (count - 1))
        self._centre_error = self.sigma / np.sqrt(weight)
        fit = -logs - np.log(weight) / 2 - (count - 1) * np.log(self.sigma)
        shares = 0.4 * _PRIOR + 0.6 * _AVERAGED / _AVERAGED.sum() if averaged else _PRIOR
        self._support = fit - fit[0] + np.log(np.maximum(shares, 1e-300))[:, None]
        evidence = in_some(special.logsumexp(self._support, axis=0))
        self.chance = chance(prior, evidence) if count >= _FEWEST else 0.0
        """That any column is dependent."""
        self._support[0] = np.log(0.25)
        self._weights: Array = special.softmax(self._support, axis=0)

    def forget(self, count: int) -> None:
        """Take so many samples for independent ones of unit σ around 0."""
        self.chance, self.centre[:], self.sigma[:], self._centre_error[:] = 0.0, 0, 1, count**-0.5

    def _errors(self, series: Array, phi: Array, gain: Array) -> Iterator[tuple[Array, Any]]:
        prediction = doubt = np.zeros(1)
        for row, wait in zip(series, self._waits, strict=True):
            if wait != 1:
                decay = np.abs(phi) ** (wait - 1)
                prediction, doubt = decay * prediction, doubt_after(phi, gain, doubt, decay)
            error, scale = row - prediction, np.sqrt(1 + doubt)
            weight, doubt = learn(phi, gain, doubt)
            prediction = phi * prediction + weight * error
            yield error / scale, scale

    @property
    def chances(self) -> Array:
        """That each column is dependent."""
        return np.asarray(self.chance * (1 - self._weights[0]))

    @property
    def drift(self) -> Array:
        """The chance that each column's memory is over a third of the history."""
        return np.asarray(self.chance * self._weights[self._drifts].sum(axis=0))

    @property
    def _drifts(self) -> Any:
        return ((1 - PERSISTENCE) * self._waits[1:].clip(max=3).sum() < 3) & (PERSISTENCE > 0.8)

    @cached_property
    def chosen(self) -> Any:
        """Each column's point of the grid. Columns share one if it suits them all.

        It is never a drift, since a prediction that follows a drift follows a fault too.
        """
        needed, support = (
            self.chances > 0.5,
            np.where(self._drifts[:, None], -np.inf, self._support)[1:],
        )
        best = support.argmax(axis=0) + 1
        losses = support.max(axis=0)[needed] - support[:, needed]
        if needed.any() and losses[shared := losses.sum(axis=1).argmin()].max() < _AS_GOOD:
            best[:] = shared + 1
        return np.where(needed, best, 0)

    def at_chosen(self, table: Array) -> Array:
        return np.asarray(table[self.chosen, np.arange(table.shape[1])])

    @property
    def innovations(self) -> Array:
        """What the chosen recursions leave, in their σ."""
        centred, at = self._series - self.at_chosen(self.centre), self.chosen
        errors = [error for error, _ in self._errors(centred, PERSISTENCE[at], GAIN[at])]
        return np.asarray(np.array(errors) / self.at_chosen(self.sigma))

    def draw(self, draws: Draws, allowed: bool) -> Any:
        """A point of the grid for each process and column."""
        dependent = draws.uniform() < self.chance * allowed
        return np.asarray(dependent * np.array([draws.choose(w) for w in self._weights.T]).T)

    def overall_sd(self, points: Any) -> Array:
        """Of the values that `follower` gives."""
        sigma = self.sigma[points, np.arange(points.shape[1])]
        return np.asarray(sigma * np.sqrt(1 + doubt_after(PERSISTENCE[points], GAIN[points], 0, 0)))

    def follower(
        self, draws: Draws, points: Any, centred: Any = False
    ) -> Callable[[Array, Any], Array]:
        """From independent noise of unit variance and the waits, to every lane's next values.

        The `centred` processes get no error of their centre.
        """
        columns = np.arange(points.shape[1])
        phi, gain = draws.by_lane(PERSISTENCE[points]), draws.by_lane(GAIN[points])
        sigma = draws.by_lane(self.sigma[points, columns])
        error = self._centre_error[points, columns] * draws.normal(len(columns))
        centre = draws.by_lane(self.centre[points, columns] + error * ~np.reshape(centred, (-1, 1)))
        carried = gain**2 / (1 - phi**2)
        prediction = sigma * np.sqrt(carried) * draws.rng.normal(size=phi.shape)

        is_dependent = points.any()

        def after(waits: Any) -> tuple[Array, Array]:
            decay = true_decay(phi, gain, np.reshape(waits, (-1, 1)))
            return decay, np.sqrt(1 + doubt_after(phi, gain, 0, decay))

        after_fixed = lru_cache(4)(after)

        def follow(noise: Array, waits: Array | float) -> Array:
            nonlocal prediction
            error = sigma * noise
            if is_dependent and np.any(waits != 1):
                decay, wider = after(waits) if np.ndim(waits) else after_fixed(float(waits))
                prediction, error = decay * prediction, error * wider
            values = centre + prediction + error
            prediction = phi * prediction + gain * error
            return np.asarray(values)

        return follow
