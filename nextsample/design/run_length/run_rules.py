"""The Markov chain of a Shewhart chart with run rules (Champ & Woodall 1987).

The space between the limits is cut into cells, in rising order, each within one zone. A state is
the memory of every rule and the cell of the last point. The rules are the daemon's own functions.
"""

from functools import cache, lru_cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from nextsample.charts.diagnosis import Array
from nextsample.charts.rules import RULES
from nextsample.design.run_length.markov import Chain

Indices = NDArray[np.int64]

_INPUTS = list(product(range(-3, 4), (-1, 0, 1)))
"""Zone and direction. The input's number is 3·(zone + 3) + direction + 1."""
_FIRED = -1


@cache
def _rule_table(key: str) -> Indices:
    """One rule's next state for each input, with states that behave alike merged."""
    memories, rows = [0], []
    for memory in memories:
        following = [RULES[key].advance(memory, *given) for given in _INPUTS]
        memories += dict.fromkeys(m for m in following if m is not None and m not in memories)
        rows.append([_FIRED if m is None else memories.index(m) for m in following])
    table, classes = np.array(rows), np.zeros(len(rows), dtype=np.int64)
    while True:
        leads = np.where(table == _FIRED, _FIRED, classes[table])
        numbers: dict[tuple[Any, ...], int] = {}
        signatures = zip(classes, *leads.T, strict=True)
        refined = np.array([numbers.setdefault(row, len(numbers)) for row in signatures])
        if (refined == classes).all():
            return np.asarray(leads[np.unique(classes, return_index=True)[1]])
        classes = refined


@lru_cache(maxsize=8)
def _automaton(
    rules: tuple[str, ...], zones: tuple[int, ...], ties: bool
) -> tuple[Indices, Indices]:
    """The reachable states of all rules together: their next states, and their last zones.

    A state is numbered in mixed radix by each rule's state and the last zone. 4 is no zone yet.
    """
    tables = [_rule_table(key) for key in rules]
    shape = (8, *(len(table) for table in tables))
    zone, direction = np.array(_INPUTS).T

    def following(codes: Indices) -> Indices:
        first, *parts = np.unravel_index(codes, shape)
        last = 4 - first[:, None]
        within = (zone == last) & (ties | (direction != 0))
        across = (zone != last) & (direction == np.sign(zone - last))
        possible = np.where(last == 4, direction == 0, within | across) & np.isin(zone, zones)
        steps = [table[part] for table, part in zip(tables, parts, strict=True)]
        for step in steps:
            possible &= step != _FIRED
        index = (np.broadcast_to(4 - zone, possible.shape), *steps)
        return np.where(possible, np.ravel_multi_index(index, shape, mode="clip"), _FIRED)

    known = fresh = np.array([0])
    while fresh.size:
        fresh = np.setdiff1d(following(fresh), np.append(known, _FIRED))
        known = np.union1d(known, fresh)
    leads = following(known)
    table = np.where(leads == _FIRED, _FIRED, np.searchsorted(known, leads))
    return table, 4 - np.unravel_index(known, shape)[0]


def needs_order(rules: tuple[str, ...] | None) -> bool:
    return any(RULES[key].ordered for key in rules or ())


def pattern_chain(
    rules: tuple[str, ...] | None,
    zones: Indices,
    mass: Array,
    moves: Array | None = None,
    ties: Array | None = None,
) -> tuple[Chain, Indices]:
    """The chain, and the cell of each state but the first.

    `mass` is each cell's chance of a point that passes the limits, and `moves` the same from each
    previous cell, where that matters. `ties` is the chance that two points in one cell are equal.
    """
    size = len(zones)
    moves = np.tile(mass, (size, 1)) if moves is None else moves
    if not rules:
        return Chain.entered(np.vstack([mass, moves])), np.arange(size)
    present = tuple(np.unique(zones).tolist())
    table, last_zone = _automaton(rules, present, ties is not None)

    first_cell = np.searchsorted(zones, last_zone)
    counts = np.searchsorted(zones, last_zone, side="right") - first_cell
    counts[0] = 1
    offsets = np.cumsum(counts) - counts
    state = np.repeat(np.arange(len(table)), counts)
    cell = np.arange(len(state)) - offsets[state] + first_cell[state]
    cell[0] = size
    rank = np.arange(size) - np.searchsorted(zones, zones)

    level = np.diag(np.diag(moves) * (0 if ties is None else ties))
    either = (np.diag(np.diag(moves)) - level) / 2
    by_direction = [
        np.vstack([np.tril(moves, -1) + either, 0 * mass]),
        np.vstack([level, mass]),
        np.vstack([np.triu(moves, 1) + either, 0 * mass]),
    ]
    total = sparse.csr_array((len(state), len(state)))
    for direction, chances in enumerate(by_direction):
        leads, chance = table[:, 3 * (zones + 3) + direction][state], chances[cell]
        rows, columns = np.nonzero((leads != _FIRED) & (chance > 0))
        targets = offsets[leads[rows, columns]] + rank[columns]
        total += sparse.csr_array((chance[rows, columns], (rows, targets)), shape=total.shape)
    return Chain(total), cell[1:]
