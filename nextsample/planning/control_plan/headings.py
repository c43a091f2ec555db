"""Which column of a control plan holds what."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from nextsample.adapters.tables.options import Row, text_of

_NO = r"(no|nr|num|number|nummer|id|code)"
_LIMIT = r"(spec\w* )?(limit|grenze|grenzwert|value)"
_TOL = r"(tol|tolerance|toleranz|dev|deviation|abma(ss|ß)|allowance)"
ROLES = {
    "part": (
        rf"(part|product|article|item|drawing|teile?|artikel|sach|produkt) ?{_NO}( latest.*)?|p ?n"
        r"|sku|품번",
        r"(part|product|article|teil|bauteil|artikel|produkt|model|variant)s?( ?name| type)?|품명"
        r"|제품명?|부품|모델",
    ),
    "characteristic": (
        r"(product |quality )?(characteristic|feature|(pruf)?merkmal)s?( ?name| description"
        r"| product)?|char( name)?|(관리|검사|측정) ?항목|특성",
        r"dimension|parameter|measurement|check|what|variable|inspection item|항목",
        r"description|name|item|bezeichnung",
    ),
    "parameter": (r"characteristics? process|process (characteristic|parameter)s?",),
    "number": (rf"(characteristics?|char|feature|balloon|merkmals?) ?{_NO}|balloon|pos|no|nr",),
    "station": (
        r"(work ?|measuring |inspection |mess|pruf)?station( name)?|(pruf|mess|arbeits)platz"
        r"|work ?cent(er|re)",
        r"process name.*|(operation|process|op)( description| name| step)?|arbeitsgang|공정명?",
        r"machine.*|maschine|line|cell|equipment|location|설비명?",
        rf"(part process|process|operation|op) {_NO}",
    ),
    "nominal": (
        r"(nominal|nom|target)( value| size| dimension)?|soll(wert|mass)?|nenn(mass|wert)|기준값?"
        r"|공칭값?",
    ),
    "specification": (
        r"(product process )?(specification|spec|spezifikation)s?( tolerances?| tol| limits)?"
        r"|nominal (and )?(± )?tol\w*|규격",
        r"requirements?|limits|range|acceptance criteria|vorgabe|관리 ?기준",
    ),
    "tolerance": (rf"(± )?{_TOL}s?( ±)?|±|공차",),
    "lsl": (
        rf"lsl|ltl|(lower|low|min) {_LIMIT}|lower spec\w*|(spec )?min(imum)?|u[sgt][gw]"
        r"|untere (toleranz)?grenze|하한값?",
    ),
    "usl": (
        rf"usl|utl|(upper|high|max) {_LIMIT}|upper spec\w*|(spec )?max(imum)?|o[sgt][gw]"
        r"|obere (toleranz)?grenze|상한값?",
    ),
    "minus": (
        rf"(-|minus|lower|untere?s?)( {_TOL}( limit)?)?|{_TOL} (-|minus|lower|low|min)|ut"
        r"|하한 ?공차",
    ),
    "plus": (
        rf"(\+|plus|upper|obere?s?)( {_TOL}( limit)?)?|{_TOL} (\+|plus|upper|high|max)|ot"
        r"|상한 ?공차",
    ),
    "unit": (r"units?( of measure\w*)?|uom|u m|(mass)?einheit|단위",),
    "size": (
        r"(sample|subgroup|sampling) ?(size|qty|quantity)( n)?|n"
        r"|(stichproben|pruf)?(umfang|grosse)|시료 ?(수|크기)|샘플 ?(수|크기)",
        r"size|qty|quantity|samples?|pcs|pieces|stichprobe|anzahl|sample size freq\w*",
    ),
    "frequency": (
        r"((sample|sampling|inspection|check) |pruf)?(freq\w*|interval+|haufigkeit)|how often"
        r"|every|when|(검사 ?)?(주기|빈도)",
    ),
    "gauge": (
        rf"gau?ge( {_NO}| name| type)?|(evaluation )?measurement (technique|method|system|device)"
        r"|evaluation( method| technique)?|(mess|pruf)mittel|(계)?측정?기",
        r"(measuring|inspection|test) \w+|instrument|method|tool|(측정|검사) ?방법",
    ),
    "reaction": (
        r"reaction.*|reaktion\w*|ocap|out of control action.*|(corrective )?action( plan)?"
        r"|massnahmen?|(이상 ?시 ?)?조치.*",
    ),
}
"""Each role's headings, the surest first."""
_PATTERNS = [
    (role, rank, re.compile(pattern))
    for role, patterns in ROLES.items()
    for rank, pattern in enumerate(patterns)
]
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_HEAD_ROWS, _DEEPEST = 60, 4


