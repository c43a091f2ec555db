import io
import zipfile
from datetime import UTC, datetime, time

import pytest
from openpyxl import Workbook

from nextsample.adapters.tables import TableOptions, json_lines
from nextsample.errors import UserError


def workbook(**sheets):
    book = Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_a_workbook_with_a_title_and_typed_cells(read):
    day = datetime(2026, 3, 4)
    rows = [["Line 3"], [], [None, "Date", "Time", "Lot", "Bore"]]
    rows += [[None, day, time(8, 30), 7, 1.234], [None, None, None, None, "1,25"]]
    (sample,) = read(workbook(Notes=[["see data"]], Data=rows), time="date,time", subgroup="lot")
    assert (sample.row, sample.label, sample.values) == (4, "7", {"Bore": [1.234, 1.25]})
    assert (sample.time, sample.problem) == (
        datetime(2026, 3, 4, 8, 30, tzinfo=UTC).timestamp(),
        None,
    )


def test_two_sheets_of_readings_need_a_choice(readings):
    content = workbook(May=[["x"], [1.5], [2.5]], June=[["x"], [3.5], [4.5]])
    with pytest.raises(UserError, match="'May', 'June' with --sheet"):
        readings(content)
    assert readings(content, sheet="june") == [[3.5], [4.5]]


def test_a_workbook_that_expands_beyond_reason_is_refused(read):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(30_000_000))
    with pytest.raises(UserError, match="over the limit"):
        read(content.getvalue())


@pytest.mark.parametrize(
    ("line", "columns", "values", "size"),
    [
        ('"values": [74.01, "73.99"]', (), {"value": [74.01, 73.99]}, None),
        ('"values": [74.01]', ("bore",), {"bore": [74.01]}, None),
        ('"value": 7, "n": 50', (), {"value": [7]}, 50),
        ('"values": {"a": [1, 2], "b": [3, 4]}', ("B", "a"), {"B": [3, 4], "a": [1, 2]}, None),
        ('"values": {"a": 1, "b": 3}', (), {"a": [1], "b": [3]}, None),
    ],
)
def test_sample_payloads(read, line, columns, values, size):
    envelope = '"id": "s1", "time": "2026-01-01T10:00:00Z", "context": {"product": "P"}'
    (sample,) = read(f"{{{line}, {envelope}}}\n", columns=columns)
    assert sample == (1, "s1", 1767261600, values, size, "P", None)


def test_flat_objects_and_bad_lines(read):
    lines = ['{"lot": 1, "g": {"x": 1.5}}', '{"g": {"x": 2.5}, "lot": 1}', '{"lot": 2, "g', ""]
    first, second, cut, nan = read("\n".join([*lines, '{"lot": 3, "g": {"x": NaN}}']))
    assert (first.values, second.values) == ({"g.x": [1.5]}, {"g.x": [2.5]})
    assert "row 3 is not valid JSON" in cut.problem.detail
    assert "row 5, column 'g.x'" in nan.problem.detail


@pytest.mark.parametrize(
    ("content", "message"),
    [('{"mean": 1, "sd": 2, "n": 5}', "needs the readings"), ('[{"x": 1}]', "one JSON document")],
)
def test_json_that_cannot_serve(read, content, message):
    with pytest.raises(UserError, match=message):
        read(content)


def test_json_lines_are_handed_over_unparsed(tmp_path):
    path = tmp_path / "capture.txt"
    path.write_text('oops\r\n\r\n{"value": 7}\r\n', encoding="utf-16")
    assert list(json_lines(path, TableOptions())) == [(1, "oops"), (3, '{"value": 7}')]
    path.write_text("7\n8\n")
    assert json_lines(path, TableOptions()) is None
    assert list(json_lines(path.rename(tmp_path / "a.jsonl"), TableOptions())) == [
        (1, "7"),
        (2, "8"),
    ]
