"""A column that says of each item whether it is defective."""

import re

from nextsample.adapters.tables.header import key_of
from nextsample.adapters.tables.options import Cell, text_of

_GOOD = r"pass(ed)?|ok(ay)?|good|go|accept(ed)?|conform(s|ing)?|i\.?o\.?|gut|합격|양품"
_BAD = (
    r"fail(ed|s|ure)?|nok|not ok|ng|bad|no.?go|reject(ed|s)?|defect(ive|s)?|scrap"
    r"|non.?conform(ing)?|n\.?i\.?o\.?|schlecht|불합격|불량"
)
_TRUE, _FALSE = r"true|yes|y|wahr|ja", r"false|no|n|falsch|nein"


def is_verdict(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(
        re.fullmatch(f"{_GOOD}|{_BAD}|{_TRUE}|{_FALSE}", key_of(cell))
    )


def is_defective(cell: Cell, heading: str, defective: str | None) -> bool:
    """Raises ValueError with the rest of a sentence about the cell."""
    word = key_of(text_of(cell))
    if defective is not None:
        return word == key_of(defective)
    if re.fullmatch(f"{_GOOD}|{_BAD}", word):
        return bool(re.fullmatch(_BAD, word))
    name = key_of(heading).replace("_", " ")
    counts_bad, counts_good = (bool(re.search(rf"\b({words})\b", name)) for words in (_BAD, _GOOD))
    if not (counts_bad or counts_good) or re.search("/", name):
        raise ValueError("says yes or no: name the value of a defective item with --defective")
    return bool(re.fullmatch(_TRUE, word)) == counts_bad
