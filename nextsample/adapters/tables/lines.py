"""From a file's bytes to its lines: pipes, encodings and line ends."""

import codecs
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from nextsample.adapters.tables.options import MAX_LINE, TableOptions
from nextsample.errors import UserError, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp949", "cp1250", "cp1251", "cp932", "gb18030", "cp950", "mac_roman")
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook: save it as plain .xlsx or CSV",
    b"\x1f\x8b": "compressed: unpack it first, or pipe it in through zcat",
    b"%PDF-": "a PDF document: export the table as CSV or .xlsx",
    b"PAR1\x15": "a Parquet file: export the table as CSV",
    b"SQLite format 3\0": "an SQLite database: export the table as CSV",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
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


@contextmanager
def spooled(path: Path) -> Iterator[Path]:
    """A path that can be read again and again: the same one, or a copy of what a pipe gives."""
    with ExitStack() as stack:
        try:
            with Path("/dev/stdin" if str(path) == "-" else path).open("rb") as source:
                if path.is_file():
                    readable = path
                else:
                    folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="nextsample-"))
                    readable = Path(folder) / ("stdin" if str(path) == "-" else path.name)
                    with readable.open("wb") as copy:
                        shutil.copyfileobj(source, copy)
        except OSError as error:
            raise UserError(f"cannot read {path}: {error.strerror}") from None
        yield readable


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def lines(path: Path, name: str, encoding: str, errors: str = "strict") -> Iterator[str]:
    """The file's lines, whichever way they end."""
    with path.open(encoding=encoding, errors=errors) as file:
        number = 0
        try:
            while line := file.readline(MAX_LINE + 1):
                number += 1
                if len(line) > MAX_LINE:
                    raise UserError(
                        f"{name}, row {number}: longer than the limit of {MAX_LINE:,} characters"
                    )
                # Joined exports carry a mark at each seam; DOS and loggers pad the end.
                yield line.lstrip("\ufeff").rstrip("\x1a\0")
        except UnicodeError:
            raise UserError(
                f"{name} is not {encoding} throughout (read as far as row {number}): "
                "it is cut short, or needs another --encoding"
            ) from None


def encoding_of(path: Path, name: str, options: TableOptions) -> str:
    start = first_bytes(path)
    for magic, what in _FOREIGN.items():
        if start.startswith(magic):
            raise UserError(f"{name} is {what}")
    for mark, encoding in _MARKS:
        if start.startswith(mark) and not (encoding == "utf-8" and options.encoding):
            return encoding
    if options.encoding:
        return _known(options.encoding)
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(_CONTROL.findall(start.rstrip(b"\0"))) > 2 + len(start) / 50:
        raise UserError(f"{name} is not text: give CSV, TSV, JSON Lines or .xlsx, or --encoding")
    return "utf-8" if _is_utf8(path) else _code_page(path, name, options)


def _known(encoding: str) -> str:
    try:
        "a".encode(encoding).decode(encoding)
    except (LookupError, ValueError):
        raise UserError(
            f"--encoding {quoted(encoding)} is unknown: try utf-8, utf-16, cp1252 or cp949"
        ) from None
    return encoding


def _is_utf8(path: Path) -> bool:
    try:
        with path.open(encoding="utf-8", newline="") as file:
            while file.read(65536):
                pass
    except UnicodeError:
        return False
    return True


def _code_page(path: Path, name: str, options: TableOptions) -> str:
    unusual: list[tuple[int, bytes]] = []
    for number, line in enumerate(lines(path, name, "latin-1"), 1):
        if not line.isascii():
            unusual.append((number, line.encode("latin-1")))
            if len(unusual) == 200 or len(line) > 20_000:
                break
    sample = b"".join(line for _, line in unusual)
    broken = [number for number, line in unusual if _decoded(line, "utf-8") is None]
    if len(broken) <= len(unusual) / 2:
        place = f", row {broken[0]}" if broken else ""
        raise UserError(f"{name}{place}: mixes UTF-8 with other bytes: mend it, or give --encoding")

    # A name that the user typed is the best evidence there is.
    typed = [*options.columns, options.subgroup, options.time, options.size, options.product]
    words = [w.strip().casefold() for t in typed if t for w in t.split(",") if not w.isascii()]
    for page in _CODE_PAGES if words else ():
        text = (_decoded(sample, page) or "").casefold()
        if all(word in text for word in words):
            return page

    if _is_korean(sample):
        return "cp949"
    if not _NOT_WESTERN.search(sample):
        return "cp1252"

    from charset_normalizer import from_bytes

    likely = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    raise UserError(
        f"{name}, row {broken[0]}: the text is not UTF-8, cp1252 or cp949: name its code page, "
        f"perhaps --encoding {likely.encoding if likely else 'cp1250'}"
    )


def _is_korean(sample: bytes) -> bool:
    text = _decoded(sample, "cp949")
    stray = len(_HIGH.findall(_KOREAN.sub(b"", sample)))
    if text is None or stray > len(_KOREAN.findall(sample)) / 10:
        return False
    syllables = set(re.findall("[가-힣]", text))
    return len(syllables & _COMMON_SYLLABLES) >= 0.4 * len(syllables)


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None
