"""What a single reading may be. This belongs to a design, but not to its chart or its hash."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from nextsample.charts.parameters import Real
from nextsample.charts.samples import LARGEST, Measurement
from nextsample.errors import Reason, Rejected, UserError, quoted
from nextsample.parsing.mistakes import suggest

_ROUNDING = 1e-12
"""A reading on the limit is good, also where a `scale` has left it a last digit beyond."""


class Tolerance(NamedTuple):
    lsl: float | None = None
    usl: float | None = None
    nominal: float | None = None
    unit: str | None = None
    plausible: tuple[float | None, float | None] | None = None

    @property
    def limits(self) -> dict[str, float]:
        return {key: x for key, x in (("lsl", self.lsl), ("usl", self.usl)) if x is not None}

    def shown(self, value: float) -> str:
        return f"{value:.12g}{f' {self.unit}' if self.unit else ''}"


Tolerances = Mapping[str, Tolerance]
"""By variable. A lone variable has the name ''."""


def side_passed(value: float, low: float | None, high: float | None) -> int:
    """−1 below, 1 above, 0 within."""
    if low is not None and value < low - abs(low) * _ROUNDING:
        return -1
    return int(high is not None and value > high + abs(high) * _ROUNDING)


Bounds = tuple[tuple[str, float, float], ...]


def bounds_of(tolerances: Tolerances) -> Bounds:
    """For each variable, the readings that are both good and plausible."""
    found = []
    for name, each in tolerances.items():
        least, most = each.plausible or (None, None)
        low = next(x for x in (each.lsl, least, -math.inf) if x is not None)
        high = next(x for x in (each.usl, most, math.inf) if x is not None)
        found.append((name, low, high))
    return tuple(found)


def is_plainly_good(bounds: Bounds, measurement: Measurement) -> bool:
    """Whether each variable is there and within them. Most samples need no closer look."""
    given: Any = measurement["values"] if "values" in measurement else measurement.get("value")
    try:
        for name, low, high in bounds:
            values = given[name] if name else given
            for value in values if type(values) is list else (values,):
                if not low <= value <= high:
                    return False
    except (TypeError, KeyError):
        return False
    return True


def readings_of(measurement: Measurement) -> Iterator[tuple[str, str, float]]:
    """Each number's variable, its place in words, and itself. A summary has only its mean."""
    given = measurement.get("values", measurement.get("value"))
    named = given if isinstance(given, dict) else {"": given}
    for name, values in named.items() if given is not None else [("", measurement.get("mean"))]:
        several = values if isinstance(values, list | tuple) else [values]
        for place, value in enumerate(several, 1):
            if type(value) in (int, float) and abs(value) <= LARGEST:
                where = f"reading {place}" if len(several) > 1 else ""
                yield name, "the mean" if given is None else where, value


def describe_reading(tolerance: Tolerance, name: str, place: str, value: float) -> str:
    return f"{name and f'{name} '}{tolerance.shown(value)}{place and f' ({place})'}"


def check_plausible(tolerances: Tolerances, measurement: Measurement) -> None:
    for name, place, value in readings_of(measurement):
        tolerance = tolerances.get(name)
        if tolerance and tolerance.plausible and (side := side_passed(value, *tolerance.plausible)):
            bound = f"{'above' if side > 0 else 'below'} {tolerance.plausible[side > 0]:.12g}"
            reading = describe_reading(tolerance, name, place, value)
            raise Rejected(Reason.IMPLAUSIBLE, f"{reading} is not plausible: it is {bound}")


def bad_readings(tolerances: Tolerances, measurement: Measurement) -> list[dict[str, Any]]:
    """Those out of tolerance. One that is not plausible says nothing of its part."""
    found = []
    for name, place, value in readings_of(measurement):
        tolerance = tolerances.get(name)
        if tolerance and (side := side_passed(value, tolerance.lsl, tolerance.usl)):
            if tolerance.plausible and side_passed(value, *tolerance.plausible):
                continue
            key = "usl" if side > 0 else "lsl"
            about = {"variable": name or None, "place": place or None}
            found.append({**about, "value": value, key: tolerance.limits[key]})
    return found


