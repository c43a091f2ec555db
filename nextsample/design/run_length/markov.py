"""Run lengths of a chart whose memory is a Markov chain.

Q holds the chances of moving between states without a signal, and state 0 is the fresh chart.
(I − Q)⁻¹r sums any reward r up to the signal. A chart that has run long in control is in the left
eigenvector ψ of its in-control Q, and a shift at a random time meets a state in proportion to ψ
times the wait that follows it. An integral equation on quadrature nodes has the same form.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from functools import cache, cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import linalg, sparse, special
from scipy.sparse.linalg import eigs, gmres

from nextsample.charts.diagnosis import Array
from nextsample.errors import UserError

NEVER = 1e15
"""Stands for any run length too long to compute."""
_MOST_DENSE, _MOST_STATES = 400, 5000


@dataclass(frozen=True)
class RunLengths:
    """What it takes a chart to signal, on average. Times are in seconds.

    `arl` counts samples, `ats` time and `anos` single readings, all from a fresh chart.
    `steady_arl`, `aats` and `aanos` do the same for a shift that meets a running chart.
    """

    arl: float
    steady_arl: float
    ats: float
    aats: float
    anos: float
    aanos: float


def bounded(samples: Any) -> float:
    """Beyond double precision a solve gives huge, negative or undefined run lengths."""
    return max(1.0, float(samples)) if 0.5 < samples < NEVER else NEVER


def evenly_spaced(arl: float, steady_arl: float, interval: float, readings: float) -> RunLengths:
    arl, steady = bounded(arl), bounded(steady_arl)
    return RunLengths(
        arl, steady, arl * interval, (steady - 0.5) * interval, arl * readings, steady * readings
    )


def extrapolate(coarse: RunLengths, fine: RunLengths, refinement: float) -> RunLengths:
    """Richardson's step for an error that falls with the square of the cell width."""
    if max(coarse.arl, coarse.steady_arl, fine.arl, fine.steady_arl) >= NEVER:
        return fine
    pairs = zip(astuple(coarse), astuple(fine), strict=True)
    return RunLengths(*(b * (b / a) ** (1 / (refinement**2 - 1)) for a, b in pairs))


def check_size(states: float) -> int:
    """As a whole number, unless a chain of that size is too large to solve."""
    if states > _MOST_STATES:
        raise UserError(
            "this chart's memory is too long for its run lengths to be computed: use a larger "
            "weight or k, or a narrower limit"
        )
    return int(states)


@cache
def _legendre(count: int) -> tuple[Array, Array]:
    nodes, weights = special.roots_legendre(count)
    return (nodes + 1) / 2, weights / 2


def gauss(low: float, high: float, count: int) -> tuple[Array, Array]:
    nodes, weights = _legendre(count)
    return low + (high - low) * nodes, (high - low) * weights


def normal_nodes(edges: Sequence[float]) -> tuple[Array, Array]:
    """Nodes and weights that integrate a unit normal kernel to ten digits between each pair."""
    parts = [gauss(a, b, check_size(2 * (b - a) + 8)) for a, b in pairwise(edges)]
    if len(parts) == 1:
        return parts[0]
    return np.concatenate([x for x, _ in parts]), np.concatenate([w for _, w in parts])


def normal_density(x: Array) -> Array:
    return np.exp(-0.5 * x * x) / math.sqrt(2 * math.pi)


class Chain:
    def __init__(self, moves: Any) -> None:
        self.size: int = moves.shape[0]
        self._sparse = sparse.issparse(moves) and self.size > _MOST_DENSE
        self.moves = moves.toarray() if sparse.issparse(moves) and not self._sparse else moves

    @classmethod
    def entered(cls, rows: Array) -> "Chain":
        """From a first row for the fresh chart, to which no move returns, and a row per state."""
        return cls(np.hstack([np.zeros((len(rows), 1)), rows]))

    @cached_property
    def _factors(self) -> Any:
        system = np.eye(self.size) * (1 + 4e-16) - self.moves
        with warnings.catch_warnings(action="ignore", category=linalg.LinAlgWarning):
            return linalg.lu_factor(system, check_finite=False)

    def totals(self, reward: Array) -> Array:
        if not self._sparse:
            return np.asarray(linalg.lu_solve(self._factors, reward, check_finite=False))
        system = sparse.eye_array(self.size, format="csr") - self.moves
        return np.asarray(gmres(system, reward, rtol=1e-8, restart=80, maxiter=10)[0])

    @cached_property
    def settled(self) -> Array:
        """ψ, by Arnoldi's method or inverse iteration."""
        share: Array = np.full(self.size, 1 / self.size)
        if self._sparse:
            share = eigs(self.moves.T, k=1, which="LR", v0=share, tol=1e-8)[1][:, 0].real
            return share / float(share.sum())
        for _ in range(500):
            before, share = share, linalg.lu_solve(self._factors, share, 1, check_finite=False)
            share /= share.sum()
            if np.abs(share - before).sum() < 1e-11:
                break
        return share


def run_lengths(
    control: Chain,
    shifted: Chain,
    waits: Array | float,
    readings: float,
    squares: Array | None = None,
    transient: Sequence[Chain] = (),
) -> RunLengths:
    """`waits` follow each state. Where a state's wait is random, `squares` is its mean square.

    `transient` holds the chains of the first samples after the shift, where they differ.
    """

    def totals(reward: Array) -> Array:
        result = shifted.totals(reward)
        for chain in reversed(transient):
            result = reward + chain.moves @ result
        return result

    samples, settled = totals(np.ones(shifted.size)), control.settled
    arl, steady = bounded(samples[0]), bounded(settled @ samples)
    if not isinstance(waits, np.ndarray):
        return evenly_spaced(arl, steady, waits, readings)
    if max(arl, steady) >= NEVER:
        return evenly_spaced(arl, steady, float(settled @ waits), readings)
    times = totals(waits)
    met = settled * waits / (settled @ waits)
    rest = settled @ (waits**2 if squares is None else squares) / (2 * settled @ waits)
    aats = float(rest + met @ (times - waits))
    aanos = float(met @ samples) * readings
    return RunLengths(arl, steady, float(times[0]), aats, arl * readings, aanos)
