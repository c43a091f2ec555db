"""The memories of charts, for many runs at once. A lane restarts after each of its signals."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from nextsample.charts.diagnosis import Array
from nextsample.charts.rules import RULES
from nextsample.charts.steps.base import Values

Lanes = Callable[[Values], tuple[Any, Any]]
"""From a sample for every lane, to which of them signal and how long each then waits."""

_LEAST_MEMORY, _MOST_MEMORY = -15, 80


def sums(k: float, h: float, headstart: float) -> Callable[[Array], tuple[Any, Array]]:
    """From standardised values to which CUSUMs signal, and the larger sum of each."""
    upper = lower = np.array(headstart * h)

    def add(z: Array) -> tuple[Any, Array]:
        nonlocal upper, lower
        upper, lower = np.maximum(0, upper + z - k), np.maximum(0, lower - z - k)
        signal = (larger := np.maximum(upper, lower)) > h
        upper[signal] = lower[signal] = headstart * h
        return signal, larger

    return add


def averages(
    start: Any, weight: float, is_out: Callable[[Array], Any]
) -> Callable[[Array], tuple[Any, Array]]:
    """From the values to which moving averages signal, and those averages."""
    kept = start

    def add(values: Array) -> tuple[Any, Array]:
        nonlocal kept
        average = kept + weight * (values - kept)
        signal, kept = is_out(average), average.copy()
        kept[signal] = start
        return signal, average

    return add


@cache
def _moves(rule: str) -> Array:
    """By memory, zone and direction. NaN where the rule fires."""
    memories = range(_LEAST_MEMORY, _MOST_MEMORY + 1)
    advance = RULES[rule].advance
    return np.array(
        [
            [[advance(m, zone, way) for way in (-1, 0, 1)] for zone in range(-3, 4)]
            for m in memories
        ],
        dtype=float,
    )


def patterns(rules: Sequence[str] | None, count: int) -> Callable[[Array, Array, Any], Any]:
    """From the distances in thirds of a limit, the changes and other signals, to all signals."""
    memories = np.zeros((len(rules or ()), count))

    def add(sigmas: Array, change: Array, signal: Any) -> Any:
        if not rules:
            return signal
        zone = (np.sign(sigmas) * np.ceil(np.abs(sigmas) - 1e-9).clip(0, 3)).astype(int) + 3
        way = np.sign(np.nan_to_num(change)).astype(int) + 1
        for memory, rule in zip(memories, rules, strict=True):
            memory[:] = _moves(rule)[memory.astype(int) - _LEAST_MEMORY, zone, way]
        signal = signal | np.isnan(memories).any(axis=0)
        memories[:, signal] = 0
        return signal

    return add