class Column(NamedTuple):
    place: int
    heading: str

    @property
    def unit(self) -> str:
        """As in `Nominal (mm)`."""
        found = _BRACKETED.search(self.heading)
        return found[1].strip() if found and not re.search(r"[±+\-−]", found[1]) else ""


class Header(NamedTuple):
    first: int
    end: int
    """Places among the rows."""
    roles: dict[str, Column]
    unused: list[str]


@lru_cache(4096)
def words_of(text: str) -> str:
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text).replace("#", " no ")
    text = re.sub(r"\+ ?/? ?[-−–]", "±", text)
    bare = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    text = unicodedata.normalize("NFC", bare).casefold().replace("−", "-").replace("–", "-")
    text = (
        re.sub(r"(?<=[aou])e(?=f|ss|u)", "", text)
        if re.search("pruef|groess|haeuf", text)
        else text
    )
    return " ".join(re.findall(r"[^\W_]+|[±+]|(?<!\w)-|-(?!\w)", text))


def role_of(heading: str) -> tuple[str, int] | None:
    for words in (words_of(heading), words_of(_BRACKETED.sub(" ", heading))):
        for role, rank, pattern in _PATTERNS:
            if pattern.fullmatch(words):
                return role, rank
    return None


def find_header(rows: Sequence[Row], given: Mapping[str, str], row: int | None) -> Header | None:
    """The rows, up to four, that name the most roles. `given` has the user's headings by role."""
    starts = [i for i, x in enumerate(rows[:_HEAD_ROWS]) if row in (None, x.number)]
    headers = (
        _header(rows, first, end, given)
        for depth in range(1, _DEEPEST + 1)
        for first in starts
        if (end := first + depth) <= len(rows)
    )
    named = (
        x for x in headers if x.roles.keys() & {"characteristic", "parameter"} and len(x.roles) > 1
    )
    return max(named, key=lambda header: len(header.roles), default=None)


def _header(rows: Sequence[Row], first: int, end: int, given: Mapping[str, str]) -> Header:
    best: dict[str, tuple[int, Column]] = {}
    wanted, headings = {words_of(text): role for role, text in given.items()}, []
    for place, texts in enumerate(_stacks(rows[first:end])):
        spellings = [" ".join(texts[-2:]), *texts[-1:]]
        chosen = next((wanted[key] for key in map(words_of, spellings) if key in wanted), None)
        known = [(found, text) for text in spellings if (found := role_of(text))]
        headings.append(spellings[0])
        if chosen:
            best[chosen] = -1, Column(place, spellings[0])
        elif known and (role := known[0][0][0]) not in given:
            entry = known[0][0][1], Column(place, known[0][1])
            best[role] = min(best.get(role, entry), entry)
    roles = {role: column for role, (_, column) in sorted(best.items(), key=lambda x: x[1][1])}
    used = {column.place for column in roles.values()}
    return Header(first, end, roles, [x for i, x in enumerate(headings) if x and i not in used])


def _stacks(rows: Sequence[Row]) -> list[list[str]]:
    """Each column's texts from the top. One that spans columns stands only over the first."""
    width = max(len(row.cells) for row in rows)
    grid = [[" ".join(text_of(x).split())[:200] for x in row.cells] for row in rows]
    grid = [texts + [""] * (width - len(texts)) for texts in grid]
    for level, texts in enumerate(grid[:-1]):
        for i in range(1, width):
            if not texts[i] and all(any(x[j] for x in grid[level + 1 :]) for j in (i - 1, i)):
                texts[i] = texts[i - 1]
    return [list(dict.fromkeys(filter(None, column))) for column in zip(*grid, strict=True)]
