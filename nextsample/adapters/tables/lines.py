"""From a file's bytes to its lines: pipes, encodings and line ends."""

import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path

from nextsample.adapters.tables.options import MAX_LINE, TableOptions
from nextsample.errors import UserError, quoted
from nextsample.parsing.encoding import code_page, decoded, marked_encoding, unicode_encoding

_CODE_PAGES = ("cp1252", "cp949", "cp1250", "cp1251", "cp932", "gb18030", "cp950", "mac_roman")
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook: save it as plain .xlsx or CSV",
    b"\x1f\x8b": "compressed: unpack it first, or pipe it in through zcat",
    b"%PDF-": "a PDF document: export the table as CSV or .xlsx",
    b"PAR1\x15": "a Parquet file: export the table as CSV",
    b"SQLite format 3\0": "an SQLite database: export the table as CSV",
}
_QDAS_SEPARATORS = b"\x0f\x14"
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")


@contextmanager
def spooled(path: Path) -> Iterator[Path]:
    """A path that can be read again and again: the same one, or a copy of what a pipe gives."""
    with ExitStack() as stack:
        try:
            with nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as source:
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
    for magic, what in _OTHER_FORMATS.items():
        if start.startswith(magic):
            raise UserError(f"{name} is {what}")
    if options.encoding and marked_encoding(start) in (None, "utf-8"):
        return _known(options.encoding)
    if (encoding := unicode_encoding(start)) != "utf-8" or marked_encoding(start):
        return encoding
    if (
        len(_CONTROL.findall(start.rstrip(b"\0").translate(None, _QDAS_SEPARATORS)))
        > 2 + len(start) / 50
    ):
        raise UserError(
            f"{name} is not text: give CSV, TSV, JSON Lines, DFQ or .xlsx, or --encoding"
        )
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
    row = next((number for number, line in unusual if decoded(line, "utf-8") is None), None)
    place = f"{name}, row {row}" if row else name
    if (detected := code_page(sample)) == "utf-8":
        raise UserError(f"{place}: mixes UTF-8 with other bytes: mend it, or give --encoding")

    # A name that the user typed is the best evidence there is.
    typed = [*options.columns, options.subgroup, options.time, options.size, options.product]
    words = [w.strip().casefold() for t in typed if t for w in t.split(",") if not w.isascii()]
    for page in _CODE_PAGES if words else ():
        text = (decoded(sample, page) or "").casefold()
        if all(word in text for word in words):
            return page

    if detected:
        return detected

    from charset_normalizer import from_bytes

    likely = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    raise UserError(
        f"{place}: the text is not UTF-8, cp1252 or cp949: name its code page, "
        f"perhaps --encoding {likely.encoding if likely else 'cp1250'}"
    )
