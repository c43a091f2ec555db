"""From the cells of a plan's row to a characteristic."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from pydantic import ValidationError

from nextsample.charts.tolerances import KeyMistake, ToleranceKeys
from nextsample.parsing.durations import describe_duration
from nextsample.planning.control_plan.headings import Column
from nextsample.planning.control_plan.sampling import read_frequency, read_size, split_size
from nextsample.planning.control_plan.specifications import (
    Limits,
    decimal_mark,
    read_limits,
    read_number,
)

Cells = dict[str, str]
"""By role. One that the plan lacks is empty."""

_NUMERIC = ("nominal", "specification", "tolerance", "lsl", "usl", "minus", "plus")
_GO_GAUGE = re.compile(r"\bgo\b|no.?go|attribut|(plug|ring|thread|snap) ga|lehrdorn|lehrring", re.I)
_BY_EYE = re.compile(
    r"visu|sicht|육안|\b(no|not|none|free|ok|pass|yes|present|without|keine?|frei|i\.?o)\b|없", re.I
)
_ABSENCE = re.compile(r"^ *no (?!more|less)[a-z].*", re.I)
_OF_FORM = re.compile(
    r"flat|round|circular|cylindri|straight|parallel|perpendic|square|run.?out|concentr|coax|position"
    r"|profile|symmetr|rough|\br[az]\b|ebenheit|rundheit|rundlauf|rauheit",
    re.I,
)


@dataclass(frozen=True)
class Characteristic:
    place: str
    """Its row, for messages."""
    part: str
    station: str
    name: str
    number: str = ""
    tolerance: dict[str, Any] = field(default_factory=dict)
    """As the keys of a design."""
    is_counted: bool = False
    """Whether each part only passes or fails."""
    n: int = 1
    interval: float | None = None
    gauge: str = ""
    reaction: str = ""
    notes: tuple[str, ...] = ()


class RowReader:
    """It settles first what only a whole column shows."""

    def __init__(self, rows: Sequence[Cells], columns: Mapping[str, Column], mark: str | None):
        self._columns = columns
        self._mark = mark or decimal_mark(row[role] for row in rows for role in _NUMERIC)
        self._is_signed = any(re.match(r"[-−–] ?[\d.,]", row["minus"]) for row in rows)
        votes = [vote for row in rows if (vote := self._is_deviation(row)) is not None]
        self._has_deviations = sum(votes) >= len(votes) / 2

    def _is_deviation(self, row: Cells) -> bool | None:
        """`Upper tolerance` heads 0.05 in some plans, and 25.05 in others."""
        try:
            nominal, end = (
                read_number(text, self._mark, "")[0]
                for text in (row["nominal"] or row["specification"], row["plus"] or row["minus"])
            )
        except ValueError:
            return None
        return abs(end) <= abs(end - nominal) if nominal else None

    def read(self, place: str, row: Cells) -> Characteristic:
        """Raises `ValueError`."""
        name, notes = row["characteristic"] or row["parameter"], []
        if not name:
            raise ValueError("it names no characteristic")
        given = " ".join(row[role] for role in _NUMERIC)
        is_counted = bool(_GO_GAUGE.search(f"{row['gauge']} {given}")) or (
            not re.search(r"[1-9]", _ABSENCE.sub("", given))
            and bool(_BY_EYE.search(f"{given} {row['gauge']}"))
        )
        tolerance = {"usl": 0} if is_counted else checked(_as_keys(self._limits(name, row)))
        size, frequency = split_size(row["size"], row["frequency"])
        unit = self._columns["frequency"].unit if "frequency" in self._columns else ""
        interval = read_frequency(frequency, unit) if frequency else None
        if is_counted:
            notes.append("Taken as pass or fail: a sample is the number of bad parts.")
        elif not tolerance.keys() & {"lsl", "usl"}:
            notes.append("No tolerance is given, so no part counts as bad.")
        else:
            notes += _doubts(tolerance, given, row["unit"])
        if re.search(r"\b1/2 ?h", frequency, re.I) and interval:
            notes.append(f"The frequency {frequency} is taken as {describe_duration(interval)}.")
        if not size:
            notes.append("No sample size is given: taken as 1.")
        if interval is None:
            notes.append("The frequency names no time, so it is never overdue.")
        n = read_size(size or "1")
        if n > 1000 and not is_counted:
            raise ValueError(f"a sample of {n:,} readings is too large")
        return Characteristic(
            *(place, row["part"], row["station"], name[:150], row["number"], tolerance, is_counted),
            *(n, interval, row["gauge"][:4000], row["reaction"][:4000], tuple(notes)),
        )

    def _limits(self, name: str, row: Cells) -> Limits:
        units = (self._columns[role].unit for role in _NUMERIC if role in self._columns)
        found = Limits(unit=row["unit"].replace("μ", "µ") or next(filter(None, units), ""))
        for role in ("nominal", "specification", "tolerance"):
            if not (text := row[role]):
                continue
            own = self._columns[role].unit
            text += f" {own}" if own and text[-1].isdigit() else ""
            if role == "tolerance" and found.nominal is not None:
                text = _beside_nominal(text, found, bool(_OF_FORM.search(name)))
            new = read_limits(text, self._mark, found.nominal, found.unit)
            if (
                new.lsl is new.usl is None
                and role != "nominal"
                and _OF_FORM.search(f"{name} {text}")
            ):
                new = Limits(found.nominal, None, new.nominal, new.unit)
            elif new.lsl is new.usl is None and role == "tolerance":
                raise ValueError(
                    f"the tolerance {text} has no nominal: write max {text}, or add one"
                )
            found = _joined(found, new)
        for role, key in (("lsl", "lsl"), ("usl", "usl"), ("minus", "lsl"), ("plus", "usl")):
            if row[role]:
                found = _joined(found, self._end(role, key, row[role], found))
        if found.nominal is not None and self._has_deviations and (row["plus"] or row["minus"]):
            # Beside +0.1, an empty cell is 0. A nominal of 0 is a natural bound.
            lsl, usl = (found.nominal or None if x is None else x for x in (found.lsl, found.usl))
            found = found._replace(lsl=lsl, usl=usl)
        return found

    def _end(self, role: str, key: str, text: str, found: Limits) -> Limits:
        own = self._columns[role].unit
        value, unit = read_number(
            f"{text} {own}" if text[-1].isdigit() else text, self._mark, found.unit
        )
        if role != key and found.nominal is not None and self._has_deviations:
            is_magnitude = role == "minus" and not self._is_signed and text[0] != "+"
            value = found.nominal + (-value if is_magnitude else value)
        return Limits(lsl=value, unit=unit) if key == "lsl" else Limits(usl=value, unit=unit)


def _beside_nominal(text: str, found: Limits, is_of_form: bool) -> str:
    """A tolerance's cell, as it would be written alone."""
    if not found.unit and re.search(r"[µμu]m", text):
        raise ValueError(f"the tolerance is {text}, and the nominal has no unit: give it one")
    if re.fullmatch(r"(?i)(min|max)\w*\.?", text):
        return f"{text} {found.nominal:.4f}"
    if re.fullmatch(r"[\d.,]+ ?\D*", text) and not re.search("(?i)max|min", text):
        return f"max {text}" if is_of_form and not found.nominal else f"±{text}"
    return text


