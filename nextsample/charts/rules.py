"""The Western Electric and Nelson rules, each a small state machine.

A rule sees a point's zone and its direction. Zones are the thirds of the way from the centre line
to a limit: 1, 2, 3 above, −1, −2, −3 below, and 0 on the line. The direction is the sign of the
change from the point before. A rule's memory is one integer, 0 when fresh. The design tool builds
its Markov chains from these same functions.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Annotated, NamedTuple

from pydantic import BeforeValidator

from nextsample.charts.base import Signal
from nextsample.errors import quoted

Advance = Callable[[int, int, int], int | None]
"""From memory, zone and direction to the next memory, or to None where the rule fires."""


class Rule(NamedTuple):
    name: str
    pattern: str
    advance: Advance
    sided: bool = True
    """Whether firing says that the process is high or low."""
    ordered: bool = False
    """Whether it looks at the direction."""


def _sign(value: float) -> int:
    return (value > 0) - (value < 0)


def _extend(run: int, sign: int, length: int) -> int | None:
    run = run + sign if run * sign > 0 else sign
    return None if abs(run) >= length else run


def _one_side(length: int) -> Advance:
    return lambda run, zone, direction: _extend(run, _sign(zone), length)


def _most_beyond(needed: int, among: int, inner: int) -> Advance:
    """The memory has a digit in base 3 for each recent point: 1 if far above, 2 if far below."""
    places = [3**i for i in range(among - 1)]

    def advance(marks: int, zone: int, direction: int) -> int | None:
        mark = 1 if zone > inner else 2 if zone < -inner else 0
        if mark and 1 + sum(marks // place % 3 == mark for place in places) >= needed:
            return None
        return int(marks % places[-1] * 3 + mark)

    return advance


def _trend(run: int, zone: int, direction: int) -> int | None:
    return _extend(run, direction, 5)


def _alternating(run: int, zone: int, direction: int) -> int | None:
    return _extend(-run, direction, 13)


def _in_zone_1(run: int, zone: int, direction: int) -> int | None:
    return _extend(run, abs(zone) <= 1, 15)


def _past_zone_1(run: int, zone: int, direction: int) -> int | None:
    return _extend(run, abs(zone) > 1, 8)


_TWO_OF_THREE = ("2 of 3 points close to the same limit", _most_beyond(2, 3, 2))
_FOUR_OF_FIVE = ("4 of 5 points well off centre on the same side", _most_beyond(4, 5, 1))

RULES = {
    "we2": Rule("Western Electric rule 2", *_TWO_OF_THREE),
    "we3": Rule("Western Electric rule 3", *_FOUR_OF_FIVE),
    "we4": Rule("Western Electric rule 4", "8 points in a row on one side", _one_side(8)),
    "nelson2": Rule("Nelson rule 2", "9 points in a row on one side", _one_side(9)),
    "nelson3": Rule("Nelson rule 3", "6 points in a row in one direction", _trend, ordered=True),
    "nelson4": Rule(
        "Nelson rule 4", "14 points going up and down in turn", _alternating, False, True
    ),
    "nelson5": Rule("Nelson rule 5", *_TWO_OF_THREE),
    "nelson6": Rule("Nelson rule 6", *_FOUR_OF_FIVE),
    "nelson7": Rule("Nelson rule 7", "15 points in a row hugging the centre", _in_zone_1, False),
    "nelson8": Rule("Nelson rule 8", "8 points in a row away from the centre", _past_zone_1, False),
}

_NAMES = {
    **{key: (key,) for key in RULES},
    "western_electric": ("we2", "we3", "we4"),
    "we": ("we2", "we3", "we4"),
    "nelson": tuple(key for key in RULES if key.startswith("nelson")),
    # Rule 1 of either set is the control limit, which is always on.
    "we1": (),
    "nelson1": (),
}


def _expand(given: object) -> object:
    names = given.split(",") if isinstance(given, str) else given
    if not isinstance(names, Iterable) or isinstance(names, Mapping):
        return given
    chosen: set[str] = set()
    for name in names:
        key = str(name).strip().lower().replace("-", "_")
        if key not in _NAMES:
            raise ValueError(
                f"{quoted(name)} is no rule: use western_electric, nelson, we2 to we4, or "
                "nelson2 to nelson8"
            )
        chosen.update(_NAMES[key])
    return tuple(key for key in RULES if key in chosen)


RuleNames = Annotated[tuple[str, ...], BeforeValidator(_expand)]


def zone_of(sigmas: float) -> int:
    """The zone of a point within limits that lie at ±3."""
    return _sign(sigmas) * min(3, math.ceil(abs(sigmas) - 1e-9))


def apply_rules(
    names: Sequence[str], memories: Sequence[int], sigmas: float, change: float, subject: str
) -> list[int] | Signal:
    """The rules' next memories, or the signal of the first rule that fires."""
    zone, direction = zone_of(sigmas), _sign(change)
    following = []
    for i, key in enumerate(names):
        memory = RULES[key].advance(memories[i] if memories else 0, zone, direction)
        if memory is None:
            return _explain(key, subject, sigmas, change)
        following.append(memory)
    return following


def _explain(key: str, subject: str, sigmas: float, change: float) -> Signal:
    rule = RULES[key]
    high = (change if rule.ordered else sigmas) > 0
    if not rule.sided:
        finding = "shows an unnatural pattern"
    elif rule.ordered:
        finding = "keeps rising" if high else "keeps falling"
    else:
        finding = "is running high" if high else "is running low"
    side = ("high" if high else "low") if rule.sided else None
    sentence = f"The {subject.lower()} {finding}: {rule.pattern} ({rule.name})"
    return Signal(sentence, "", {"rule": key, "side": side})
