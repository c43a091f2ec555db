"""Table files. The first bytes choose the form and the options, and the rest is the content."""

import io
import math
import tempfile
import zipfile
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from zoneinfo import ZoneInfo

from openpyxl import Workbook

from fuzz.mutation import AWKWARD
from nextsample.adapters.tables import TableOptions, read_samples
from nextsample.errors import UserError

SHEET = "xl/worksheets/sheet1.xml"
OPTIONS = {
    "columns": [(), ("x",), ("x", "y"), ("2",)],
    "subgroup": [None, "lot", "lot,t"],
    "time": [None, "t", "date,t"],
    "size": [None, "n"],
    "product": [None, "lot"],
    "zone": [UTC, ZoneInfo("Europe/Berlin")],
    "variable": [None, "name"],
    "where": [(), (("lot", "A"),), (("n", "5"),)],
    "sheet": [None, "1", "notes", "9"],
    "header_row": [None, 0, 1, 3],
    "encoding": [None, "cp1250", "utf-16", "nonsense"],
    "delimiter": [None, ";", " ", "\t", '"', "ab"],
    "decimal": [None, ".", ","],
    "date_order": [None, "dmy", "mdy", "ymd"],
    "one_variable": [False, True],
    "partial": [False, True],
}
VALUES = AWKWARD
WORDS = [
    *[b"sep=;\n", b"\r\n", b'""', b"\xef\xbb\xbf", b"\xff\xfe", b"#N/A", b"nan", b"1e999", b"%"],
    *[b"1.234,5", b"1,234", b"9" * 25, b"0001-01-01", b"9999-12-31", b"24:00", b" PM", b"+14:00"],
    *[b"null", b"[]", b"{}", b'"values":', b'"time":', b'"context":', b"\\ud800", b"\xc2\xb2"],
    *[b' t="b"', b' t="e"', b' t="d"', b' s="1"', b' r="XFD9"', b' r="1048577"'],
]
ROWS = [
    ["date", "t", "lot", "name", "n", "x", "y"],
    ["2026-03-02", "08:00", "A", "x", 5, 74.01, 1.5],
    ["2026-03-02", "08:00", "A", "y", 5, 74.02, ""],
    ["2026-10-25", "02:30", "B", "x", 5, "n/a", 1234.5],
]


@cache
def _workbook():
    book, out = Workbook(), io.BytesIO()
    for row in [*ROWS, [datetime(2026, 3, 3), 0.5, True, "y", 5, 74, 2]]:
        book.active.append(row)
    book.create_sheet("notes").append(["text"])
    book.save(out)
    with zipfile.ZipFile(out) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _with_sheet(xml):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, content in (_workbook() | {SHEET: xml}).items():
            archive.writestr(name, content)
    return out.getvalue()


def run(data):
    is_sheet, *choices = data[: len(OPTIONS) + 1] or b"\0"
    content = data[len(OPTIONS) + 1 :]
    pairs = zip(OPTIONS.items(), choices, strict=False)
    options = TableOptions(**{key: values[i % len(values)] for (key, values), i in pairs})
    with tempfile.TemporaryDirectory() as folder, suppress(UserError):
        path = Path(folder) / "table"
        path.write_bytes(_with_sheet(content) if is_sheet == 1 else content)
        for sample in read_samples(path, options):
            values = [x for column in sample.values.values() for x in column]
            assert values or sample.problem or options.partial
            assert all(map(math.isfinite, [*values, sample.time or 0, sample.size or 0]))


def seeds():
    def text(delimiter):
        return "".join(delimiter.join(map(str, row)) + "\r\n" for row in ROWS)

    contents = [
        text(",").encode(),
        ("Prüfplan;7\n\n" + text(";").replace(".", ",")).encode("cp1252"),
        text("\t").replace("name", "이름").encode("utf-16"),
        b"1.5 2.5\n1.6 2.4\n",
        b"t,x\n1772438400,1\n1772442000,2\n",
        b't,x [mm]\n03/04/26 9:30 PM,"1,234.5"\n13/04/26 9:30 AM,5%\n',
        b'{"t": "2026-03-02T08:00Z", "lot": "A", "x": 1, "y": [1, 2]}\n{"x": null}\n',
        b'{"values": {"x": [1, 2], "y": [3, 4]}, "time": 1772438400, "id": 1}\n',
        b'{"value": 7, "n": 200, "context": {"product": "A"}}\n',
    ]
    for choices in (b"", b"\1\0\1", b"\2\1\2\1\1\1", b"\1\1\0\0\0\0\1\1"):
        head = choices.ljust(len(OPTIONS), b"\0")
        yield b"\1" + head + _workbook()[SHEET]
        yield from (b"\0" + head + content for content in contents)
