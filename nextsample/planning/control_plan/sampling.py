"""A sample size and a frequency as a plan words them. What is neither raises `ValueError`."""

import re
import unicodedata

from nextsample.errors import quoted

SHIFT = 8 * 3600
_UNITS = {
    r"s|secs?|seconds?|sek\w*|초": 1,
    r"m|mins?|minute[ns]?|분": 60,
    r"h|hrs?|hours?|hourly|std|stunden?|stündlich|시간": 3600,
    r"shifts?|shiftly|schicht(?:en)?|교대|조": SHIFT,
    r"d|days?|daily|tage?n?|täglich|일": 86400,
    r"wks?|w|weeks?|weekly|wochen?|wöchentlich|주": 7 * 86400,
    r"months?|monthly|monate?|monatlich|월": 30 * 86400,
}
_COUNTS = {"once": "1x", "twice": "2x", "one": "1", "two": "2", "three": "3", "four": "4"}
_COUNTS |= {
    "five": "5",
    "other": "2",
    "einmal": "1x",
    "zweimal": "2x",
    "half an": "0.5",
    "half": "0.5",
}
_PIECES = r"(?:pcs?|pieces?|parts?|units?|samples?|ea|st(?:ü?c?k)?|teile?|개)\b\.?"
_AMOUNT = r"\d{1,6}(?:\.\d+)?"
_PER = r"(?:/|per\b|an?\b|every\b|each\b|pro\b|je\b)"
_TIME = re.compile(
    rf"(?:(?<![\d.])(?P<times>\d{{1,3}}) ?(?:(?:x|times|mal|회) ?{_PER}?"
    rf"|{_PER}) ?)?(?P<amount>{_AMOUNT})? ?-?"
    rf"(?<![a-zäöü'])(?:{'|'.join(f'({unit})' for unit in _UNITS)})(?![a-zäöü])"
)
_EVERY_PART = r"100 ?%|all\b|each\b|every (?:part|piece)|alle\b|전수"
_BY_EVENT = re.compile(
    rf"{_PIECES}|{_EVERY_PART}|lot|batch|charge|los\b|set.?up|first|last|start|change|coil|order|heat"
    r"|^cont\b|continu|cycle|shot|box|pallet|deliver|rüst|로트|초물|초중종|^1 ?(?:/|in) ?\d{2,}$"
)


def _plain(text: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", text.replace("½", "0.5")).casefold().split())
    text = re.sub(rf"\b({'|'.join(_COUNTS)})\b", lambda word: _COUNTS[word[0]], text)
    return re.sub(r"(?<=\d),(?=\d\d?\b)", ".", text).replace("×", "x")


def split_size(size: str, frequency: str) -> tuple[str, str]:
    """One cell may hold both, as in `5 pcs every 2 h`."""
    if not size and (both := re.fullmatch(rf"(\d+) ?{_PIECES} ?(.+)", _plain(frequency))):
        return both[1], both[2]
    if not frequency and (
        both := re.fullmatch(rf"(\d+) ?(?:{_PIECES})? ?({_PER}.+)", _plain(size))
    ):
        return both[1], both[2]
    return size, frequency


def read_size(text: str) -> int:
    if re.match(_EVERY_PART, _plain(text)):
        return 1
    size = re.fullmatch(
        rf"(?:n ?= ?)?(\d{{1,5}})(?:\.0)? ?(?:x|(?:consec\w*\.? )?{_PIECES})?", _plain(text)
    )
    if not size or not int(size[1]):
        raise ValueError(f"{quoted(text)} is no sample size: write a number of parts")
    return int(size[1])


def read_frequency(text: str, unit: str) -> float | None:
    """Seconds, or None where no clock says when. `unit` is that of a bare number."""
    plain = re.sub(rf"\d+ ?{_PIECES} ?(?={_PER})", "", _plain(text))
    plain = re.sub(r"(?<=\d)(?:nd|rd|th)\b", "", re.sub(r"\bsecond (?=[hsd])", "2 ", plain))
    if re.search(r"\bbi-?[wmd]|\d{3} m\b", plain):
        raise ValueError(f"{quoted(text)} is ambiguous: write the time as 2 h or 14 days")
    if clock := re.fullmatch(r"(\d\d?):(\d\d)(?::00)?", plain):
        plain = f"{int(clock[1]) * 60 + int(clock[2])} min"
    elif re.fullmatch(_AMOUNT, plain):
        plain += f" {_plain(unit)}"
    elif both := re.fullmatch(r"(?:every )?(\d+) ?h ?(\d+) ?(?:m|min)?", plain):
        plain = f"{int(both[1]) * 60 + int(both[2])} min"
    found = _TIME.search(re.sub(r"\b1/2 ?(?=h(?:ou)?r\b)", "0.5", plain))
    if found and float(found["amount"] or 1) and int(found["times"] or 1):
        seconds = next(
            x for x, given in zip(_UNITS.values(), found.groups()[2:], strict=True) if given
        )
        return max(1, round(seconds * float(found["amount"] or 1) / int(found["times"] or 1)))
    if _BY_EVENT.search(plain):
        return None
    raise ValueError(f"{quoted(text)} is no frequency: write it as 2 h, 1/shift or every 50 parts")