def _doubts(tolerance: dict[str, Any], given: str, unit: str) -> list[str]:
    lsl, usl, nominal = map(tolerance.get, ("lsl", "usl", "nominal"))
    if nominal and lsl is not None and usl is not None:
        near, far = sorted((abs(nominal - lsl), abs(usl - nominal)))
        if far > 20 * near > 0 or lsl < 0 < nominal:
            return [f"The limits {lsl:g} and {usl:g} are odd for a nominal of {nominal:g}."]
        if not unit and re.search(r"\d ?±[ \d.,]+[µμu]m", given):
            return ["The nominal is taken in µm, like its tolerance."]
    is_unclear = not unit and re.fullmatch(r" *[\d.,]+ ?min *", given) and "unit" not in tolerance
    return [f"{given.strip()} is taken as a minimum, not as minutes."] if is_unclear else []


def _joined(old: Limits, new: Limits) -> Limits:
    pairs = list(zip(old[:3], new[:3], strict=True))
    for a, b in pairs:
        if None not in (a, b) and a != b:
            raise ValueError(f"its cells disagree: one gives {a:f} and another {b:f}")
    numbers: list[Decimal | None] = [b if a is None else a for a, b in pairs]
    return Limits(numbers[0], numbers[1], numbers[2], new.unit)


def _as_keys(limits: Limits) -> dict[str, Any]:
    return {
        k: x if k == "unit" else float(x)
        for k, x in limits._asdict().items()
        if x not in (None, "")
    }


def checked(keys: dict[str, Any]) -> dict[str, Any]:
    if keys.get("lsl", 0) >= keys.get("usl", 1) and keys.keys() >= {"lsl", "usl"}:
        raise ValueError(f"the lower limit {keys['lsl']:g} is not below the upper, {keys['usl']:g}")
    try:
        ToleranceKeys.model_validate(keys).by_variable((), of_counts=False)
    except KeyMistake:
        raise ValueError(f"the limits are far from the nominal {keys['nominal']:g}") from None
    except ValidationError:
        raise ValueError("a number is too large, or the unit too long") from None
    return keys
