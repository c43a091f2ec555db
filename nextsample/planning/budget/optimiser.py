"""One option for each item: the least loss within a rate of false alarms and an inspection time.

Prices on the two limits let each item choose alone, and bound the least loss from below. An option
whose priced loss exceeds its item's least by more than the gap to that bound is in no better
answer. The others are combined item by item. That is exact until there are too many combinations
to keep, and by then the gap is a small part of one chart's loss.
"""

import math
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from nextsample.charts.diagnosis import Array

Options = Array
"""Three rows: the loss, the rate and the minutes of each option."""

_PRECISION, _DEAREST = 1.002, 1e12
_MOST_TRIED_WHOLE, _WORK = 16, 2e7


class Way(NamedTuple):
    """What a group's items can do, given one choice that they share: a round's pace."""

    fixed: Array
    """The loss, rate and minutes that no item's option changes."""
    items: Sequence[Options]


class Answer(NamedTuple):
    ways: list[int]
    picks: list[int]
    """For the items of all groups, in order."""
    totals: Array


def least(groups: Sequence[Sequence[Way]], row: int) -> float:
    lowest = (
        min(x.fixed[row] + sum(item[row].min() for item in x.items) for x in ways)
        for ways in groups
    )
    return float(sum(lowest))


def optimise(groups: Sequence[Sequence[Way]], rate: float, minutes: float) -> Answer:
    """A limit that cannot be kept is raised to the least that can."""
    limits = np.array(
        [max(x, least(groups, row) * (1 + 1e-9)) for row, x in ((1, rate), (2, minutes))]
    )
    tried = (
        list(product(*(range(len(x)) for x in groups)))
        if math.prod(map(len, groups)) <= _MOST_TRIED_WHOLE
        else []
    )
    answers = []
    for ways in tried or [tuple(_priced(groups, limits)[1].ways)]:
        fixed = [[each[way]] for each, way in zip(groups, ways, strict=True)]
        prices, answer = _priced(fixed, limits)
        if (answer.totals[1:] <= limits).all():
            answer = _improved([x for (way,) in fixed for x in way.items], prices, answer, limits)
        answers.append(answer._replace(ways=list(ways)))
    return min(answers, key=lambda x: (max(1, *(x.totals[1:] / limits)), x.totals[0]))


def _stacked(ways: Sequence[Way]) -> Array:
    """By way, item, row and option. An item with fewer options repeats its last."""
    most = max((item.shape[1] for item in ways[0].items), default=1)
    padded = [[x[:, np.arange(most).clip(0, x.shape[1] - 1)] for x in way.items] for way in ways]
    return np.array(padded).reshape(len(ways), len(ways[0].items), 3, most)


def _priced(groups: Sequence[Sequence[Way]], limits: Array) -> tuple[Array, Answer]:
    """The lowest prices at which the items' own choices keep both limits."""
    stacks = [(_stacked(ways), np.array([way.fixed for way in ways])) for ways in groups]
    units, guess = max(least(groups, 0), 1e-300) / limits, 1.0

    def choose(of_rate: float, of_time: float) -> tuple[Array, Answer]:
        prices, answer = (
            np.array([1, of_rate * units[0], of_time * units[1]]),
            Answer([], [], np.zeros(3)),
        )
        for stack, fixed in stacks:
            priced = prices @ stack
            way = (
                int((priced.min(axis=2).sum(axis=1) + fixed @ prices).argmin())
                if len(stack) > 1
                else 0
            )
            picks = priced[way].argmin(axis=1)
            answer.ways.append(way)
            answer.picks.extend(picks.tolist())
            answer.totals[:] += fixed[way] + stack[way, np.arange(len(picks)), :, picks].sum(axis=0)
        return prices, answer

    def at_price_of_time(of_time: float) -> tuple[Array, Answer]:
        nonlocal guess
        found = _lowest(lambda of_rate: choose(of_rate, of_time), 1, limits[0], guess, _DEAREST**2)
        guess = found[0][1] / units[0] or 1
        return found

    return _lowest(at_price_of_time, 2, limits[1], 1, _DEAREST)


def _lowest(
    at: Callable[[float], tuple[Array, Answer]],
    row: int,
    limit: float,
    price: float,
    dearest: float,
) -> tuple[Array, Answer]:
    if (found := at(0))[1].totals[row] <= limit:
        return found
    low, high = 0.0, math.inf
    while high > _PRECISION * low and low < dearest and high > 1 / _DEAREST:
        trial = at(price)
        if trial[1].totals[row] <= limit:
            high, found = price, trial
        else:
            low, found = price, found if high < math.inf else trial
        price = 4 * low if high == math.inf else math.sqrt(low * high) or high / 4
    return found


def _improved(items: Sequence[Options], prices: Array, start: Answer, limits: Array) -> Answer:
    """Each state is a whole answer, in which the items to come still have their first picks."""
    room = np.where(np.isfinite(limits), limits, 0)
    bound = start.totals[0] - prices[1:] @ (room - start.totals[1:])
    excesses = [prices @ x - prices @ x[:, i] for x, i in zip(items, start.picks, strict=True)]
    width = int(math.sqrt(_WORK / max(len(items), 4)))
    states, spent, best = start.totals[:, None], np.zeros(1), start
    trail: list[tuple[int, Any, Any]] = []
    for i in sorted(range(len(items)), key=lambda i: np.sort(excesses[i])[:2].sum()):
        gap = best.totals[0] - bound
        options = np.argsort(excesses[i])[:width]
        options = options[excesses[i][options] < gap]
        parents, chosen = np.nonzero(spent[:, None] + excesses[i][options] < gap)
        if not parents.size or len(options) < 2:
            continue
        chosen = options[chosen]
        states = states[:, parents] + items[i][:, chosen] - items[i][:, start.picks[i], None]
        spent = spent[parents] + excesses[i][chosen]
        losses = np.where((states[1:] <= limits[:, None]).all(axis=0), states[0], np.inf)
        if losses[winner := losses.argmin()] < best.totals[0]:
            picks, place = list(start.picks), winner
            for item, before, option in reversed([*trail, (i, parents, chosen)]):
                picks[item], place = int(option[place]), before[place]
            best = Answer(start.ways, picks, states[:, winner])
        promise = spent + prices[1:] @ np.abs(room[:, None] - states[1:])
        kept = np.argpartition(promise, min(4 * width, len(promise) - 1))[: 4 * width]
        states, spent = states[:, kept], spent[kept]
        trail.append((i, parents[kept], chosen[kept]))
    return best
