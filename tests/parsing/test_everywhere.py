"""One spelling means the same in a table, in a message and in a setting."""

import json

import pytest

from nextsample.adapters.tables import TableOptions, read_samples
from nextsample.config.plant import load_plant
from tests.support.designs import SIGNAL, xbar
from tests.support.shift_log import at, iso


@pytest.fixture
def table(tmp_path):
    def table(text, encoding="utf-8", **options):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return next(read_samples(tmp_path / "table.csv", TableOptions(columns=("x",), **options)))

    return table


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 234.5", 1234.5),
        ("1\xa0234.5", 1234.5),
        ("1,234.5", 1234.5),
        ("1'200", 1200),
        ("−1.5E-2", -0.015),
        ("+.5", 0.5),
        ("１２.５", 12.5),
        ("0012.340", 12.34),
    ],
)
def test_numbers(table, make_line, text, value):
    assert table(f"id;x\n1;{text}\n").values == {"x": [value]}
    line = make_line({"design": xbar(mean=text)})
    assert line.chart.product.design.mean == value
    line.send(text)
    line.send({"value": text})
    assert line.means == [value, value]


@pytest.mark.parametrize(
    ("text", "decimal"), [("1,234", "."), ("1.234", ","), ("10 200", None), ("101,102,103", None)]
)
def test_a_message_has_no_column_to_settle_a_doubtful_mark(make_line, text, decimal):
    line = make_line({"design": xbar(), "source": {"decimal": decimal} if decimal else {}})
    line.send(text)
    assert "ambiguous" in line.of("rejected")[0]["detail"]


@pytest.mark.parametrize(
    "text",
    [
        "14.03.2026 14:30",
        "3/14/26 2:30 PM",
        "14-Mar-26 14:30:00",
        "2026. 3. 14. 오후 2:30",
        "20260314143000",
        "2026-03-14T15:30+01:00",
        "Sat, 14 Mar 2026 14:30:00 GMT",
    ],
)
def test_times(table, make_line, text):
    assert table(f"t;x\n{text};1.5\n", time="t").time == at("2026-03-14T14:30")
    line = make_line({"design": xbar()}, start="2026-03-14T14:00")
    line.send({"time": text} | SIGNAL)
    assert line.points[0]["time"] == iso("2026-03-14T14:30")
    assert line.command("2026-03-14T14:00", "shelve", until=text)["until"] == line.points[0]["time"]


def test_a_date_with_dots_has_its_day_first_and_one_with_slashes_is_not_guessed(make_line):
    line = make_line({"design": xbar()}, start="2026-05-01T00:00")
    line.send({"value": 1, "time": "03.04.2026 14:30"})
    line.send({"value": 1, "time": "03/04/2026 14:30"})
    assert [point["time"] for point in line.points] == [iso("2026-04-03T14:30")]
    assert "another order" in line.of("rejected")[0]["detail"]


def test_a_devices_uptime_is_no_excel_date(make_line):
    line = make_line({"design": xbar()})
    line.send({"value": 1, "time": 46000})
    assert line.points[0]["flags"] == ["clock"]


def test_a_calendar_takes_the_same_dates_and_times_of_day(make_line):
    calendar = {"shifts": {"from": "6:00 AM", "to": "2:00 PM"}, "holidays": ["02.03.2026"]}
    assert make_line({"design": xbar()}, calendar=calendar).due == iso("2026-03-03T06:00")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Größe", "cp1252"),
        ("PRODUÇÃO", "cp1252"),
        ("Ø µm", "cp1252"),
        ("두께", "cp949"),
        ("온도 ℃", "cp949"),
        ("두께", "utf-16-le"),
        ("Größe", "utf-16-be"),
        ("Größe", "utf-32"),
    ],
)
def test_encodings(table, make_line, tmp_path, name, encoding):
    assert table(f"lot;x\n{name};1.5\n", encoding, subgroup="lot").label == name
    line = make_line({"design": xbar()})
    line.send(json.dumps({"value": 1, "id": name}, ensure_ascii=False).encode(encoding))
    assert line.points[0]["sample_id"] == name
    (tmp_path / "p.yaml").write_bytes(f"charts: {{{name}: {{design: {xbar()}}}}}".encode(encoding))
    assert list(load_plant(tmp_path / "p.yaml").charts) == [name]


def test_a_plant_file_may_have_rare_syllables(tmp_path):
    (tmp_path / "p.yaml").write_bytes(f"charts: {{쇳뭉: {{design: {xbar()}}}}}".encode("cp949"))
    assert list(load_plant(tmp_path / "p.yaml").charts) == ["쇳뭉"]
