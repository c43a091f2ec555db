from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from nextsample.errors import UserError

BERLIN = ZoneInfo("Europe/Berlin")
MOMENT = datetime(2026, 3, 14, 13, 30, tzinfo=UTC).timestamp()


@pytest.fixture
def times(read):
    def times(*cells, **options):
        content = "when\tx\n" + "".join(f"{cell}\t1.5\n" for cell in cells)
        return [s.time for s in read(content, time="when", columns=("x",), **options)]

    return times


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-14T13:30:00Z",
        "2026-03-14 22:30:00.000+09:00",
        "2026-03-14 13:30 UTC",
        "2026/3/14 14:30",
        "14.03.2026 14:30",
        "14/03/2026, 14:30:00",
        "3/14/26 2:30 PM",
        "14-Mar-26 14:30",
        "14. März 2026 14:30",
        "Saturday, March 14th, 2026 2:30 pm",
        "Sat Mar 14 14:30:00 2026",
        "2026. 3. 14. 오후 2:30:00",
        "2026년 3월 14일 14:30",
        "20260314143000",
        "20260314T133000Z",
        "46095.60417",
        *(int(MOMENT) * 1000**power for power in range(4)),
    ],
)
def test_spellings_of_one_moment(times, cell):
    assert times(cell, zone=BERLIN) == [MOMENT]


@pytest.mark.parametrize(
    "cells", ["14.03.2026;14:30", "46095;0,604166667", "2026-03-14 0:00;2:30 PM"]
)
def test_date_and_time_in_two_columns(read, cells):
    (sample,) = read(f"Date;Time;x\n{cells};1,5\n", time="date,time", zone=BERLIN)
    assert (sample.time, sample.values) == (MOMENT, {"x": [1.5]})


def test_the_order_of_day_and_month(times):
    april, march = (datetime(2026, *day, tzinfo=UTC).timestamp() for day in [(4, 3), (3, 4)])
    assert times("03/04/2026", "13/04/2026")[0] == april
    assert times("03/04/2026", "03/13/2026")[0] == march
    assert times("03/04/2026", date_order="mdy") == [march]
    assert times("03.04.2026") == [april]
    assert times("26.03.04", "26.03.05")[0] == march
    with pytest.raises(UserError, match=r"row 2, column 'when'.*--date-order dmy"):
        times("03/04/2026", "04/04/2026")
    with pytest.raises(UserError, match="different orders"):
        times("13/04/2026", "04/14/2026")


@pytest.mark.parametrize(
    ("clocks", "step"),
    [
        ("1:30 2:00 2:30 2:00 2:30 3:00", 1800),
        ("1:00 2:00 2:00 3:00", 3600),
        ("3:00 2:30 2:00 2:30 2:00 1:30", -1800),
    ],
)
def test_the_repeated_autumn_hour_keeps_its_order(times, clocks, step):
    moments = times(*(f"2026-10-25 {clock}" for clock in clocks.split()), zone=BERLIN)
    assert moments == [moments[0] + i * step for i in range(len(moments))]


@pytest.mark.parametrize(
    "cell", ["2026-02-30", "14:30", "7", "", "2026-03-29 2:30", "2026-03-14 25:00"]
)
def test_a_bad_time_is_named(read, cell):
    (sample,) = read(f"t,x\n{cell},1.5\n", time="t", zone=BERLIN)
    assert "row 2, column 't'" in sample.problem.detail