def off_centre(tolerances: Tolerances, design: Mapping[str, Any]) -> Iterator[str]:
    """A sentence for each variable whose usual part would be bad."""
    means = design.get("mean")
    named = zip(design["variables"], means or (), strict=False) if "variables" in design else ()
    for name, mean in named or [("", means)]:
        limits = tolerances.get(name, Tolerance())
        if mean is not None and (side := side_passed(mean, limits.lsl, limits.usl)):
            yield (
                f"The mean{name and f' of {name}'}, {mean:.7g}, is "
                f"{'above usl' if side > 0 else 'below lsl'}, so most parts will be bad. Check "
                "that lsl is the least and usl the most that a reading may be, and that neither is "
                "a ±."
            )


def _by_name(value: object) -> object:
    return value if isinstance(value, dict) else {} if value is None else {"": value}


def _pair(value: object) -> object:
    if not (isinstance(value, list | tuple) and len(value) == 2):
        raise ValueError("write the least and the most that a reading can be, as in [55, 65]")
    return value


_Numbers = Annotated[dict[str, Real | None], BeforeValidator(_by_name)]
_Range = Annotated[tuple[Real | None, Real | None], BeforeValidator(_pair)]


class KeyMistake(UserError):
    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


class ToleranceKeys(BaseModel):
    """As a design holds them: one value, or for several variables a mapping by name."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    lsl: _Numbers = {}
    usl: _Numbers = {}
    nominal: _Numbers = {}
    unit: Annotated[dict[str, Annotated[str, Field(max_length=40)]], BeforeValidator(_by_name)] = {}
    plausible: Annotated[dict[str, _Range], BeforeValidator(_by_name)] = {}

    def by_variable(self, variables: Sequence[str], of_counts: bool) -> dict[str, Tolerance]:
        """Raises `KeyMistake`. One unit serves for all variables."""
        for key, limits in (("lsl", self.lsl), ("usl", self.usl)) if of_counts else ():
            if (limits.get("") or 0) % 1:
                raise KeyMistake(
                    key, "it limits a sample's count, not a share: give a whole number"
                )
        for key, given in self:
            for name in given.keys() - set(variables or [""]) - ({""} if key == "unit" else set()):
                if not variables:
                    problem = "this chart has one variable: give one value, not a mapping"
                elif name:
                    problem = f"there is no variable {quoted(name)}: {suggest(name, variables)}"
                else:
                    problem = f"give one for each variable by its name, such as {variables[0]}"
                raise KeyMistake(key, problem)
        found = {
            name: Tolerance(*(given.get(name, given.get("")) for _, given in self))
            for name in variables or [""]
        }
        for name, tolerance in found.items():
            _check_order(tolerance, name and f" for {name}")
        return {name: tolerance for name, tolerance in found.items() if tolerance != Tolerance()}

    def written(self) -> dict[str, Any]:
        return {key: given.get("", given) for key, given in self if given}


def _check_order(tolerance: Tolerance, whose: str) -> None:
    lsl, usl, nominal, _, plausible = tolerance
    if lsl is not None and usl is not None:
        if lsl >= usl:
            raise KeyMistake("lsl", f"it must be below usl{whose}: give both as readings, not as ±")
        # A fit such as 60 g6 lies wholly below its nominal, but never far from it.
        if nominal is not None and abs(nominal - lsl) > 50 * (usl - lsl):
            raise KeyMistake("nominal", f"it is far from lsl and usl{whose}: give readings, not ±")
    low, high = plausible or (None, None)
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    if low >= high:
        raise KeyMistake("plausible", f"write the lower number first{whose}")
    if not all(low <= limit <= high for limit in tolerance.limits.values()):
        raise KeyMistake("plausible", f"it must hold lsl and usl{whose}, or bad parts go unseen")
