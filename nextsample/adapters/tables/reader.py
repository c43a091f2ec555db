"""Reading a file of any format, which its content tells and not its name."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from nextsample.adapters.tables.csv import delimited_table
from nextsample.adapters.tables.jsonl import is_json_lines, json_table
from nextsample.adapters.tables.lines import encoding_of, first_bytes, spooled
from nextsample.adapters.tables.options import TableOptions, TableSample
from nextsample.adapters.tables.samples import SampleReader
from nextsample.adapters.tables.xlsx import workbook_table


def read_samples(path: Path, options: TableOptions) -> Iterator[TableSample]:
    """One sample for each run of rows with one subgroup label, or for each row.

    A fault of the file, or an ambiguity, raises UserError before the first sample. A bad cell
    sets `problem` on its sample, whose `values` then lack that reading, and reading goes on.
    """
    name = str(path)
    with ExitStack() as stack:
        readable = stack.enter_context(spooled(path))
        if first_bytes(readable).startswith(b"PK\x03\x04"):
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="nextsample-"))
            table = workbook_table(readable, name, options, Path(folder) / "sheet")
        else:
            encoding = encoding_of(readable, name, options)
            if is_json_lines(readable, name, encoding):
                table, options = json_table(readable, name, encoding, options)
            else:
                table = delimited_table(readable, name, encoding, options)
        yield from SampleReader(table, options).samples()
