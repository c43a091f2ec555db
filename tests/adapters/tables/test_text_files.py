import os

import pytest

from nextsample.adapters.tables import TableOptions, read_samples, spooled
from nextsample.errors import Reason, UserError

CLEAN = "lot,bore\nA,74.01\nA,73.99\nB,74.5\nB,74\n"
FORMS = {
    "clean": CLEAN,
    **{e: CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "  "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'lot,bore\nA,"74,01"\nA,"73,99"\nB,"74,5"\nB,74\n',
    "declared delimiter": "sep=|\n" + CLEAN.replace(",", "|"),
    "title": "Line 3, bore gauge\n\n" + CLEAN,
    "title block": "Report\nBore,74.0\nOperator,Kim\n\n" + CLEAN,
    "units": CLEAN.replace("bore\n", "bore\n,mm\n"),
    "empty rows": CLEAN.replace("\n", "\n\n,\n"),
    "trailing columns": CLEAN.replace("\n", ",,,\n"),
    "case and spaces": CLEAN.replace("lot,bore", " LOT ,Bore\xa0").replace(",7", ", 7"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "DOS end": CLEAN + "\x1a",
    "joined exports": CLEAN.replace("B,74.5", "\ufefflot,bore\nB,74.5"),
    "merged cells": "lot,bore\nA,74.01\n,73.99\nB,74.5\n,74\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_samples(readings, form):
    expected = [[74.01, 73.99], [74.5, 74]]
    assert readings(FORMS[form], columns=("bore",), subgroup="lot") == expected
    assert readings(FORMS[form], subgroup="lot") == expected


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Größe", "cp1252"),
        ("Ø µm", "cp1252"),
        ("°C", "cp1252"),
        ("두께", "cp949"),
        ("내경", "cp949"),
    ],
)
def test_code_pages_are_recognised(read, name, encoding):
    assert read(f"{name}\n1.5\n".encode(encoding))[0].values == {name: [1.5]}


@pytest.mark.parametrize(("name", "encoding"), [("Диаметр", "cp1251"), ("断面厚度", "gb18030")])
def test_other_code_pages_need_a_name_or_the_option(read, name, encoding):
    content = f"{name}\n1.5\n".encode(encoding)
    with pytest.raises(UserError, match="--encoding"):
        read(content)
    assert read(content, encoding=encoding)[0].values == {name: [1.5]}
    assert read(content, columns=(name,))[0].values == {name: [1.5]}


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ('x\n"1,234"\n987.5\n', {}, [1234, 987.5]),
        ('x\n"1,234"\n"1,5"\n', {}, [1.234, 1.5]),
        ("x\n74,01\n74\n73,99\n", {}, [74.01, 74, 73.99]),
        ("id;x\n1;1.234\n2;1.100,5\n", {}, [1234, 1100.5]),
        ("id;x\n1;74,030\n2;74,002\n", {}, [74.03, 74.002]),
        ("x\n1 234.5\n1'200\n−1.5E-2\n+.5\n", {}, [1234.5, 1200, -0.015, 0.5]),
        ('x\n"1,234"\n', {"decimal": "."}, [1234]),
        ('x\n"1,234"\n', {"decimal": ","}, [1.234]),
        ("1.5\n2.5\n", {}, [1.5, 2.5]),
        ("1,5.5\n2,6.5\n", {"header_row": 0, "columns": ("#2",)}, [5.5, 6.5]),
        ('id,"Bore, mm"\n1,5.5\n', {"columns": ("Bore", "mm")}, [5.5]),
    ],
)
def test_numbers(readings, content, options, expected):
    assert readings(content, **options) == [[value] for value in expected]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('id,x\n1,"1,234"\n2,"1,250"\n', "row 2, column 'x'.*--decimal"),
        ("id;x\n1;987\n2;1.250\n", "row 3, column 'x'.*--decimal"),
        ("Bore, mm\n74,01\n73,99\n", "--delimiter"),
        ("1,5.5\n2,6.5\n", "--header-row"),
        ('x,note\n1.5,"open\n2.5,b\n', "row 2: a quote"),
        ('x,note\n1.5,"\n2.5,b\n3.5,"\n4.5,c\n', "row 2: a quote"),
        ("", "no rows"),
        ("lot,bore\n", "no rows below"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"save it as plain \.xlsx"),
        (b"PK\x03\x04 cut short", "not a readable"),
        pytest.param("x\n" + "1" * 4_000_001, "row 2: longer than the limit", id="long line"),
        pytest.param("x," * 17_000 + "\n1,2\n", "16,384 columns", id="wide"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(UserError, match=f"export.csv.*{message}"):
        read(content)


@pytest.mark.parametrize("cell", ["NaN", "inf", "1e999", "", "#DIV/0!", "1_0", "74 mm", '"74,030"'])
def test_a_bad_cell_is_named_and_reading_goes_on(read, cell):
    first, bad, last = read(f"Title\nid,x\n1,74.5\n\n2,{cell}\n3,73.5\n", columns=("X",))
    assert bad.problem.reason is Reason.NOT_A_NUMBER
    assert "row 5, column 'x'" in bad.problem.detail
    assert (first.values, last.values, last.problem) == ({"X": [74.5]}, {"X": [73.5]}, None)


@pytest.mark.parametrize("cell", ["about 49.6", "n/a", '""'])
def test_a_bad_first_reading_is_not_taken_for_the_header(read, cell):
    bad, good = read(f"flow\n{cell}\n47.6\n")
    assert "row 2, column 'flow'" in bad.problem.detail
    assert good.values == {"flow": [47.6]}


def test_shifted_cells_and_totals_are_not_charted(read):
    samples = read("id,x\n1,74.5\n2,74,5\n3,73.5\nTotal,222.5\n", columns=("x",))
    assert [sample.values["x"] for sample in samples] == [[74.5], [], [73.5], []]
    assert "row 3 has 3 cells" in samples[1].problem.detail
    assert "row 5 is a summary" in samples[3].problem.detail


def test_a_pipe_is_read_like_a_file(tmp_path):
    source, sink = os.pipe()
    os.write(sink, CLEAN.encode("utf-16"))
    os.close(sink)
    with spooled(type(tmp_path)(f"/dev/fd/{source}")) as path:
        for _ in range(2):
            assert [s.label for s in read_samples(path, TableOptions(subgroup="lot"))] == ["A", "B"]
    os.close(source)
    assert not path.exists()


def test_a_missing_file_is_a_users_mistake(tmp_path):
    with pytest.raises(UserError, match=r"cannot read .*absent\.csv"):
        next(read_samples(tmp_path / "absent.csv", TableOptions()))
