"""Which encoding a text is in, where nobody says.

General detectors take a few Western words such as "Größe" for another code page. So only the two
code pages that can be told by their byte patterns are read unasked: cp1252 and cp949.
"""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HIGH = re.compile(rb"[\x80-\xff]")
# KS X 1001's symbols and everyday syllables. Western text seldom has such pairs alone: the "µm"
# and "öß" of cp1252 are valid cp949 too, but fall outside these rows.
_KOREAN = re.compile(rb"[\xa1-\xa9\xb0-\xc8][\xa1-\xfe]")
# Chinese in GBK lands on those rows too, but on syllables that Korean hardly uses.
_COMMON_SYLLABLES = frozenset(
    "가각간갈감값강개객거건검게격결경계고곡공과관광교구국군규균그극근금급기길김깊나날남내너넓년"
    "노농높누는니다단달담당대더데도독동두등디라락란램량러력련렬례로록론롯료류률르름리린림링마막"
    "만말망매머면명모목무문물미민밀바박반발방배백번범법베변별병보복본볼부분불브비사산삼상색생샘"
    "서석선설성세소속손송수순스습시식신실심아안압액야약양어업없에여역연열영예오온완외요용우운원"
    "월위유윤율은을음의이인일임입자작장재저적전절점접정제조종좌주준중지직진질짜차착창체초총최추"
    "축출측층치코크타탄태터테토통트특파판팅편평포폭표품프플피하학한함합항해행험현형호홀화확환회후"
)
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]")
# The "ÇÃ" of "PRODUÇÃO" is a common syllable too, but stands within a word.
_WITHIN_A_WORD = re.compile(rb"(?<=[A-Za-z])[\x80-\xff]{2}(?=[A-Za-z])")


def marked_encoding(start: bytes) -> str | None:
    """What a byte-order mark declares."""
    return next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)


def unicode_encoding(start: bytes) -> str:
    """By the mark, or by the zeros of UTF-16 without one."""
    if marked := marked_encoding(start):
        return marked
    start = start[:4096].rstrip(b"\0")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(1, len(start) / 8) and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def code_page(sample: bytes, any_hangul: bool = False) -> str | None:
    """Of what UTF-8 cannot decode: "utf-8" if only by stray bytes, None for other code pages.

    `any_hangul` allows rare syllables, for a file that has no other way to name its encoding.
    """
    unusual = [line for line in sample.splitlines() if not line.isascii()]
    if 2 * sum(decoded(line, "utf-8") is None for line in unusual) <= len(unusual):
        return "utf-8"
    if _is_korean(sample, any_hangul):
        return "cp949"
    foreign = [c for c in sample.decode(errors="replace") if not c.isascii()]
    if 2 * foreign.count("\ufffd") <= len(foreign):
        return "utf-8"
    return None if _NOT_WESTERN.search(sample) else "cp1252"


def _is_korean(sample: bytes, any_hangul: bool) -> bool:
    text = decoded(sample, "cp949")
    if text is None or _WITHIN_A_WORD.sub(b"", sample).isascii():
        return False
    stray = len(_HIGH.findall(_KOREAN.sub(b"", sample)))
    syllables = set(re.findall("[가-힣]", text))
    is_common = len(syllables & _COMMON_SYLLABLES) >= 0.4 * len(syllables)
    return stray <= len(_KOREAN.findall(sample)) / 10 and (is_common or any_hangul)


def decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None
