from zoneinfo import ZoneInfo

import pytest
import typer
from typer.testing import CliRunner

from nextsample.adapters.tables import TableOptions
from nextsample.cli.table_options import with_table_options
from nextsample.errors import UserError


def parsed(flags):
    received = []
    app = typer.Typer()

    @app.command()
    @with_table_options
    def command(file: str, table: TableOptions) -> None:
        received.append(table)

    CliRunner().invoke(app, ["a.csv", *flags.split()], catch_exceptions=False)
    return received[0]


def test_flags_become_options():
    assert parsed("") == TableOptions()
    flags = "--columns a,b --where trial=TRUE --delimiter tab --decimal , --timezone Asia/Seoul"
    assert parsed(flags) == TableOptions(
        columns=("a", "b"),
        where=(("trial", "TRUE"),),
        delimiter="\t",
        decimal=",",
        zone=ZoneInfo("Asia/Seoul"),
        zone_given=True,
    )


@pytest.mark.parametrize(
    "flags", ["--where trial", "--timezone Mars", "--date-order x", "--decimal ;"]
)
def test_a_bad_flag_is_named(flags):
    with pytest.raises(UserError, match=flags.split()[0]):
        parsed(flags)
