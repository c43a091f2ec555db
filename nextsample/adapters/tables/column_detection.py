"""Which columns hold the measurements, where the user has not said."""

import re
from collections.abc import Iterable

from nextsample.adapters.tables.header import key_of, listed, split_unit
from nextsample.adapters.tables.options import Cell, Table
from nextsample.errors import UserError, quoted
from nextsample.parsing.numbers import with_either_mark

_LABEL = re.compile(
    r"(?:^| )(?:id|no|nr|num|number|nummer|index|idx|seq|sequence|serial|sn|code|row|obs"
    r"|observation|sample|subgroup|group|batch|lot|charge|probe|stichprobe|wafer|cassette|site"
    r"|part|piece|run|trial|shift|schicht|operator|machine|line|station|cavity|tool|order|product"
    r"|item|phase|year|month|week|day|unnamed 0)$|번호$|^(?:부분군|군|로트|순번|시료|샘플)$"
)
_TIME = re.compile(
    r"(?:^| )(?:time|timestamp|ts|date|datetime|epoch|elapsed|hour|zeit|uhrzeit|datum|zeitstempel"
    r"|시간|시각|일시|날짜|일자)(?: |$)"
)
_DERIVED = re.compile(
    r"(?:^| )(?:n|size|inspected|mean|avg|average|xbar|range|r|sd|stdev|sigma|min|max|sum|total"
    r"|usl|lsl|ucl|lcl|target|nominal|tolerance|limit|평균|범위)$"
)
_PART = re.compile(
    r"(?:part|product|article|item|model|material|drawing|teil|teile|artikel|produkt|sach) ?"
    r"(?:no|nr|number|nummer|name|code|type|id)?|sku|pn|p n|type|품번|품명|제품|모델"
)


class Profile:
    """What one pass shows of a column's nature."""

    def __init__(self) -> None:
        self.filled = 0
        self.numbers = 0
        self.whole = True
        self.rising = True
        self.falling = True
        self.counting = True
        self.first = 0.0
        self.last = 0.0
        self.least = float("inf")
        self.distinct: set[float] = set()

    def see(self, cell: Cell) -> None:
        if cell == "":
            return
        self.filled += 1
        if (value := with_either_mark(split_unit(cell)[0])) is None:
            return
        if self.numbers:
            self.rising &= value >= self.last
            self.falling &= value <= self.last
            self.counting &= value - self.last in (0, 1)
        else:
            self.first = value
        self.numbers += 1
        self.whole &= value.is_integer()
        self.last, self.least = value, min(self.least, value)
        if len(self.distinct) < 8:
            self.distinct.add(value)


def measured_columns(table: Table, profiles: dict[int, Profile], one_variable: bool) -> list[int]:
    """The measurements among the columns that no option names, or a refusal."""
    numeric = {i: p for i, p in profiles.items() if p.numbers and p.numbers >= p.filled / 5}
    taken = {i: p for i, p in numeric.items() if not _is_label(table.header[i], i, p)}
    names = [table.header[i] for i in taken]
    alike = are_alike(names)
    doubt = None if taken else "no column looks like a measurement"
    fractions = not all(profile.whole for profile in taken.values())
    for i, profile in taken.items():
        if why := _doubt(table.header[i], profile, not alike, fractions):
            doubt = doubt or f"{quoted(table.header[i])} {why}"
    if one_variable and not alike:
        doubt = doubt or f"{listed(names)} may be different quantities"
    if doubt:
        raise UserError(
            f"{table.name}: {doubt}: name the measurements with --columns. "
            f"The columns are {listed(table.header)}"
        )
    return list(taken)


def are_alike(names: Iterable[str]) -> bool:
    """x1 … x5 are readings of one kind, whatever each looks like alone."""
    return len({re.sub(r"\d+", "", key_of(name)) for name in names}) == 1


def may_name_parts(heading: str) -> bool:
    return bool(_PART.fullmatch(_words(heading)))


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).replace("#", " no ")
    return " ".join(re.findall(r"[^\W_]+", key_of(spaced)))


def _is_label(name: str, place: int, profile: Profile) -> bool:
    words = _words(name)
    if _TIME.search(words):
        return profile.rising or profile.least > 3e8
    if profile.whole and _LABEL.search(words) and not words.startswith(("defect", "nonconform")):
        return True
    counts = profile.whole and profile.counting and profile.last > profile.first
    return place == 0 and counts and profile.first in (0, 1)


def _doubt(name: str, profile: Profile, among_others: bool, fractions: bool) -> str | None:
    words = _words(name)
    one_way = (profile.rising or profile.falling) and len(profile.distinct) >= 8
    counts = profile.whole and profile.counting and len(profile.distinct) >= 4
    if _TIME.search(words) or (profile.least > 3e8 and profile.whole):
        return "may be a time or a serial number"
    if counts or (one_way and (profile.whole or among_others)) or _LABEL.search(words):
        return "may be an index or a label"
    if not among_others:
        return None
    if re.fullmatch(r"#\d+", name):
        return "has numbers but no name"
    if _DERIVED.search(words):
        return "may be a sample size (--size), a limit or a summary"
    if profile.numbers < profile.filled / 2:
        return "is mostly text"
    if (len(profile.distinct) <= 2 and profile.numbers >= 8) or (profile.whole and fractions):
        return "may be a flag, a code or a setting"
    return None
