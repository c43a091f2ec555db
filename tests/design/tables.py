"""The papers' tables. A `printed_` column is the paper's; the others were recomputed apart from
this project."""

import csv
from pathlib import Path

import pytest


def _cell(text):
    try:
        return float(text)
    except ValueError:
        return text


def rows(name):
    with (Path(__file__).parent / "reference" / f"{name}.csv").open(newline="") as file:
        return [{key: _cell(text) for key, text in row.items()} for row in csv.DictReader(file)]


def every_row(name):
    """Runs a test for each row, named by its line in the file."""
    table = rows(name)
    return pytest.mark.parametrize("row", table, ids=[f"line{i + 2}" for i in range(len(table))])
