"""Run lengths of a two-sided CUSUM from its two sides (Lucas & Crosier 1982).

While C⁺ + C⁻ ≤ h + 2k, one sum is at zero whenever the other signals. The run length from sums
(u, l) is then (L⁺(u)/L⁺(0) + L⁻(l)/L⁻(0) − 1) / (1/L⁺(0) + 1/L⁻(0)). It is additive in u and l, so
the steady state needs only each sum's own distribution, and is exact too.

A side that a shift makes silent has an astronomic L. So each side is solved only up to its next
return to zero, which is always well conditioned.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import optimize

from nextsample.charts.diagnosis import Array
from nextsample.design.run_length.markov import NEVER, bounded

Cdf = Callable[[Array], Array]
Moves = Callable[[Array], tuple[Array, Array]]
"""From values of a sum to their chances of reaching each node, and of signalling."""


class Side:
    def __init__(self, nodes: Array, moves: Moves) -> None:
        self.nodes, self._moves = np.append(0.0, nodes), moves
        self._rows, self._exits = moves(self.nodes)
        self._identity = np.eye(len(nodes))
        rewards = np.ones((len(nodes), 2))
        rewards[:, 1] = self._exits[1:]
        # The samples until zero or a signal, and the chance that it is a signal.
        self._excursion = np.linalg.solve(self._identity - self._rows[1:], rewards)
        length, chance = self._rows[0] @ self._excursion
        self.rate = float((self._exits[0] + chance) / (1 + length))

    def relative(self, sums: Array) -> Array:
        """L(u)/L(0)."""
        rows, exits = self._moves(sums)
        length, chance = (rows @ self._excursion).T
        return np.asarray(1 - exits - chance + (1 + length) * self.rate)

    @cached_property
    def radius(self) -> float:
        return float(np.abs(np.linalg.eigvals(self._rows[1:])).max())

    def settled(self, survival: float) -> tuple[Array, float]:
        """The sum's distribution in a chart of this survival a sample, and its chance to signal."""
        above = np.linalg.solve((survival * self._identity - self._rows[1:]).T, self._rows[0])
        shares = np.append(1.0, above) / (1 + above.sum())
        return shares, float(shares @ self._exits)


class TwoSided:
    def __init__(self, upper: Side, lower: Side, k: float, h: float, cdf: Cdf) -> None:
        self.upper, self.lower, self._k, self._h, self._cdf = upper, lower, k, h, cdf
        self._rate = max(upper.rate + lower.rate, 1 / NEVER)

    def zero_state(self, headstart: float) -> float:
        k, h = self._k, self._h
        total, samples = 2 * headstart * h, 0.0
        upper, mass = np.array([total / 2]), np.array([1.0])
        # From a larger head start, both sums stay above zero and their total falls by 2k a
        # sample. That leaves one dimension, followed here until the formula applies.
        while total > h + 2 * k and mass.sum() > 1e-10:
            samples += mass.sum()
            total -= 2 * k
            edges = np.linspace(total - h, h, 151)
            mass = mass @ np.diff(self._cdf(edges - upper[:, None] + k))
            upper = (edges[1:] + edges[:-1]) / 2
            if k == 0:  # the total never falls, so every later step is the same
                moves = np.diff(self._cdf(edges - upper[:, None]))
                rest = np.linalg.solve(np.eye(len(upper)) - moves, np.ones(len(upper)))
                return bounded(samples + mass @ rest)
        relative = self.upper.relative(upper) + self.lower.relative(total - upper) - 1
        return bounded(samples + mass @ relative / self._rate)

    @cached_property
    def settled(self) -> tuple[Array, Array]:
        sides = (self.upper, self.lower)

        def imbalance(hazard: float) -> float:
            return hazard - sum(side.settled(1 - hazard)[1] for side in sides)

        most = (1 - max(side.radius for side in sides)) * (1 - 1e-6)
        hazard = optimize.brentq(imbalance, 0, most) if imbalance(most) > 0 else most
        return self.upper.settled(1 - hazard)[0], self.lower.settled(1 - hazard)[0]

    def steady_state(self, control: "TwoSided") -> float:
        relative = sum(
            shares @ side.relative(side.nodes)
            for shares, side in zip(control.settled, (self.upper, self.lower), strict=True)
        )
        return bounded((relative - 1) / self._rate)
