"""The text of a plant or design file, in whichever encoding an editor saved it."""

import codecs
from pathlib import Path

from nextsample.errors import UserError

LARGEST_FILE = 32 * 2**20


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise UserError(f"{path}: cannot be read: {cause}: check the path") from None
    if len(raw) > LARGEST_FILE:
        raise UserError(f"{path}: larger than {LARGEST_FILE >> 20} MiB: is this the right file?")
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError as error:
        text = _decode_legacy(raw, path, raw.count(b"\n", 0, error.start) + 1)
    return text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in raw[:2]:
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return "utf-8"


def _decode_legacy(raw: bytes, path: Path, line: int) -> str:
    """Text that Notepad saved as "ANSI": Korean if it reads as Hangul, else Western."""
    try:
        korean = raw.decode("cp949")
        if all(c.isascii() or ("가" <= c <= "힣" and len(c.encode("euc_kr")) == 2) for c in korean):
            return korean
    except UnicodeError:
        pass
    if _is_mostly_utf8(raw):
        raise UserError(f"{path}:{line}: a byte on this line is not UTF-8: type it again")
    western = raw.decode("cp1252", errors="replace")
    # Western words have few accented letters in a row. Other scripts read as nothing else.
    if "\ufffd" in western or any(
        not any(map(str.isascii, western[i : i + 4])) for i in range(len(western) - 3)
    ):
        raise UserError(f"{path}:{line}: the text encoding is unclear: save the file as UTF-8")
    return western


def _is_mostly_utf8(raw: bytes) -> bool:
    foreign = [c for c in raw.decode(errors="replace") if not c.isascii()]
    return 2 * foreign.count("\ufffd") <= len(foreign)
