"""The one reader of table files: CSV, TSV, JSON Lines, xlsx and DFQ, as plants save them."""

from nextsample.adapters.tables.jsonl import json_lines
from nextsample.adapters.tables.lines import spooled
from nextsample.adapters.tables.options import Findings, TableOptions, TableSample
from nextsample.adapters.tables.reader import read_samples

__all__ = ["Findings", "TableOptions", "TableSample", "json_lines", "read_samples", "spooled"]
