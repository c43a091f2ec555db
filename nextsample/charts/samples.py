"""From a measurement, in the shape of the sample topic's payload, to the numbers a chart needs."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

from nextsample.errors import Reason, Rejected, quoted

Measurement = Mapping[str, Any]

LARGEST = 1e100
"""Beyond this, squares overflow. Such values are devices' error codes, not measurements."""
_PLAIN, _SEVERAL = (float, int), (list, tuple)


class Subgroup(NamedTuple):
    time: float
    mean: float
    sd: float | None
    """With n − 1. None for a single reading, or a summary that leaves it out."""
    values: list[float] | None
    """None for a summary."""


class Vector(NamedTuple):
    variables: tuple[str, ...]
    means: list[float]


def number(value: object, name: str = "a value") -> float:
    if type(value) not in _PLAIN and (isinstance(value, bool) or not isinstance(value, Real)):
        raise Rejected(Reason.NOT_A_NUMBER, f"{name} is {quoted(value)}, not a number")
    real: Any = value
    if -LARGEST <= real <= LARGEST:
        return float(real)
    if real != real or abs(real) == math.inf:
        raise Rejected(Reason.NOT_A_NUMBER, f"{name} is {real}, not a finite number")
    raise Rejected(Reason.OUT_OF_RANGE, f"{name} is beyond ±{LARGEST:g}")


def numbers(given: object, n: int, name: str = "the subgroup") -> list[float]:
    """Exactly n readings. A bare number stands for a list of one."""
    values: list[Any] = [*given] if isinstance(given, _SEVERAL) else [given]
    for value in values:
        if not (type(value) is float and -LARGEST <= value <= LARGEST):
            values = [number(each) for each in values]
            break
    if len(values) != n:
        raise Rejected(
            Reason.WRONG_SIZE, f"{name} has {len(values)} readings where the design needs {n}"
        )
    return values


def whole(value: object, name: str) -> int:
    result = number(value, name)
    if result < 0 or result > 2**53 or not result.is_integer():
        raise Rejected(Reason.OUT_OF_RANGE, f"{name} is {result:g}, not a whole number from 0 up")
    return int(result)


def _given(measurement: Measurement, example: str) -> Any:
    for key in ("values", "value"):
        if key in measurement:
            return measurement[key]
    raise Rejected(Reason.MALFORMED, f"the sample holds no measurement: send {example}")


def read_subgroup(measurement: Measurement, n: int, time: float) -> Subgroup:
    if "mean" in measurement and "values" not in measurement:
        return _read_summary(measurement, n, time)
    values = numbers(_given(measurement, '{"values": [...]} or {"mean", "sd", "n"}'), n)
    mean = math.fsum(values) / n
    sd = math.dist(values, [mean] * n) / math.sqrt(n - 1) if n > 1 else None
    return Subgroup(time, mean, sd, values)


def _read_summary(measurement: Measurement, n: int, time: float) -> Subgroup:
    mean = number(measurement["mean"], "mean")
    size = whole(measurement.get("n", n), "n")
    if size != n:
        raise Rejected(
            Reason.WRONG_SIZE, f"the summary is of {size} readings where the design needs {n}"
        )
    sd = number(measurement["sd"], "sd") if "sd" in measurement else None
    if sd is not None and sd < 0:
        raise Rejected(Reason.OUT_OF_RANGE, f"sd is {sd:g}, and cannot be negative")
    return Subgroup(time, mean, sd, None)


def read_count(measurement: Measurement) -> int:
    given = _given(measurement, '{"value": 7}')
    if isinstance(given, _SEVERAL):
        if len(given) != 1:
            raise Rejected(
                Reason.WRONG_SIZE, f"the sample has {len(given)} values where a count is 1"
            )
        given = given[0]
    return whole(given, "the count")


def count_verdicts(verdicts: list[float]) -> float:
    """The number of defective items among single readings of 0 or 1."""
    if any(verdict not in (0, 1) for verdict in verdicts):
        raise Rejected(
            Reason.OUT_OF_RANGE,
            "each reading must be one item's verdict, 0 or 1; for whole counts use "
            "sampling: subgroup",
        )
    return sum(verdicts)


def read_vector(measurement: Measurement, variables: tuple[str, ...], n: int) -> Vector:
    given = _given(measurement, '{"values": {"NAME": [...], ...}}')
    if not isinstance(given, dict):
        raise Rejected(
            Reason.MALFORMED, f'"values" must name each variable: {{"{variables[0]}": [...], ...}}'
        )
    missing = [name for name in variables if name not in given]
    if missing:
        raise Rejected(Reason.MISSING_VARIABLE, f"the sample lacks {', '.join(missing)}")
    means = []
    for name in variables:
        try:
            means.append(math.fsum(numbers(given[name], n, "it")) / n)
        except Rejected as error:
            raise Rejected(error.reason, f"{name}: {error.detail}") from None
    return Vector(variables, means)
